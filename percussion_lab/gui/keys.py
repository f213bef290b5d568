"""Keys as this system writes them: Qt's ``Ctrl`` is the command key on macOS, and its ``Alt`` the option key."""

import re

from PySide6.QtGui import QKeySequence

_MODIFIERS = ("Ctrl", "Shift", "Alt")


def spelled(keys: str) -> str:
    """One combination, given in Qt's portable form."""
    return QKeySequence(keys).toString(QKeySequence.SequenceFormat.NativeText)


def native(text: str) -> str:
    """A help text with each combination in braces `spelled`, such as ``{Ctrl+O}`` or ``{Ctrl}+click``."""

    def replace(match: re.Match[str]) -> str:
        if match[1] in _MODIFIERS:  # Qt spells no modifier by itself
            return spelled(f"{match[1]}+X").removesuffix("X").removesuffix("+")
        return spelled(match[1])

    return re.sub(r"\{([^{}]+)\}", replace, text)
