"""Looks at a file's bytes by position."""

import os
from typing import BinaryIO, Literal

ByteOrder = Literal["little", "big"]


class FileBytes:
    """Any position is safe: beyond the end there is nothing, which as a number is 0."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, os.SEEK_END)

    def at(self, position: int, count: int) -> bytes:
        """Up to `count` bytes."""
        self._file.seek(min(position, self.size))
        return self._file.read(count)

    def number(self, position: int, count: int, order: ByteOrder = "big") -> int:
        """An unsigned integer of `count` bytes."""
        return int.from_bytes(self.at(position, count), order)
