"""Which of the components that Learn made takes over an old component's label and name."""

from collections.abc import Mapping

import numpy as np
import scipy

from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.fingerprint import fingerprints, similarity
from percussion_lab.separate.gates import SIDES

_LEAST_SIMILARITY = 0.01


def successors(old: Decomposition, classes: Mapping[str, bool], new: Decomposition) -> dict[str, str]:
    """For keys of `old` whose class is given, distinct keys of the guided decomposition `new`, as alike as can be.

    A successor lies on the side of its class. Where a labelled component held two sounds, Learn has parted them, and the
    label must not drag the other one along. With more labels than a side has components, some get no successor.
    """
    old_prints = dict(zip((each.key for each in old.components), fingerprints(old), strict=True))
    new_prints = dict(zip((each.key for each in new.components), fingerprints(new), strict=True))
    found: dict[str, str] = {}
    for part in new.factorisations:
        keys = [key for key, percussive in classes.items() if percussive == SIDES[part.gate] and key in old_prints]
        if keys:
            alike = similarity([old_prints[key] for key in keys], [new_prints[each.key] for each in part.components])
            rows, columns = scipy.optimize.linear_sum_assignment(np.nan_to_num(alike), maximize=True)
            for row, column in zip(rows, columns, strict=True):
                if alike[row, column] >= _LEAST_SIMILARITY:
                    found[keys[row]] = part.components[column].key
    return found
