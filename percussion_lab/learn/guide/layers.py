"""The guide's network: a U-Net over time and band, with a dense core for context and a dense path for the bass."""

from dataclasses import dataclass

from percussion_lab.learn.convnet import Apply, Layer, Values, Wiring, fold, unfold
from percussion_lab.learn.guide.input_features import BANDS, INPUT_FEATURES
from percussion_lab.learn.guide.low_filter import FILTER_OUTPUTS, LOW_BINS
from percussion_lab.settings import Settings, setting

STRIDE = 4
"""The core takes one step for this many frames; inputs must be a multiple of it long."""
_PATCH = 4
_LOW_BANDS = 16
_DILATIONS = (1, 2, 4, 8, 1)


@dataclass(frozen=True)
class GuideShape(Settings):
    """The widths of the network's parts, in channels."""

    fine: int = setting(32, "Channels at every frame and every 4th band", low=4, high=256)
    middle: int = setting(48, "Channels at every 2nd frame and 8th band", low=4, high=512)
    coarse: int = setting(64, "Channels at every 4th frame and 16th band", low=4, high=512)
    core: int = setting(192, "Channels of the core, which sees all bands at once", low=4, high=2048)
    low: int = setting(96, "Channels of the path for the bands below 330 Hz", low=4, high=1024)
    filter: int = setting(0, "Channels of the low band's complex filter; 0 for a real mask alone", low=0, high=256)


def guide_layers(shape: GuideShape) -> dict[str, Layer]:
    """The table for `guide_wiring`."""
    fine, middle, coarse, core, low = shape.fine, shape.middle, shape.coarse, shape.core, shape.low
    places = BANDS // _PATCH
    layers = {
        "fine_in": Layer(_PATCH * INPUT_FEATURES, fine, 3, places=places),
        "middle_in": Layer(4 * fine, middle, places=places // 2),
        "middle_1": Layer(middle, middle, 3, 3),
        "coarse_in": Layer(4 * middle, coarse, places=places // 4),
        "coarse_1": Layer(coarse, coarse, 3, 3),
        "coarse_2": Layer(coarse, coarse, 3, 3, dilation=2),
        "low_in": Layer(_LOW_BANDS * INPUT_FEATURES, low, 3),
        "low_1": Layer(low, low, 3, dilation=2),
        "core_in": Layer(places // 4 * coarse, core),
        "core_from_low": Layer(STRIDE * low, core),
        **{f"core_{index}": Layer(core, core, 3, dilation=dilation) for index, dilation in enumerate(_DILATIONS)},
        "core_out": Layer(core, places // 4 * coarse),
        "coarse_3": Layer(coarse, coarse, 3, 3, dilation=4),
        "coarse_4": Layer(coarse, coarse, 3, 3),
        "coarse_out": Layer(coarse, 4 * middle),
        "middle_2": Layer(middle, middle, 3, 3),
        "middle_out": Layer(middle, 4 * fine),
        "fine_1": Layer(fine, fine, 3, 3),
        "fine_out": Layer(fine, _PATCH, places=places, linear=True),
        "low_from_core": Layer(core, STRIDE * low),
        "low_from_fine": Layer(_LOW_BANDS // _PATCH * fine, low),
        "low_2": Layer(low, low, 3, dilation=2),
        "low_3": Layer(low, low, 3),
        "low_out": Layer(low, BANDS, linear=True),
    }
    if width := shape.filter:
        layers |= {
            "filter_in": Layer(INPUT_FEATURES, width, 3, 3, places=LOW_BINS),
            "filter_from_fine": Layer(fine, _PATCH * width),
            "filter_from_low": Layer(low, LOW_BINS * width),
            "filter_1": Layer(width, width, 3, 3, dilation=2),
            "filter_2": Layer(width, 2 * width, 3),
            "filter_out": Layer(2 * width, FILTER_OUTPUTS, linear=True),
        }
    return layers


REACH = 112
"""No logit depends on features further than this many frames away. A multiple of `STRIDE`."""


def wiring_of(shape: GuideShape) -> Wiring:
    """The wiring that uses all of `guide_layers(shape)`."""
    return filter_wiring if shape.filter else guide_wiring


def guide_wiring(apply: Apply, features: Values) -> Values:
    """(batch, frames, BANDS, INPUT_FEATURES) to the mask's logits, (batch, frames, BANDS)."""
    return _mask_path(apply, features)[0]


def filter_wiring(apply: Apply, features: Values) -> tuple[Values, Values]:
    """The logits of `guide_wiring`, and the low filter's outputs: (batch, frames, LOW_BINS, FILTER_OUTPUTS)."""
    logits, fine, low = _mask_path(apply, features)
    hidden = apply("filter_in", features[:, :, :LOW_BINS])
    hidden = hidden + unfold(apply("filter_from_fine", fine[:, :, : LOW_BINS // _PATCH]), 1, _PATCH)
    hidden = hidden + unfold(apply("filter_from_low", low), 1, LOW_BINS)
    hidden = hidden + apply("filter_1", hidden)
    return logits, apply("filter_out", apply("filter_2", hidden))


def _mask_path(apply: Apply, features: Values) -> tuple[Values, Values, Values]:
    """The logits, and the last values of the fine and the low path."""

    def refine(values: Values, *names: str) -> Values:
        for name in names:
            values = values + apply(name, values)
        return values

    def flat(values: Values) -> Values:
        return fold(values, 1, values.shape[2])

    fine = apply("fine_in", fold(features, 1, _PATCH))
    middle = refine(apply("middle_in", fold(fine, 2, 2)), "middle_1")
    coarse = refine(apply("coarse_in", fold(middle, 2, 2)), "coarse_1", "coarse_2")
    low = refine(apply("low_in", flat(features[:, :, :_LOW_BANDS])), "low_1")

    core = apply("core_in", flat(coarse)) + apply("core_from_low", fold(low, STRIDE, 1))
    core = refine(core, *(f"core_{index}" for index in range(len(_DILATIONS))))

    coarse = refine(coarse + apply("core_out", core).reshape(coarse.shape), "coarse_3", "coarse_4")
    middle = refine(middle + unfold(apply("coarse_out", coarse), 2, 2), "middle_2")
    fine = apply("fine_1", fine + unfold(apply("middle_out", middle), 2, 2))
    low = low + unfold(apply("low_from_core", core), STRIDE, 1)
    low = refine(low + apply("low_from_fine", flat(fine[:, :, : _LOW_BANDS // _PATCH])), "low_2", "low_3")
    return (flat(apply("fine_out", fine)) + apply("low_out", low))[:, :, 0], fine, low
