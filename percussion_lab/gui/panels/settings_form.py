"""A form for any `Settings`, made from its parameters."""

import math
from collections.abc import Callable

from PySide6.QtCore import QLocale, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QStyle,
    QToolButton,
    QWidget,
)

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.settings import Parameter, Settings, Value, plain_title

_FILES = ("weights", "model")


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
    """`edited` fires when a person has changed a value. One that is not the default gets a button to reset it."""

    edited = Signal()

    def __init__(self, files: FileDialogs) -> None:
        super().__init__()
        self.fields: dict[str, QWidget] = {}
        self.resets: dict[str, QToolButton] = {}
        self._defaults: dict[str, Value] = {}
        self._files = files
        self._settings = Settings()
        self._readers: dict[str, Callable[[], Value]] = {}
        self._form = QFormLayout(self, verticalSpacing=4)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.edited.connect(self._offer_resets)

    def values(self) -> dict[str, Value]:
        """What the form says, by dotted name. It may be an impossible combination."""
        return {name: read() for name, read in self._readers.items()}

    def show_settings(self, settings: Settings, defaults: Settings | None = None) -> None:
        """Fill it in. `defaults` are what it resets to, if not the declared ones."""
        if type(settings) is not type(self._settings):
            self._build(settings)
        self._settings = settings
        self._defaults = defaults.to_dict() if defaults else {each.name: each.default for each in settings.parameters()}
        for name, value in settings.to_dict().items():
            self._show_value(name, value)
        self._offer_resets()

    def _show_value(self, name: str, value: Value) -> None:
        field = self.fields[name]
        self.blockSignals(True)
        if isinstance(field, QCheckBox):
            field.setChecked(bool(value))
        elif isinstance(field, QComboBox):
            widgets.show_choice(field, str(value))
        elif isinstance(field, QLineEdit):
            field.setText(str(value))
        elif isinstance(field, _Number):
            field.setValue(float(value))
        self.blockSignals(False)

    def _offer_resets(self) -> None:
        for name, value in self.values().items():
            self.resets[name].setVisible(value != self._defaults[name])
            self.resets[name].setToolTip(widgets.tip(f"Reset to {self._defaults[name]!r}"))

    def _reset(self, name: str) -> None:
        self._show_value(name, self._defaults[name])
        self.edited.emit()

    def _build(self, settings: Settings) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.fields = {}
        self.resets = {}
        self._readers = {}
        heading = ""
        for parameter in sorted(settings.parameters(), key=lambda each: "." in each.name):
            group = parameter.name.rpartition(".")[0]
            if group != heading:
                heading = group
                self._form.addRow(widgets.label(" ".join(map(plain_title, group.split("."))), "heading"))
            title = widgets.label(parameter.title)
            field = self.fields[parameter.name] = self._field(parameter)
            for widget in (title, field):
                widgets.describe(widget, parameter.title, f"{parameter.help}\nOn the command line: {parameter.name}")
            row = widgets.row(field, self._reset_button(parameter))
            row.setSpacing(0)
            row.setStretch(0, 1)
            self._form.addRow(title, row)

    def _reset_button(self, parameter: Parameter) -> QToolButton:
        button = self.resets[parameter.name] = QToolButton()
        button.setText("↺")
        button.setObjectName("small")
        button.setAccessibleName(f"Reset {parameter.title}")
        button.setFixedWidth(22)
        policy = button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        button.setSizePolicy(policy)
        button.clicked.connect(lambda: self._reset(parameter.name))
        return button

    def _field(self, parameter: Parameter) -> QWidget:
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
            line.returnPressed.connect(line.clearFocus)
            line.setMinimumWidth(80)
            if name in _FILES:
                browse = self.style().standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
                line.addAction(browse, QLineEdit.ActionPosition.TrailingPosition).triggered.connect(
                    lambda: self._browse(line)
                )
            self._readers[name] = line.text
            return widgets.keeping_keys(line)
        number = _Number(suffix=f" {parameter.unit}".rstrip(), decimals=0 if isinstance(default, int) else 12)
        number.setLocale(QLocale.c())
        number.setRange(
            *(edge if edge is not None else far for edge, far in ((parameter.low, -1e12), (parameter.high, 1e12)))
        )
        number.setStepType(QAbstractSpinBox.StepType.AdaptiveDecimalStepType)
        number.setMinimumWidth(80)
        number.valueChanged.connect(lambda: self.edited.emit())
        # The box rounds, and a default that it rounded is still the default.
        self._readers[name] = lambda: (
            default if math.isclose(number.value(), default) else type(default)(number.value())
        )
        return widgets.number_field(number)

    def _browse(self, line: QLineEdit) -> None:
        if path := self._files.ask_file("Choose a model", "Models (*.npz)"):
            line.setText(str(path))
            self.edited.emit()
