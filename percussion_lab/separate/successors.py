"""Which of the components that Learn made takes over an old component's label and name."""

from collections.abc import Mapping

import numpy as np
import scipy

from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.fingerprint import fingerprints, similarity
from percussion_lab.separate.gates import SIDES

_LEAST_SIMILARITY = 0.01


def successors(old: Decomposition, classes: Mapping[str, bool | None], new: Decomposition) -> dict[str, str]:
    """For the keys of `old` in `classes`, distinct keys of the guided decomposition `new`, as alike as can be.

    A successor lies on the side of its class, or for None on any. Where a labelled component held two sounds, Learn has
    parted them, and the label must not drag the other along. With more labels than a side has room for, some get none.
    """
    prints = dict(zip((each.key for each in old.components), fingerprints(old), strict=True))
    keys = [key for key in classes if key in prints]
    if not keys:
        return {}
    sides = np.array([SIDES[part.gate] for part in new.factorisations for _ in part.components])
    allowed = np.array([(sides == classes[key]) | (classes[key] is None) for key in keys])
    alike = allowed * np.nan_to_num(similarity([prints[key] for key in keys], fingerprints(new)))
    pairs = zip(*scipy.optimize.linear_sum_assignment(alike, maximize=True), strict=True)
    return {keys[row]: new.components[column].key for row, column in pairs if alike[row, column] >= _LEAST_SIMILARITY}
