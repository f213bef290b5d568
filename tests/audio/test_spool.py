import errno
import mmap

import numpy as np
import pytest
from sound_files import disk_full_after, sweeps

from percussion_lab.audio import spool
from percussion_lab.audio.spool import gather
from percussion_lab.errors import LabError

SAMPLES = sweeps(0.5, channels=3)
BLOCKS = [SAMPLES[:0], *np.array_split(SAMPLES, 7)]


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 50_000)


def test_blocks_of_any_type_and_layout_are_joined():
    audio = gather([np.asfortranarray(block, np.float64) for block in BLOCKS], 48000, 3)
    np.testing.assert_array_equal(audio.samples, SAMPLES)


def test_no_blocks_make_an_empty_sound():
    assert gather([], 8000, 2).samples.shape == (0, 2)


def test_a_long_song_is_mapped_from_a_file_and_reads_the_same(little_memory):
    audio = gather(BLOCKS, 48000, 3)
    assert isinstance(audio.samples.base, mmap.mmap)
    for _ in range(2):  # the first reading releases the pages
        np.testing.assert_array_equal(audio.block(-2, len(SAMPLES) + 3), np.pad(SAMPLES, ((2, 3), (0, 0))))


def test_a_full_temporary_folder_is_named_with_the_remedy(little_memory):
    with pytest.raises(LabError, match=r"file too large.*TMPDIR"), disk_full_after(150_000):
        gather(BLOCKS, 48000, 3)


def test_a_failure_to_read_is_not_blamed_on_the_temporary_folder(little_memory):
    def failing():
        yield from BLOCKS
        raise OSError(errno.EIO, "Input/output error")

    with pytest.raises(OSError, match="Input/output"):
        gather(failing(), 48000, 3)
