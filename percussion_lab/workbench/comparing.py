"""The open song against a reference drum stem: live SDR, labels from the stem, and methods side by side."""

import dataclasses
import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.spool import gather
from percussion_lab.evaluate.separation_scores import BASELINES, Scores, score_drums
from percussion_lab.evaluate.songs import TrueStems, read_stem
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.separation import DrumTrack, render_whole
from percussion_lab.store.recipe import Recipe, Record
from percussion_lab.workbench.desk import SIDES, Desk, Topic
from percussion_lab.workbench.labelling import Labelling
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.study import Study


@dataclass(frozen=True)
class Row:
    """One line of the comparison. A baseline's recipe has its name for a method."""

    recipe: Recipe
    scores: Scores
    seconds_per_second: float | None


class Comparing:
    """A against B, and everything that needs true drums."""

    def __init__(self, desk: Desk, opening: Opening, learning: Learning, labelling: Labelling) -> None:
        self.reference: TrueStems | None = None
        self.reference_name = ""
        self.live: Scores | None = None
        """Of the drums as they are labelled now."""
        self.rows: list[Row] = []
        self._desk, self._opening, self._learning, self._labelling = desk, opening, learning, labelling
        self._scored: object = None
        desk.on(self._song_changed, Topic.SONG)
        desk.on(self._score_live, Topic.STUDY)

    def turn_to(self, side: str | None = None) -> None:
        """See and hear a side, by default the other one, at the same position. An empty side starts as a copy."""
        desk = self._desk
        side = side or SIDES[1 - SIDES.index(desk.side)]
        if side in desk.studies:
            desk.show({}, side)
            desk.say(f"{side}: {desk.studies[side].record.recipe.title}")
        elif desk.study:
            desk.show({side: desk.study}, side)
            desk.say(f"{side} is the same for now: choose another method or other settings for it")

    def load_reference(self, path: Path) -> None:
        """Take a true drum stem of the open song, or one from another separator."""
        desk, song = self._desk, self._desk.open
        if song is None:
            return

        def read(progress: Progress) -> TrueStems:
            mix, drums = song.audio, read_stem(path, song.audio, progress)
            rest = (mix.block(*span) - drums.block(*span) for span in spans(len(mix), 1 << 18))
            return TrueStems(drums, gather(rest, mix.rate, mix.channels))

        def loaded(stems: TrueStems) -> None:
            desk.library.set_preference(f"reference {song.song.id}", os.fspath(path.absolute()))
            self._set_reference(stems, path.name)

        desk.jobs.start("reference", read, loaded, title=f"Reading {path.name}")

    def label_from_reference(self) -> None:
        """Label every component by the share of it that is in the reference."""
        study, reference = self._desk.study, self.reference
        if not (study and reference and (decomposition := study.decomposition)):
            return

        def found(shares: Sequence[float]) -> None:
            if self._desk.study and self._desk.study.separation is decomposition:
                self._labelling.label_from_shares(dict(zip(study.index, shares, strict=True)))
            else:
                self._desk.complain("Nothing was labelled from the reference, as the components changed meanwhile.")

        self._desk.jobs.start(
            "shares",
            lambda progress: drum_shares(decomposition, study.audio, reference.drums, progress),
            found,
            title="Labelling from the reference",
        )

    def compare(self, recipes: Sequence[Recipe]) -> None:
        """Score these and the baselines on the open song, one after the other, with the person's labels and model."""
        self.rows = []
        self._desk.emit(Topic.REFERENCE)
        self._compare_next([*(Recipe(name) for name in BASELINES), *recipes])

    def hear(self, row: Row, side: str) -> None:
        """Put a row of the comparison on a side."""
        if row.recipe.method not in BASELINES:
            self._opening.analyse(row.recipe, side=side)
        else:
            self._baseline(row.recipe, "analysis", lambda study: self._desk.show({side: study}, side))

    def _baseline(self, recipe: Recipe, lane: str, then: Callable[[Study], None]) -> None:
        song, reference = self._desk.open, self.reference
        if song and reference:
            record = Record(song.song.id, recipe.method, recipe)
            self._desk.jobs.start(
                lane,
                lambda progress: BASELINES[recipe.method](reference, progress),
                lambda drums: then(Study(song.audio, record, Analysis(DrumTrack(drums)))),
                title=f"Making the {recipe.method} row",
            )

    def _compare_next(self, recipes: list[Recipe]) -> None:
        desk, song, reference = self._desk, self._desk.open, self.reference
        if not (recipes and song and reference):
            return
        recipe = recipes[0]

        def scored(study: Study, scores: Scores) -> None:
            self.rows.append(Row(recipe, scores, study.record.seconds / song.audio.duration_s or None))
            desk.emit(Topic.REFERENCE)
            self._compare_next(recipes[1:])

        def score(study: Study) -> None:
            if reference is self.reference:
                work = functools.partial(_score, study, reference)
                desk.jobs.start("compare", work, functools.partial(scored, study), title=f"Scoring {recipe.method}")

        def judged(study: Study) -> None:
            self._learning.prepare(recipe.method, lambda judge: score(dataclasses.replace(study, judge=judge)))

        if recipe.method in BASELINES:
            self._baseline(recipe, "compare", score)
        else:
            self._opening.obtain(recipe, desk.library.find(song.song.id, recipe), "compare", judged)

    def _song_changed(self) -> None:
        self._set_reference(None, "")
        if song := self._desk.open:
            path = self._desk.library.preference(f"reference {song.song.id}")
            if path and Path(path).is_file():
                self.load_reference(Path(path))

    def _set_reference(self, stems: TrueStems | None, name: str) -> None:
        self._desk.jobs.cancel("compare", "sdr")
        self.reference, self.reference_name, self.live, self.rows = stems, name, None, []
        self._desk.emit(Topic.REFERENCE)
        self._score_live()

    def _score_live(self) -> None:
        study, reference = self._desk.study, self.reference
        subject = (reference, study.separation, study.drum_parts.tobytes()) if study and reference else None
        if study and reference and subject != self._scored:

            def scored(scores: Scores) -> None:
                self.live = scores
                self._desk.emit(Topic.REFERENCE)

            self._desk.jobs.start("sdr", functools.partial(_score, study, reference), scored)
        self._scored = subject


def _score(study: Study, reference: TrueStems, progress: Progress) -> Scores:
    return score_drums(reference, render_whole(study.separation, study.audio, study.drum_parts, progress))
