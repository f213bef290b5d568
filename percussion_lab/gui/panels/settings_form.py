"""A form for any `Settings`, made from its parameters."""

import math
from collections.abc import Callable

from PySide6.QtCore import QLocale, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QStyle,
    QWidget,
)

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.settings import Parameter, Settings, Value

_UNITS = {"s": " s", "hz": " Hz", "db": " dB"}
_FILES = ("weights", "model")
_TITLES = {"c": "C", "sigma": "σ", "nmf": "NMF", "stft": "STFT", "use_starter": "Starter set"}


class _Number(QDoubleSpinBox):
    """Shows as many digits as a value has, and leaves the wheel to the panel unless it has the focus."""

    def textFromValue(self, value: float) -> str:
        return f"{value:.{self.decimals()}f}".rstrip("0").rstrip(".") if self.decimals() else f"{value:.0f}"

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class SettingsForm(QWidget):
    """`edited` fires when a person has changed a value."""

    edited = Signal()

    def __init__(self, files: FileDialogs) -> None:
        super().__init__()
        self.fields: dict[str, QWidget] = {}
        self._files = files
        self._settings = Settings()
        self._readers: dict[str, Callable[[], Value]] = {}
        self._form = QFormLayout(self, verticalSpacing=4)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def values(self) -> dict[str, Value]:
        """What the form says, by dotted name. It may be an impossible combination."""
        return {name: read() for name, read in self._readers.items()}

    def show_settings(self, settings: Settings) -> None:
        """Fill it in."""
        if type(settings) is not type(self._settings):
            self._build(settings)
        self._settings = settings
        self.blockSignals(True)
        for name, value in settings.to_dict().items():
            field = self.fields[name]
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                widgets.show_choice(field, str(value))
            elif isinstance(field, QLineEdit):
                field.setText(str(value))
            elif isinstance(field, _Number):
                field.setValue(float(value))
        self.blockSignals(False)

    def _build(self, settings: Settings) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.fields = {}
        self._readers = {}
        heading = ""
        for parameter in sorted(settings.parameters(), key=lambda each: "." in each.name):
            group, _, name = parameter.name.rpartition(".")
            if group != heading:
                heading = group
                self._form.addRow(widgets.label(_title(group), "heading"))
            stem, _, unit = name.rpartition("_")
            title = widgets.label(_title(stem if unit in _UNITS else name))
            field = self.fields[parameter.name] = self._field(parameter, _UNITS.get(unit, "") if stem else "")
            for widget in (title, field):
                widgets.describe(widget, title.text(), f"{parameter.help}\n{parameter.name}={parameter.default}")
            self._form.addRow(title, field)

    def _field(self, parameter: Parameter, unit: str) -> QWidget:
        default, name = parameter.default, parameter.name
        if isinstance(default, bool):
            box = widgets.check("", "", lambda _: self.edited.emit())
            self._readers[name] = box.isChecked
            return box
        if parameter.choices:
            choices = widgets.choice("", parameter.choices, lambda _: self.edited.emit())
            self._readers[name] = choices.currentData
            return choices
        if isinstance(default, str):
            line = QLineEdit(placeholderText="bundled" if name in _FILES else "")
            line.editingFinished.connect(self.edited)
            if name in _FILES:
                browse = self.style().standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
                line.addAction(browse, QLineEdit.ActionPosition.TrailingPosition).triggered.connect(
                    lambda: self._browse(line)
                )
            self._readers[name] = line.text
            return widgets.keeping_keys(line)
        number = _Number(suffix=unit, decimals=0 if isinstance(default, int) else 12)
        number.setKeyboardTracking(False)
        number.setLocale(QLocale.c())
        number.setRange(
            *(edge if edge is not None else far for edge, far in ((parameter.low, -1e12), (parameter.high, 1e12)))
        )
        number.setStepType(QAbstractSpinBox.StepType.AdaptiveDecimalStepType)
        number.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        number.setMinimumWidth(80)
        number.valueChanged.connect(lambda: self.edited.emit())
        # The box rounds, and a default that it rounded is still the default.
        self._readers[name] = lambda: (
            default if math.isclose(number.value(), default) else type(default)(number.value())
        )
        return widgets.keeping_keys(number)

    def _browse(self, line: QLineEdit) -> None:
        if path := self._files.ask_file("Choose a model", "Models (*.npz)"):
            line.setText(str(path))
            self.edited.emit()


def _title(name: str) -> str:
    return " ".join(_TITLES.get(part, part.replace("_", " ").capitalize()) for part in name.split("."))
