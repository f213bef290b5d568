"""Colours. Orange is percussive and blue is not: a pair that colour-blind people tell apart."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from percussion_lab.bundled import resource_path


@dataclass(frozen=True)
class Theme:
    """Colours by role, as hex."""

    window: str
    base: str
    raised: str
    line: str
    text: str
    muted: str
    selected: str
    drum: str
    rest: str
    good: str
    bad: str

    def side(self, percussive: bool) -> str:
        """The colour of a class."""
        return self.drum if percussive else self.rest


THEMES = {
    "dark": Theme(
        *("#1d2027", "#13151a", "#2b303a", "#343a46", "#e4e7ec", "#98a0ae", "#2d3648"),
        *("#f5a623", "#56b4e9", "#3cc79c", "#ff7a70"),
    ),
    "light": Theme(
        *("#eef0f3", "#ffffff", "#fafbfc", "#cdd2da", "#1b1f27", "#5c6573", "#dde6f5"),
        *("#b85f00", "#0a6cb0", "#007a5a", "#c4281c"),
    ),
}

_name = "dark"


def name() -> str:
    """The key of the theme in use."""
    return _name


def current() -> Theme:
    """The theme in use."""
    return THEMES[_name]


def faded(colour: str, opacity: float) -> QColor:
    """A translucent colour."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def apply(theme_name: str) -> None:
    """Use a theme throughout. Widgets that paint themselves hear of it as a palette change."""
    global _name
    _name = theme_name if theme_name in THEMES else "dark"
    theme = current()
    role = QPalette.ColorRole
    palette = QPalette(QColor(current().raised), QColor(current().window))
    for colour, roles in {
        theme.base: [role.Base, role.HighlightedText],
        theme.window: [role.Window, role.AlternateBase],
        theme.raised: [role.Button, role.ToolTipBase],
        theme.text: [role.Text, role.WindowText, role.ButtonText, role.ToolTipText],
        theme.muted: [role.PlaceholderText],
        theme.rest: [role.Highlight, role.Link, role.Accent],
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded(theme.muted, 0.55))
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    off = faded(theme.muted, 0.55).name(QColor.NameFormat.HexArgb)
    sheet = _STYLE.format(t=theme, off=off, tick=resource_path("tick.svg").as_posix())
    if application.styleSheet() != sheet:
        application.setStyle("Fusion")
        application.setPalette(palette)
        application.setStyleSheet(sheet)


_STYLE = """
QToolBar {{ border: 0; border-bottom: 1px solid {t.line}; padding: 2px 6px; spacing: 3px; background: {t.window}; }}
QToolBar::separator {{ width: 1px; margin: 4px 6px; background: {t.line}; }}
QToolButton, QPushButton {{ border: 1px solid {t.line}; border-radius: 4px; padding: 4px 8px; background: {t.raised}; }}
QToolButton {{ padding: 3px 1px; }}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{ border-color: {t.muted}; }}
QToolButton:checked, QPushButton:checked, QToolButton:pressed, QPushButton:pressed, QPushButton#primary {{
    background: {t.text}; color: {t.base}; border-color: {t.text}; }}
QToolButton:disabled, QPushButton:disabled {{ background: transparent; color: {off}; border-color: {t.line}; }}
QToolBar#tasks {{ padding: 0 4px; spacing: 1px; }}
QToolBar#tasks QToolButton {{ padding: 1px 2px; }}
QToolBar#tasks QToolButton#task {{ border: 0; border-radius: 0; border-bottom: 2px solid transparent;
    padding: 4px 4px 2px; background: transparent; color: {t.muted}; font-weight: 600; }}
QToolBar#tasks QToolButton#task:hover, QToolBar#tasks QToolButton#task:focus {{ color: {t.text}; }}
QToolBar#tasks QToolButton#task:checked {{ color: {t.text}; border-bottom-color: {t.drum}; }}
QPushButton#small, QToolButton#small {{ border: 0; padding: 1px 6px; background: transparent; color: {t.muted}; }}
QPushButton#small:hover, QPushButton#small:focus, QToolButton#small:hover {{ color: {t.text}; }}
QToolBar QToolButton#qt_toolbar_ext_button {{ qproperty-icon: none; qproperty-text: "»"; padding: 0; }}
QToolButton#tempo {{ padding: 0; font-size: 11px; }}
QMenu {{ border: 1px solid {t.line}; }}
QTabBar QToolButton {{ padding: 0; border-radius: 0; }}
QTabBar::tab {{ padding: 6px 8px; border: 0; border-bottom: 2px solid transparent; color: {t.muted}; }}
QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.text}; }}
QCheckBox::indicator {{
    width: 12px; height: 12px; border: 1px solid {t.muted}; border-radius: 2px; background: {t.base}; }}
QCheckBox::indicator:checked {{ background: #0a6cb0; image: url("{tick}"); }}
QCheckBox::indicator:disabled {{ background: {t.line}; border-color: {t.line}; }}
QMainWindow::separator, QSplitter::handle {{ background: {t.line}; width: 1px; height: 1px; }}
QStatusBar {{ border-top: 1px solid {t.line}; }}
QStatusBar::item {{ border: 0; }}
QProgressBar {{ border: 0; border-radius: 3px; background: {t.line}; max-height: 6px; }}
QProgressBar::chunk {{ border-radius: 3px; background: {t.rest}; }}
QScrollBar {{ background: {t.window}; border: 0; }}
QScrollBar:vertical {{ width: 12px; }}
QScrollBar:horizontal {{ height: 12px; }}
QScrollBar::handle {{ background: {t.line}; border-radius: 4px; margin: 2px; min-height: 28px; min-width: 8px; }}
QScrollBar::handle:hover {{ background: {t.muted}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QAbstractItemView {{ selection-background-color: {t.selected}; selection-color: {t.text}; }}
QToolTip {{ color: {t.text}; background: {t.raised}; border: 1px solid {t.line}; padding: 3px; }}
QLabel#muted {{ color: {t.muted}; }}
QLabel#warning {{ color: {t.bad}; }}
QLabel#heading {{ font-weight: 600; }}
QLabel#title {{ font-size: 22pt; font-weight: 600; }}
QLabel#tag {{ background: {t.raised}; border: 1px solid {t.muted}; border-radius: 3px; padding: 1px 3px; }}
QLabel#note {{ color: {t.muted}; padding: 0 10px 4px 25px; }}
QFrame#offer {{ background: {t.raised}; border: 1px solid {t.muted}; border-radius: 5px; }}
QPushButton#entry {{ border: 0; text-align: left; background: transparent; }}
QPushButton#entry:hover, QPushButton#entry:focus {{ background: {t.selected}; color: {t.text}; }}
QPushButton#profile {{ padding: 2px 8px; border-color: transparent; background: transparent; }}
QPushButton#profile:hover, QPushButton#profile:focus {{ border-color: {t.muted}; color: {t.text}; }}
QFrame#hint QPushButton {{ padding: 1px 8px; }}
QFrame#hint {{ background: {t.selected}; }}
QFrame#problem {{ background: {t.raised}; border-left: 4px solid {t.bad}; border-bottom: 1px solid {t.line}; }}
"""
