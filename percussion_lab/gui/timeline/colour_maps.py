"""How a spectrogram's levels and shares become colours, and the bar that explains them."""

import functools

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from percussion_lab.gui import theme
from percussion_lab.gui.theme import Theme
from percussion_lab.gui.timeline.lane import CENTRE, LEFT, draw_pixels, packed, rgb
from percussion_lab.workbench.pictures import Picture

LEVELS = 256
_SHARES = 32
_SHARE_NAMES = {"tinted": ("rest", "drums"), "difference": ("only B", "only A"), "error": ("missing", "too much")}
_FIXED_SHARES = {"drums": 1.0, "rest": 0.0, "reference": 1.0}


def colour_in(picture: Picture, view: str, range_db: tuple[float, float], colours: Theme) -> np.ndarray:
    """Pixels for `draw_pixels`, high frequencies at the top."""
    low, high = range_db
    level = picture.share if view == "mask" and picture.share is not None else (picture.level_db - low) / (high - low)
    index = (np.clip(level, 0, 1) * (LEVELS - 1)).astype(np.intp)
    if view in _SHARE_NAMES and picture.share is not None:
        index += (picture.share * (_SHARES - 1) + 0.5).astype(np.intp) * LEVELS
        return np.ascontiguousarray(_tints(colours).ravel()[index].T[::-1])
    return np.ascontiguousarray(_ramp(view, colours)[index].T[::-1])


def draw_bar(painter: QPainter, rect: QRectF, view: str, range_db: tuple[float, float]) -> None:
    """The colour bar, upright, with the two ends of its scale above and below."""
    colours = theme.current()
    bar = QRectF(rect.center().x() - 15, rect.top() + 16, 30, rect.height() - 32)
    ramps = _tints(colours)[[-1, 0]] if view in _SHARE_NAMES else _ramp(view, colours)[None]
    draw_pixels(painter, bar, ramps.T[::-1])
    painter.save()
    painter.translate(bar.bottomLeft())
    painter.rotate(-90)
    painter.setPen(QColor(colours.text))
    for place, text in enumerate(_SHARE_NAMES.get(view, ())[::-1]):
        if painter.fontMetrics().horizontalAdvance(text) + 4 <= bar.height():
            painter.drawText(QRectF(4, 15 * place, bar.height(), 15), LEFT, text)
    painter.restore()
    painter.setPen(QColor(colours.muted))
    low, high = ("rest", "drums") if view == "mask" else (f"{level_db:g} dB" for level_db in range_db)
    painter.drawText(QRectF(rect.left(), rect.top(), rect.width(), 15), CENTRE, high)
    painter.drawText(QRectF(rect.left(), bar.bottom() + 1, rect.width(), 15), CENTRE, low)


@functools.cache
def glow(colour: str, colours: Theme) -> np.ndarray:
    """A pixel for each of `LEVELS`, in one hue."""
    return _glow(rgb(colour), colours)


def _gradient(stops: list[np.ndarray], places: list[float]) -> np.ndarray:
    levels = np.linspace(0, 1, LEVELS)
    return packed(np.stack([np.interp(levels, places, part) for part in np.transpose(stops)], axis=-1))


def _glow(hue: np.ndarray, colours: Theme) -> np.ndarray:
    """From the background through a hue towards the text's colour, so that louder is always further from it."""
    base, text = rgb(colours.base), rgb(colours.text)
    return _gradient([base, 0.7 * base + 0.3 * hue, hue, 0.45 * hue + 0.55 * text], [0, 0.38, 0.82, 1])


@functools.cache
def _tints(colours: Theme) -> np.ndarray:
    rest, drum = rgb(colours.rest), rgb(colours.drum)
    return np.stack([_glow(rest + share * (drum - rest), colours) for share in np.linspace(0, 1, _SHARES)])


@functools.cache
def _ramp(view: str, colours: Theme) -> np.ndarray:
    if view == "mask":
        return _gradient([0.7 * rgb(colours.base) + 0.3 * rgb(colours.rest), rgb(colours.drum)], [0, 1])
    if view in _FIXED_SHARES:
        return _tints(colours)[round(_FIXED_SHARES[view] * (_SHARES - 1))]
    return _glow(rgb(colours.muted), colours)
