"""The songs that the library knows: where each is, and the list that a person is working through."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from percussion_lab.store.library_file import LibraryFile
from percussion_lab.store.song import Song


class LibrarySongs(LibraryFile):
    """The part of `Library` that is the same in every profile."""

    def opened(self, song: Song) -> None:
        """Note where a song is now. If it has moved, the song list follows it."""
        old = self.path_of(song.id)
        path = os.fsencode(song.path)
        run = self._connection.execute
        with self._incidental():
            if old and not old.exists():
                run("UPDATE OR REPLACE song_list SET path = ? WHERE path = ?", (path, os.fsencode(old)))
            run(
                "INSERT INTO songs VALUES (?1, ?2, ?3, NULL) ON CONFLICT DO UPDATE SET path = ?2, opened = ?3",
                (song.id, path, time.time()),
            )

    def path_of(self, song_id: str) -> Path | None:
        """Where a song was last opened from."""
        return next(iter(self._paths("SELECT path FROM songs WHERE id = ?", song_id)), None)

    def recent(self, count: int) -> list[Path]:
        """The songs opened last, newest first."""
        return self._paths("SELECT path FROM songs GROUP BY path ORDER BY max(opened) DESC LIMIT ?", count)

    @property
    def song_list(self) -> list[Path]:
        """The songs that a person is working through."""
        return self._paths("SELECT path FROM song_list ORDER BY rowid")

    def change_song_list(self, *, add: Iterable[Path] = (), remove: Iterable[Path] = ()) -> None:
        """Append and remove songs; their labels stay."""
        with self._incidental():
            many = self._connection.executemany
            many("INSERT OR IGNORE INTO song_list VALUES (?)", [(os.fsencode(path),) for path in add])
            many("DELETE FROM song_list WHERE path = ?", [(os.fsencode(path),) for path in remove])

    def _paths(self, query: str, *values: object) -> list[Path]:
        return [Path(os.fsdecode(path)) for (path,) in self._rows(query, *values)]
