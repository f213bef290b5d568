"""The open song against a reference drum stem: live SDR, labels from the stem, and methods side by side."""

import dataclasses
import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.spool import gather
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import LabError
from percussion_lab.evaluate.separation_scores import BASELINES, Scores, score_drums
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.outside_stem import align_stem
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.separation import DrumTrack, render_whole
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import Labelling
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.session import AS_IT_CAME, SIDES, Session
from percussion_lab.workbench.tables import Table

REFERENCE, ERROR = "reference", "error"
"""Two more sides of the session, whose drums are the true ones, and ours less the true ones."""


@dataclass(frozen=True)
class Row:
    """One line of the comparison. A baseline's spec has its name for a method."""

    spec: AnalysisSpec
    scores: Scores
    seconds_per_second: float | None

    @property
    def figures(self) -> tuple[float, float, float, float]:
        """SDR, projected SDR, SIR and SAR, in dB."""
        return self.scores.sdr_db, self.scores.projected_sdr_db, self.scores.sir_db, self.scores.sar_db


class Comparing:
    """A against B, and everything that needs true drums."""

    def __init__(self, session: Session, opening: Opening, learning: Learning, labelling: Labelling) -> None:
        self.reference: TrueStems | None = None
        self.reference_name = ""
        self.live: Scores | None = None
        """Of the drums as they are labelled now."""
        self.rows: list[Row] = []
        self._session, self._opening, self._learning, self._labelling = session, opening, learning, labelling
        self._scored: object = None
        self._left: tuple[str, ...] = ()
        """The selection to go back to from a side that is not A or B."""
        session.on(self._song_changed, Topic.SONG)
        session.on(self._score_live, Topic.ANALYSIS)

    @property
    def own_side(self) -> str:
        """A or B: the side that is shown, or was before the reference or the error."""
        return self._session.own_side

    @property
    def own(self) -> LabelledAnalysis | None:
        """The analysis on `own_side`."""
        return self._session.analyses.get(self.own_side)

    @property
    def separated(self) -> LabelledAnalysis | None:
        """The separation that is shown: `own`, or the song as it came."""
        return self._session.analysis if self._session.side == AS_IT_CAME else self.own

    def turn_to(self, side: str | None = None) -> None:
        """See and hear a side, by default the other one, at the same position. An empty side starts as a copy."""
        session = self._session
        self.hear_own()
        side = side or SIDES[1 - SIDES.index(session.side)]
        if side in session.analyses:
            session.show({}, side)
            session.say(f"{side}: {session.analyses[side].record.spec.title}")
        elif session.analysis:
            session.show({side: session.analysis}, side)
            session.say(f"{side} is the same for now: choose another method or other settings for it")

    def load_reference(self, path: Path, then: Callable[[], object] | None = None) -> None:
        """Take a true drum stem of the open song, or one from another separator; `then` follows that."""
        session = self._session
        song = self._session.open
        if song is None:
            return

        def loaded(result: tuple[TrueStems, str]) -> None:
            stems, notice = result
            session.library.set_preference(f"reference {song.song.id}", os.fspath(path.absolute()))
            self._set_reference(stems, path.name)
            session.say(notice or f"{path.name} is the reference")
            if then:
                then()

        def refused(error: LabError) -> None:
            if self.reference is None:  # or a remembered one would be refused at every opening
                session.library.set_preference(f"reference {song.song.id}", None)
            session.complain(error)

        work = functools.partial(read_reference, path, song.audio)
        session.jobs.start("reference", work, loaded, title=f"Reading {path.name}", failed=refused)

    def unload_reference(self) -> None:
        """Forget the open song's reference. Labels that were made from it stay."""
        if song := self._session.open:
            self._session.jobs.cancel("reference", "shares")
            self._session.library.set_preference(f"reference {song.song.id}", None)
            self._session.say(f"{self.reference_name} is no longer the reference")
            self._set_reference(None, "")

    def hear_truth(self, side: str, then: Callable[[], object]) -> None:
        """Turn to `REFERENCE`, or to the `ERROR` of the drums as they are labelled now."""
        session = self._session
        own = self.own
        reference = self.reference
        if not own or not reference:
            return

        def error(progress: Progress) -> Audio:
            return _less(render_whole(own.separation, own.audio, own.drum_parts, progress), reference.drums)

        def made(drums: Audio) -> None:
            if session.open is None or session.open.audio is not own.audio:
                return
            record = AnalysisRecord(own.record.song, side, AnalysisSpec(side))
            with session.one_change():
                self.visit(side, LabelledAnalysis(own.audio, record, Analysis(DrumTrack(drums))))
                then()

        if side == ERROR:
            session.jobs.start("error", error, made, title="Making the error")
        else:
            session.jobs.cancel("error")
            made(reference.drums)

    def visit(self, side: str, analysis: LabelledAnalysis) -> None:
        """See and hear `analysis` on a side that is not A or B, until `hear_own`."""
        if self._session.side in SIDES:
            self._left = self._session.selection
        self._session.show({side: analysis}, side)

    def hear_own(self) -> None:
        """Come back from a `visit`."""
        session = self._session
        session.jobs.cancel("error")
        if session.side not in SIDES:
            with session.one_change():
                session.show({}, session.own_side)
                session.select(self._left)

    def leave_truth(self) -> None:
        """Come back from the reference or the error. The song as it came has stems of its own, so that stays."""
        if self._session.side != AS_IT_CAME:
            self.hear_own()

    def table(self) -> Table:
        """The comparison's rows."""
        header = ["method", "sdr_db", "projected_sdr_db", "sir_db", "sar_db", "seconds_per_second"]
        return Table(header, [[row.spec.title, *row.figures, row.seconds_per_second] for row in self.rows])

    def label_from_reference(self) -> None:
        """Label every component by the share of it that is in the reference."""
        analysis = self._session.analysis
        reference = self.reference
        if not (analysis and reference and (decomposition := analysis.decomposition)):
            return

        def found(shares: Sequence[float]) -> None:
            if self._session.analysis and self._session.analysis.decomposition is decomposition:
                self._labelling.label_from_shares(dict(zip(analysis.index, shares, strict=True)))
            else:
                self._session.complain("Nothing was labelled from the reference, as the components changed meanwhile.")

        self._session.jobs.start(
            "shares",
            lambda progress: drum_shares(decomposition, analysis.audio, reference.drums, progress),
            found,
            title="Labelling from the reference",
        )

    def compare(self, specs: Sequence[AnalysisSpec]) -> None:
        """Score these and the baselines on the open song, one after the other, with the person's labels and model."""
        self.rows = []
        self._session.emit(Topic.REFERENCE)
        self._compare_next([*(AnalysisSpec(name) for name in BASELINES), *specs])

    def hear(self, row: Row, side: str) -> None:
        """Put a row of the comparison on a side."""
        if row.spec.method not in BASELINES:
            self._opening.analyse(row.spec, side=side)
        else:
            self._baseline(row.spec, "analysis", lambda analysis: self._session.show({side: analysis}, side))

    def _baseline(self, spec: AnalysisSpec, queue: str, then: Callable[[LabelledAnalysis], None]) -> None:
        song = self._session.open
        reference = self.reference
        if song and reference:
            record = AnalysisRecord(song.song.id, spec.method, spec)
            self._session.jobs.start(
                queue,
                lambda progress: BASELINES[spec.method](reference, progress),
                lambda drums: then(LabelledAnalysis(song.audio, record, Analysis(DrumTrack(drums)))),
                title=f"Making the {spec.method} row",
            )

    def _compare_next(self, specs: list[AnalysisSpec]) -> None:
        session = self._session
        song = self._session.open
        reference = self.reference
        if not (specs and song and reference):
            return
        spec = specs[0]

        def scored(analysis: LabelledAnalysis, scores: Scores) -> None:
            self.rows.append(Row(spec, scores, analysis.record.seconds / song.audio.duration_s or None))
            session.emit(Topic.REFERENCE)
            self._compare_next(specs[1:])

        def score(analysis: LabelledAnalysis) -> None:
            if reference is self.reference:
                work = functools.partial(_score, analysis, reference)
                session.jobs.start("compare", work, functools.partial(scored, analysis), title=f"Scoring {spec.method}")

        def judged(analysis: LabelledAnalysis) -> None:
            self._learning.prepare(
                spec.method, lambda classifier: score(dataclasses.replace(analysis, classifier=classifier))
            )

        if spec.method in BASELINES:
            self._baseline(spec, "compare", score)
        else:
            self._opening.obtain(spec, session.library.find(song.song.id, spec), "compare", judged)

    def _song_changed(self) -> None:
        self._set_reference(None, "")
        if song := self._session.open:
            path = self._session.library.preference(f"reference {song.song.id}")
            if path and Path(path).is_file():
                self.load_reference(Path(path))

    def _set_reference(self, stems: TrueStems | None, name: str) -> None:
        self._session.jobs.cancel("compare", "sdr")
        self.hear_own()
        self.reference = stems
        self.reference_name = name
        self.live = None
        self.rows = []
        self._session.emit(Topic.REFERENCE)
        self._score_live()

    def _score_live(self) -> None:
        analysis = self.own
        reference = self.reference
        subject = (reference, analysis.sound) if analysis and reference else None
        if analysis and reference and subject != self._scored:

            def scored(scores: Scores) -> None:
                self.live = scores
                self._session.emit(Topic.REFERENCE)

            self._session.jobs.start("sdr", functools.partial(_score, analysis, reference), scored)
            if self._session.side == ERROR:  # an undo or a new threshold has changed it
                self.hear_truth(ERROR, lambda: None)
        self._scored = subject


def read_reference(path: Path, song: Audio, progress: Progress) -> tuple[TrueStems, str]:
    """The drums in a file and the song less them, with a notice if they were aligned. Another song's are refused."""
    drums, notice = align_stem(read_audio(path, progress), song, str(path))
    return TrueStems(drums, _less(song, drums)), notice


def _less(one: Audio, other: Audio) -> Audio:
    blocks = (one.block(*span) - other.block(*span) for span in spans(len(one), 1 << 18))
    return gather(blocks, one.rate, one.channels)


def _score(analysis: LabelledAnalysis, reference: TrueStems, progress: Progress) -> Scores:
    return score_drums(reference, render_whole(analysis.separation, analysis.audio, analysis.drum_parts, progress))
