"""How the parts of the workbench and the views hear of changes."""

import collections
import contextlib
import enum
from collections.abc import Callable, Iterator

Listener = Callable[[], None]


class Topic(enum.Enum):
    """What has changed."""

    SONG = enum.auto()
    SONG_LIST = enum.auto()
    COMPONENTS = enum.auto()
    """Another analysis is shown, or was split or merged; ANALYSIS comes with it."""
    ANALYSIS = enum.auto()
    """Anything about the analysis that is shown: components, labels, names or predictions."""
    LIBRARY = enum.auto()
    """Any song's labels."""
    DOCUMENTS = enum.auto()
    """What `Library.document` gives, such as marks and beats."""
    PROFILE = enum.auto()
    """Which profiles there are, which is active, or what it has learned."""
    SUSPECTS = enum.auto()
    """The labels that the rest of the profile contradicts."""
    MODEL = enum.auto()
    SELECTION = enum.auto()
    AREA = enum.auto()
    """The box or the stretch that was dragged out on the spectrogram."""
    ROWS = enum.auto()
    LISTENING = enum.auto()
    HITS = enum.auto()
    NAMES = enum.auto()
    """Which drums the hits say that the components are."""
    REFERENCE = enum.auto()
    INSTRUMENT = enum.auto()
    MESSAGE = enum.auto()
    PROBLEM = enum.auto()


class Events:
    """Listeners are called in the order in which they subscribed.

    The workbench subscribes before any view. So whatever its parts do in answer to a change is done before the first
    view hears of it, and each view is refreshed once.
    """

    def __init__(self) -> None:
        self._listeners: dict[Topic, list[Listener]] = collections.defaultdict(list)
        self._ranks: dict[Listener, int] = {}
        self._due: set[Listener] = set()
        self._gathering = False

    def on(self, listener: Listener, *topics: Topic) -> None:
        """Call `listener` whenever one of `topics` changes."""
        self._ranks.setdefault(listener, len(self._ranks))
        for topic in topics:
            self._listeners[topic].append(listener)

    def emit(self, *topics: Topic) -> None:
        """Call the listeners of `topics`, each once: now, or at the end of the change that is being made."""
        with self.one_change():
            self._due.update(listener for topic in topics for listener in self._listeners[topic])

    @contextlib.contextmanager
    def one_change(self) -> Iterator[None]:
        """Hold back the listeners until the block ends."""
        if self._gathering:
            yield
            return
        self._gathering = True
        try:
            yield
        finally:
            try:
                while self._due:
                    listener = min(self._due, key=self._ranks.__getitem__)
                    self._due.remove(listener)
                    listener()
            finally:
                self._gathering = False
