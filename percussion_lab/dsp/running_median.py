"""A running median that is several times faster than SciPy's on spectrograms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from percussion_lab.parallel import spans

_TILE_VALUES = 1 << 17


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """The median of each ``2 * reach + 1`` neighbours along the rows.

    Two neighbouring windows share all their values but one. Those are sorted once, and each median is then the window's
    own extra value, held between the two in the middle.

    Parameters
    ----------
    values
        (rows, columns). The caller pads it.
    reach
        Neighbours on either side; at least 1.

    Returns
    -------
    medians
        (rows, columns - 2 * reach).
    """
    rows = len(values)
    count = values.shape[1] - 2 * reach
    padded = np.pad(values, [(0, 0), (0, count % 2)])
    pairs = sliding_window_view(padded, 2 * reach + 2, axis=1)[:, ::2]
    result = np.empty((rows, pairs.shape[1], 2), values.dtype)
    for first, stop in spans(rows, max(1, _TILE_VALUES // pairs[0].size)):
        tile = pairs[first:stop]
        shared = tile[:, :, 1:-1].copy()
        shared.sort()
        for side in (0, -1):
            np.minimum(
                np.maximum(tile[..., side], shared[..., reach - 1]), shared[..., reach], out=result[first:stop, :, side]
            )
    return result.reshape(rows, -1)[:, :count]
