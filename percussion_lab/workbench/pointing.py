"""What a person points at on the spectrogram: a point, to hear its component, or an area, to say what is in it."""

from dataclasses import dataclass

from percussion_lab.separate.marks import HIGHEST_HZ, Mark
from percussion_lab.separate.pointing import LONGEST_STROKE_S
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import WORDS, Labelling
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.marking import Marking
from percussion_lab.workbench.session import SIDES, Session

_ALL_HZ = (0.0, HIGHEST_HZ)


@dataclass(frozen=True)
class Area:
    """A box in time and frequency, or by default a stretch of time. Spans ascend."""

    span_s: tuple[float, float]
    span_hz: tuple[float, float] = _ALL_HZ

    @classmethod
    def of(cls, mark: Mark) -> "Area":
        """Where a mark lies."""
        return cls((mark.start_s, mark.stop_s), (mark.low_hz, mark.high_hz))

    def meets(self, mark: Mark) -> bool:
        """Whether they have more than an edge in common."""
        return Mark(*self.span_s, mark.drums, *self.span_hz).overlaps(mark)


class Pointing:
    """The topic `AREA` follows `area`."""

    def __init__(self, session: Session, labelling: Labelling, marking: Marking, listening: Listening) -> None:
        self.area: Area | None = None
        """What was dragged out, until something is made of it or the person turns to something else."""
        self._session, self._labelling, self._marking, self._listening = session, labelling, marking, listening
        self._pointed: tuple[str, ...] = ()
        self._region_s = listening.choice.region_s
        session.on(self._follow_loop, Topic.LISTENING)
        session.on(self.dismiss, Topic.SONG, Topic.LIBRARY)
        session.on(self._selection_changed, Topic.SELECTION)

    # Points

    @property
    def holds_selection(self) -> bool:
        """Whether the selection was pointed at. Labelling it then stays there, as the next row is of no concern."""
        return bool(self._pointed)

    def name_at(self, time_s: float, frequency_hz: float) -> str:
        """The component that owns a point, and its side, in words; nothing without components."""
        analysis = self._session.analysis
        owner = self._labelling.owner(time_s, frequency_hz)
        if not (analysis and owner):
            return ""
        key = owner[0]
        place = analysis.index[key]
        side = "shared" if analysis.shared[place] else WORDS[bool(analysis.percussive[place])]
        side = analysis.annotations.names.get(key) or side
        return f"Component {key}: {'labelled ' if analysis.labelled[place] else ''}{side}"

    def point(self, time_s: float, frequency_hz: float, *, play: bool) -> None:
        """Go to a point and select the component that owns it, if any; with `play`, hear that alone from there."""
        self.dismiss()
        owner = self._labelling.owner(time_s, frequency_hz)
        if owner:
            self._session.select([owner[0]])
        if owner and play:
            self._hear(time_s)
            self._session.say(
                f"Hearing component {owner[0]}: label it, or if it is a mixture drag a box round one stroke"
            )
        else:
            self._listening.seek(time_s)

    # Areas

    @property
    def target(self) -> Area | None:
        """What a mark would cover: `area`, or without one the loop region."""
        region_s = self._listening.choice.region_s
        return self.area or (Area(region_s) if region_s else None)

    @property
    def picked_mark(self) -> Mark | None:
        """The mark that `area` is, if it is one."""
        return next((mark for mark in self._marking.marks if Area.of(mark) == self.area), None)

    @property
    def marks_here(self) -> list[Mark]:
        """The picked mark, or else those that meet `target`, or without one those at the playhead."""
        if picked := self.picked_mark:
            return [picked]
        if target := self.target:
            return [mark for mark in self._marking.marks if target.meets(mark)]
        now_s = self._listening.position_s
        return [mark for mark in self._marking.marks if mark.start_s <= now_s <= mark.stop_s]

    @property
    def has_stroke(self) -> bool:
        """Whether a component can be made of `area`."""
        analysis = self._session.analysis
        if not (self.area and analysis and analysis.components and self._session.side in SIDES):
            return False
        start_s, stop_s = self.area.span_s
        return stop_s - start_s <= LONGEST_STROKE_S

    def set_area(self, area: Area | None) -> None:
        """Hold an area, for one of the three things that can be made of it."""
        if area != self.area:
            self.area = area
            self._session.emit(Topic.AREA)

    def dismiss(self) -> None:
        """Let go of the area."""
        self.set_area(None)

    def mark(self, drums: bool) -> None:
        """Say that `target` has only drums, or none."""
        if target := self.target:
            self._marking.add(drums, target.span_s, target.span_hz)
            self.dismiss()

    def remove_marks(self) -> None:
        """Take away `marks_here`."""
        if marks := self.marks_here:
            self._marking.remove(marks)
            self.dismiss()
        else:
            self._session.say("There is no mark here; click a mark's name to pick it")

    def make_component(self) -> None:
        """Make a component of the stroke in `area` and of all like it, and hear it from there."""
        if (area := self.area) and (song := self._session.open):
            low_hz, high_hz = area.span_hz
            span_hz = (low_hz, min(high_hz, song.audio.rate / 2))

            def made() -> None:
                self._hear(area.span_s[0])
                self._session.say(f"{self._session.message}: now label it")

            self._labelling.make_component(area.span_s, span_hz, made)
            self.dismiss()

    def _hear(self, time_s: float) -> None:
        self._pointed = self._session.selection
        self._listening.audition(time_s)

    def _follow_loop(self) -> None:
        """A stretch that was dragged as a loop goes with that loop."""
        before_s, self._region_s = self._region_s, self._listening.choice.region_s
        if before_s and before_s != self._region_s and self.area == Area(before_s):
            self.dismiss()

    def _selection_changed(self) -> None:
        if self._session.selection != self._pointed:
            self._pointed = ()
