"""A parameter's name, default, bounds and help are declared once; forms, flags and checks read them from here.

@dataclass(frozen=True)
class MedianSettings(Settings):
    length: int = setting(31, "Length of the median filters", low=3, high=301)

A value is a bool, int, float or str, or another `Settings`, whose parameters then have dotted names (``nmf.bands``).
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from percussion_lab.errors import LabError

Value = bool | int | float | str
T = TypeVar("T")

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_UNITS = {"s": "s", "hz": "Hz", "db": "dB", "frames": "frames", "bins": "bins"}
_ACRONYMS = {"Nmf": "NMF", "Psd": "PSD", "Stft": "STFT", "Hihat": "Hi-hat"}
_COMMON_TITLES = {
    "window": "Window length",
    "hop": "Step between windows",
    "section_s": "Section length",
    "mask_power": "Mask sharpness",
    "resynthesis": "Stems are made by",
    "model": "Model file",
    "weights": "Network file",
}
"""Names that mean the same in every method."""
_LONGEST_TITLE = 30


def setting(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
    title: str = "",
    unit: str = "",
) -> T:
    """Declare a field of a `Settings` dataclass. Its type is the default's, so write 1.0 for a float.

    `title` and `unit` are what a form shows. Without them, they follow from the field's name and `help`.
    """
    metadata = {"help": help, "low": low, "high": high, "choices": choices, "title": title, "unit": unit}
    return dataclasses.field(default=default, metadata=metadata)


def plain_title(name: str, help: str = "") -> str:
    """What to call a setting, or a group of them, that declares no title."""
    stem, _, suffix = name.rpartition("_")
    if name in _COMMON_TITLES:
        return _COMMON_TITLES[name]
    if help and len(help) <= _LONGEST_TITLE and not help.startswith("The same"):
        return help
    opening, colon, _ = help.partition(": ")
    if colon and opening[0].isupper() and len(opening) <= _LONGEST_TITLE and "NMF" not in opening:
        return opening
    words = stem if stem and suffix in _UNITS else name
    return " ".join(_ACRONYMS.get(word, word) for word in words.capitalize().split("_"))


def _plain_unit(name: str, help: str) -> str:
    stem, _, suffix = name.rpartition("_")
    if stem and suffix in _UNITS:
        return _UNITS[suffix]
    return next((unit for unit in ("samples", "frames") if f" in {unit}" in help), "")


@dataclass(frozen=True)
class Parameter:
    """One settable value, as a form or a help text needs it."""

    name: str
    value: Value
    default: Value
    help: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]
    title: str
    unit: str

    def checked(self, value: object) -> Value:
        """`value` in this parameter's type; text is parsed."""
        kind = type(self.default)
        try:
            result: Any = _BOOLEANS[str(value).strip().lower()] if kind is bool else kind(value)  # type: ignore[call-overload,arg-type]
            if kind is int and not isinstance(value, str) and result != value:
                raise ValueError
            if kind is float and not math.isfinite(result):
                raise ValueError
        except (KeyError, TypeError, ValueError, OverflowError):
            expected = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
            raise LabError(f"setting {self.name} must be {expected}, not {value!r}") from None
        if self.choices and result not in self.choices:
            raise LabError(f"setting {self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        if self.low is not None and not result >= self.low:
            raise LabError(f"setting {self.name} must be at least {self.low:g}, not {value}")
        if self.high is not None and not result <= self.high:
            raise LabError(f"setting {self.name} must be at most {self.high:g}, not {value}")
        return result


@dataclass(frozen=True)
class Settings:
    """Base of every stage's settings. Values are checked when an instance is made."""

    def __post_init__(self) -> None:
        for parameter in self.parameters():
            if "." not in parameter.name:
                object.__setattr__(self, parameter.name, parameter.checked(parameter.value))

    def parameters(self) -> list[Parameter]:
        """Every settable value, nested ones under dotted names."""
        found = []
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            default = field.default
            if isinstance(value, Settings) and isinstance(default, Settings):
                defaults = default.to_dict()
                found += [
                    dataclasses.replace(inner, name=f"{field.name}.{inner.name}", default=defaults[inner.name])
                    for inner in value.parameters()
                ]
            else:
                declared = dict(field.metadata)
                declared["title"] = declared["title"] or plain_title(field.name, declared["help"])
                declared["unit"] = declared["unit"] or _plain_unit(field.name, declared["help"])
                found.append(Parameter(field.name, value, default, **declared))  # type: ignore[arg-type]
        return found

    def to_dict(self) -> dict[str, Value]:
        """The values by dotted name, ready for JSON."""
        return {parameter.name: parameter.value for parameter in self.parameters()}

    def changed(self, values: Mapping[str, object]) -> Self:
        """A copy with the named values replaced. Unknown names are refused, never dropped."""
        known = self.to_dict()
        own: dict[str, Any] = {}
        nested: dict[str, dict[str, object]] = {}
        for name, value in values.items():
            if name not in known:
                raise LabError(f"there is no setting {name!r}; the settings are: {', '.join(known) or 'none'}")
            head, dot, tail = name.partition(".")
            if dot:
                nested.setdefault(head, {})[tail] = value
            else:
                own[name] = value
        own |= {head: getattr(self, head).changed(inner) for head, inner in nested.items()}
        return dataclasses.replace(self, **own)
