"""Making, choosing and exchanging profiles, and the labels of the active one that look wrong."""

from pathlib import Path

from percussion_lab.batch.classifiers import suspect_labels
from percussion_lab.batch.profiles import import_profile
from percussion_lab.counting import counted, listed
from percussion_lab.store.change_set import MARKS
from percussion_lab.store.label import Label
from percussion_lab.store.profile_file import Profile, read_profile, write_profile
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.session import AS_IT_CAME, Session
from percussion_lab.workbench.teaching import LEARN


class Profiles:
    """`session.library.profiles` lists them, and `session.library.profile` is the active one."""

    def __init__(self, session: Session, opening: Opening, learning: Learning) -> None:
        self.suspects: list[Label] = []
        """The labels that the rest of the profile contradicts, the most doubtful first."""
        self._session, self._opening, self._learning = session, opening, learning
        self._active = session.library.profile_id
        session.on(self._follow, Topic.PROFILE)
        self._compared: object = None
        session.on(self.find_suspects, Topic.MODEL)

    @property
    def guide_at_work(self) -> bool | None:
        """Whether the active profile's guide separated what is shown, or will the next song; None if it has none."""
        session = self._session
        profile = session.library.profile
        if not profile.guide_id:
            return None
        shown = session.analyses.get(AS_IT_CAME) or session.analyses.get(session.own_side)
        return shown.record.spec.is_tuned if shown else profile.for_other_songs

    @property
    def holdings(self) -> str:
        """All that the active profile holds, in words; nothing if it is empty."""
        content = self._session.library.content()
        marks = sum(len(value) for (_, kind), value in content.documents.items() if kind == MARKS)
        edits = sum(map(len, content.edits.values()))
        counts = {"label": len(content.labels), "mark": marks, "edited component": edits, "name": len(content.names)}
        held = [counted(count, noun) for noun, count in counts.items() if count]
        if content.guide:
            held.append("the guide that it learned")
        return listed(held)

    def create(self, name: str) -> None:
        """Make an empty profile, and turn to it."""
        self.switch(self._session.library.add_profile(name))

    def switch(self, profile_id: int) -> None:
        """Make a profile the active one."""
        library = self._session.library
        if profile_id != library.profile_id:
            library.use_profile(profile_id)
            self._session.change_profile()

    def rename(self, name: str) -> None:
        """Rename the active profile."""
        self._session.library.rename_profile(name)
        self._session.emit(Topic.PROFILE)

    def delete(self) -> None:
        """Delete the active profile for good, with its labels and marks. Ask first."""
        self._session.library.delete_profile()
        self._session.change_profile()

    def set_for_other_songs(self, reaches: bool) -> None:
        """Let what the active profile has learned separate songs that it was not taught on, or not."""
        self._session.library.set_for_other_songs(reaches)
        self._session.emit(Topic.PROFILE)
        songs = "all songs that you have not yet labelled" if reaches else "only the songs that it learned from"
        self._session.say(f"The profile's guide separates {songs}")
        self._opening.show_again()

    def export(self, path: Path) -> None:
        """Write the active profile to a file."""
        session = self._session
        profile = Profile(session.library.profile.name, session.library.content())
        session.jobs.start(
            f"export {path}",
            lambda progress: write_profile(path, profile),
            lambda _: session.say(f"The profile {profile.name} is in {path.name}"),
            title=f"Writing {path.name}",
        )

    def import_file(self, path: Path) -> None:
        """Add a file's profile beside the others, and turn to it."""

        def read(profile: Profile) -> None:
            self.switch(import_profile(self._session.library, profile))

        self._session.jobs.start(
            f"import {path}", lambda progress: read_profile(path), read, title=f"Reading {path.name}"
        )

    def find_suspects(self) -> None:
        """Renew `suspects` in the background; the topic `SUSPECTS` follows.

        It waits for the model to be retrained, so as not to delay a label's sound and predictions.
        """
        labels = self._session.library.labels
        if labels is self._compared or (self._learning.behind and not self._learning.paused):
            return
        self._compared = labels

        def found(suspects: list[Label]) -> None:
            if suspects != self.suspects:
                self.suspects = suspects
                self._session.emit(Topic.SUSPECTS)

        self._session.jobs.start("suspects", lambda progress: suspect_labels(labels.values(), progress), found)

    def _follow(self) -> None:
        session = self._session
        if self._active != session.library.profile_id:
            self._active = session.library.profile_id
            session.jobs.cancel(LEARN, "edit", "shares", "moved", AS_IT_CAME)
            self.suspects = []
            session.emit(Topic.SUSPECTS)
            session.say(f"The profile {session.library.profile.name} is at work")
            self._opening.show_again()
