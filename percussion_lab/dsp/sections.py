"""Cuts a long song into overlapping sections of equal length."""

import itertools

OVERLAP_S = 1.0


def sections(frames: int, frame_rate: float, length_s: float, overlap_s: float = OVERLAP_S) -> list[tuple[int, int]]:
    """Divide a song into equal sections, of which only neighbours overlap (Battenberg, section 2.4).

    Parameters
    ----------
    frames, frame_rate
        The song's length in frames, and frames per second.
    length_s
        Sections are as near to this as divides the song.
    overlap_s
        Shared by two neighbours.

    Returns
    -------
    list of (first, stop)
        Frame numbers, the second one past the end.
    """
    count = max(1, round(frames / (frame_rate * length_s)))
    half = min(round(overlap_s * frame_rate / 2), frames // count // 2)
    joins = [index * frames // count for index in range(count + 1)]
    return [(max(0, first - half), min(frames, stop + half)) for first, stop in itertools.pairwise(joins)]
