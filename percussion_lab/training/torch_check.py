"""PyTorch is optional, and only training a network needs it."""

import importlib.util

from percussion_lab.errors import LabError


def require_torch() -> None:
    """Refuse early, and clearly, where the optional PyTorch is missing."""
    if importlib.util.find_spec("torch") is None:
        raise LabError("training a network needs PyTorch: ./run setup train, or in a checkout pip install '.[train]'")
