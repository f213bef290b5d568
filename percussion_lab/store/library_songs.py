"""The songs that the library knows: which files are one song, where each is, and the song list."""

import dataclasses
import os
import time
from collections.abc import Iterable
from pathlib import Path

from percussion_lab.store.library_file import LibraryFile
from percussion_lab.store.schema import PROFILE_TABLES
from percussion_lab.store.song import Song

_WORKED_ON = " UNION ALL ".join(f"SELECT song FROM {table}" for table in (*PROFILE_TABLES, "scores"))


class LibrarySongs(LibraryFile):
    """The part of `Library` that is the same in every profile."""

    def song_at(self, path: Path) -> Song:
        """The song in a file, under the id that its labels and hits have. A new file is decoded, once."""
        song = Song.at(path)
        if not self._rows(f"{_WORKED_ON} LIMIT 1"):  # nothing could follow it
            return self.recognise(song)
        return self.recognise(song if self._song_of(song.id) else song.with_sound(()))

    def known_files(self) -> set[str]:
        """The ids of the files whose sound has been identified, for `Song.with_sound` on another thread."""
        return {id_ for (id_,) in self._rows("SELECT sound FROM sounds WHERE sound GLOB 's*'")}

    def recognise(self, song: Song) -> Song:
        """`song` under the id of the first file that had its sound, unless work is stored under the file's own."""
        first = self._song_of(song.id) or self._song_of(song.sound) or song.id
        own_work = self._has_work(song.id)
        takes_over = own_work and not self._has_work(first)  # as when its labels were imported later
        if song.sound or takes_over:
            with self._incidental():
                rows = [(song.id, first), (song.sound, first)] if song.sound else []
                self._connection.executemany("INSERT OR IGNORE INTO sounds VALUES (?, ?)", rows)
                if takes_over:
                    self._connection.execute("UPDATE sounds SET song = ? WHERE song = ?", (song.id, first))
        return song if own_work else dataclasses.replace(song, id=first)

    def without_sound(self) -> list[Path]:
        """Where the songs were that carry work but are known by their bytes alone, as all were in version 1."""
        return self._paths(
            f"SELECT path FROM songs WHERE id NOT IN (SELECT sound FROM sounds) AND id IN ({_WORKED_ON})"
        )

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

    def _song_of(self, file_or_sound_id: str) -> str | None:
        rows = self._rows("SELECT song FROM sounds WHERE sound = ?", file_or_sound_id)
        return rows[0][0] if rows else None

    def _has_work(self, song_id: str) -> bool:
        return bool(self._rows(f"SELECT 1 FROM ({_WORKED_ON}) WHERE song = ? LIMIT 1", song_id))

    def _paths(self, query: str, *values: object) -> list[Path]:
        return [Path(os.fsdecode(path)) for (path,) in self._rows(query, *values)]
