"""Learn in the background, and the switch between the song with a person's work and the song as it came."""

import dataclasses
import functools

import numpy as np

from percussion_lab.batch.classifiers import bundled_classifier
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import Result, run
from percussion_lab.batch.teaching import as_it_came, check_teachable, passed_on
from percussion_lab.counting import counted, listed
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.separation import render
from percussion_lab.workbench.comparing import Comparing
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.session import AS_IT_CAME, Session

LEARN = "learn"
"""The queue of Learn's job."""
_COMPARED_S, _MOST_COMPARED = 1.0, 40


class Teaching:
    """Learn runs in a worker process, so that it cannot starve the sound."""

    def __init__(
        self, session: Session, opening: Opening, learning: Learning, comparing: Comparing, listening: Listening
    ) -> None:
        self._session, self._opening, self._learning, self._comparing = session, opening, learning, comparing
        self._listening = listening
        self._outcome = ""
        self._change: object = None
        """The one that Learn made."""

    @property
    def outcome(self) -> str:
        """What Learn did, for as long as that is what Undo would take back."""
        return self._outcome if self._change is self._session.last_change else ""

    @property
    def running(self) -> bool:
        """Whether Learn is at work."""
        return bool(self._session.jobs.active(LEARN))

    @property
    def as_it_came(self) -> bool:
        """Whether the song is shown without the person's work."""
        return self._session.side == AS_IT_CAME

    def learn(self) -> None:
        """Tune the profile's guide on the song as it is labelled and marked, and separate it again."""
        session = self._session
        song, analysis, side = session.open, self._comparing.own, session.own_side
        if not song or not analysis:
            return
        if self.running:
            session.say("Still learning")
            return
        if session.library.refusal:
            raise LabError(session.library.refusal)
        check_teachable(analysis)
        record, guide_id = analysis.record, session.library.profile.guide_id
        request = Request(
            song.source,
            record.spec,
            song.song.id,
            session.cache,
            known=record,
            cache=session.cache,
            annotations={record.id: analysis.annotations},
            classifier=analysis.classifier,
            guide=session.library.guide(),
            learn=True,
        )

        def work(progress: Progress) -> Result:
            session.cache.keep(record, analysis.result)  # where the worker finds it, and an Undo after a restart
            result = session.jobs.workers.run(functools.partial(run, request), progress)
            if result.record and result.analysis is None and (taught := session.cache.load(result.record.id)):
                session.cache.keep(result.record, taught)
                return dataclasses.replace(result, analysis=LabelledAnalysis(song.audio, result.record, taught))
            return result

        def learned(result: Result) -> None:
            now = session.analyses.get(side)
            if now is None or now.record.id != record.id or session.library.profile.guide_id != guide_id:
                raise LabError("the analysis or the profile changed while it was learning, so nothing was kept")
            self._adopt(side, now, result, analysis.annotations)

        session.jobs.start(LEARN, work, learned, title="Learning from your work")

    def switch(self) -> None:
        """Hear and see the song as it came, or with the person's work again, at the same position."""
        session = self._session
        own = self._comparing.own
        if self.as_it_came or session.jobs.active(AS_IT_CAME):
            session.jobs.cancel(AS_IT_CAME)
            came = session.analyses.get(AS_IT_CAME)
            with session.one_change():
                if came:
                    self._listening.expose_separation()
                self._comparing.hear_own()
            if own and came:
                self._say_moved("With your work", own, came)
        elif own:
            spec = as_it_came(own.record.spec)
            if spec == own.record.spec:
                self._show_as_it_came(own)
            else:
                known = session.library.find(own.record.song, spec)
                self._opening.obtain(spec, known, AS_IT_CAME, self._show_as_it_came)

    def _adopt(self, side: str, old: LabelledAnalysis, result: Result, learned: Annotations) -> None:
        session = self._session
        if result.analysis is None:
            raise LabError(f"{session.cache.folder}: what was learned was written here but cannot be read back")
        method = result.analysis.record.spec.method
        new = old
        if result.analysis.record.id != old.record.id:
            classifier = self._learning.classifier(method) or bundled_classifier(method)
            new = LabelledAnalysis(old.audio, result.analysis.record, result.analysis.result, classifier=classifier)
        kept = "; the song keeps the stem that it came with" if new is old else ""
        title = f"Learned for the profile {session.library.profile.name}{kept}"
        with session.one_change():
            session.commit(title, passed_on(old, new, result.guide, learned), select=(), show=(side, new))
            if self._listening.choice.stem == "component":  # the one that was heard is no more
                self._listening.choose(stem="drums")
            self._tell(old, session.analyses[side], learned)

    def _tell(self, old: LabelledAnalysis, new: LabelledAnalysis, learned: Annotations) -> None:
        session = self._session
        change = self._change = session.last_change
        counts = {"label": len(learned.labels), "mark": len(learned.marks)}
        lessons = listed([counted(count, noun) for noun, count in counts.items() if count])
        if new.record.id == old.record.id:
            self._outcome = f"Learned from {lessons}, for other songs. This one keeps the stem that it came with."
            return
        self._outcome = done = f"Learned from {lessons}, and separated again."

        def measured(share: float) -> None:
            if self._change is change:
                self._outcome = f"{done} That {_moved(share)}."
                session.emit(Topic.MESSAGE)

        session.jobs.start("learned", functools.partial(moved_share, old, new), measured)

    def _show_as_it_came(self, analysis: LabelledAnalysis) -> None:
        if own := self._comparing.own:
            classifier = bundled_classifier(analysis.record.spec.method)
            came = dataclasses.replace(analysis.annotated(Annotations()), classifier=classifier)
            with self._session.one_change():
                self._listening.expose_separation()
                self._comparing.visit(AS_IT_CAME, came)
            self._say_moved("As it came", own, came)

    def _say_moved(self, state: str, own: LabelledAnalysis, came: LabelledAnalysis) -> None:
        session = self._session
        side, change = session.side, session.last_change

        def measured(share: float) -> None:
            if session.side == side and session.last_change is change:
                subject = " · your work" if side == AS_IT_CAME else ", which"
                session.say(f"{state}{subject} {_moved(share)}")

        session.say(state)
        session.jobs.start("moved", functools.partial(moved_share, own, came), measured)


def _moved(share: float) -> str:
    amount = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return f"moved {amount} of the song's energy between drums and rest" if share else "moved no sound"


def moved_share(one: LabelledAnalysis, other: LabelledAnalysis, progress: Progress) -> float:
    """The energy of the difference of two drum stems over the song's; of a long song, in evenly spread seconds."""
    audio = one.audio
    length = round(_COMPARED_S * audio.rate)
    count = min(-(-len(audio) // length), _MOST_COMPARED)
    moved = total = 0.0
    for done, start in enumerate(np.linspace(0, max(0, len(audio) - length), count).astype(int).tolist()):
        progress(done / count, "Comparing")
        ours, theirs = (render(each.separation, audio, each.drum_parts, start, start + length) for each in (one, other))
        moved += float(np.square(ours - theirs, dtype=float).sum())
        total += float(np.square(audio.block(start, start + length), dtype=float).sum())
    return moved / total if total else 0.0
