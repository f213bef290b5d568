"""Changes the length of a short sound and keeps its pitch, by FFmpeg's ``atempo``, which is WSOLA."""

import fractions
import math

import numpy as np

_SLOWEST = 0.5  # of one filter; several in a row go slower
_MIRROR_S = 0.006
_PADDING_S = 0.15
_SHORTEST_S = 0.025  # half of the filter's window; less is only mirrored


def stretched(sound: np.ndarray, rate: int, tempo: float, length: int) -> np.ndarray:
    """`length` samples of (samples, channels) played at `tempo` times its speed. Past its end the sound is mirrored.

    It starts in phase with `sound`. An attack within it may be doubled or lost.
    """
    count, channels = sound.shape
    if count < 3:
        return np.zeros((length, channels), np.float32)
    # The filter reads past the end. Mirrored where the waveform is flattest, the sound goes on without a click.
    slopes = np.abs(np.diff(sound[-max(3, min(round(_MIRROR_S * rate), count // 2)) :], axis=0)).sum(axis=1)
    sound = sound[: count - int(slopes[::-1].argmin())]
    if count < _SHORTEST_S * rate:
        return np.pad(sound, ((0, length), (0, 0)), mode="reflect")[:length]
    needed = round(length * tempo + _PADDING_S * rate * max(tempo, 1))
    sound = np.pad(sound, ((0, max(0, needed - len(sound))), (0, 0)), mode="reflect")
    return _filtered(sound, rate, tempo, length)


def _filtered(sound: np.ndarray, rate: int, tempo: float, length: int) -> np.ndarray:
    import av

    channels = sound.shape[1]
    layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels}c")
    graph = av.filter.Graph()
    last = graph.add_abuffer(format="flt", sample_rate=rate, layout=layout, time_base=fractions.Fraction(1, rate))
    stages = max(1, math.ceil(math.log(tempo, _SLOWEST)))
    filters = [graph.add("atempo", f"{max(tempo ** (1 / stages), _SLOWEST):.9f}") for _ in range(stages)]
    for following in [*filters, graph.add("abuffersink")]:
        last.link_to(following)
        last = following
    graph.configure()
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(sound).reshape(1, -1), format="flt", layout=layout)
    frame.sample_rate = rate
    frame.pts = 0
    graph.push(frame)
    graph.push(None)
    result = np.zeros((length, channels), np.float32)
    filled = 0
    while filled < len(result):
        try:
            pulled = graph.pull()
        except EOFError:
            break
        assert isinstance(pulled, av.AudioFrame)
        piece = pulled.to_ndarray().reshape(-1, channels)[: len(result) - filled]
        result[filled : filled + len(piece)] = piece
        filled += len(piece)
    return result
