"""What a drummer plays in a synthesised loop: grooves with ghost notes, flams, fills and every kind of timekeeping.

The rendered songs' grooves serve separation, where the loud strokes matter. A transcriber's errors are elsewhere: soft
strokes, and a hi-hat that is or is not there under something louder. So here no drum can be told from its place alone.
"""

import numpy as np

from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.synth.score import Stroke

Bar = dict[str, np.ndarray]
"""The strength of each drum at each step; zero is a rest."""

_BEATS = 4
# Figures for three and for four steps to a beat. Digits are ninths of full strength.
_TIME = {
    3: ("9.6", "9.6", "9..8.6", "9..8.6", "966", "9..", "8.79.."),
    4: ("9.6.", "9.6.", "9.5.", "8.8.", "6.9.", "9575", "9...", "9...", "..9.", "9.76", "9...8.66"),
}
_FEET = {3: ("...8..", "...8..", "8.."), 4: ("....8...", "....8...", "8...", "..8.", "7.")}
_TOMS = ("tom-high", "tom-low")


def groove(rng: Rng, length_s: float, step_s: float, first_s: float) -> list[Stroke]:
    """Strokes in order of time, on a grid of `step_s` through `first_s` that may be halved or thirded."""
    grids = [(steps, step_s * steps / parts) for steps in (4, 4, 4, 3) for parts in (1, 1, 2, 3)]
    fitting = [grid for grid in grids if 0.28 < grid[1] < 0.85] or [(4, 0.5)]
    steps, beat_s = fitting[rng.integers(len(fitting))]
    lag = np.arange(_BEATS * steps) % 2 * (rng.uniform(0, 0.3) if steps == 4 and rng.random() < 0.15 else 0)
    places_s = (np.arange(_BEATS * steps) + lag) * beat_s / steps
    jitter_s, unevenness = rng.uniform(0.002, 0.012), rng.uniform(0.04, 0.16)
    strokes = []
    bar = _bar(rng, steps)
    for start_s in np.arange(first_s - beat_s * rng.integers(1, 1 + _BEATS), length_s, _BEATS * beat_s):
        if rng.random() < 0.25:
            bar = _bar(rng, steps)
        for drum, strengths in _varied(rng, bar, steps).items():
            for step in np.flatnonzero(strengths):
                time_s = start_s + places_s[step] + rng.normal(0, jitter_s)
                strength = float(np.clip(strengths[step] * rng.normal(1, unevenness), 0.15, 1))
                strokes.append(Stroke(time_s, drum, strength))
                if drum == "snare" and rng.random() < (0.07 if strength < 0.5 else 0.02):  # a drag, or a roll's double
                    strokes.append(Stroke(time_s - max(0.05, beat_s / steps / 2), drum, rng.uniform(0.2, 0.45)))
    return sorted(strokes, key=lambda stroke: stroke.time_s)


def _bar(rng: Rng, steps: int) -> Bar:
    def figure(*texts: str) -> np.ndarray:
        return np.resize([0 if step == "." else int(step) / 9 for step in rng.choice(texts)], _BEATS * steps) * 1.0

    def scattered(density: float, low: float, high: float) -> np.ndarray:
        chances = density * figure("947" if steps == 3 else "8484")
        return (rng.random(len(chances)) < chances) * rng.uniform(low, high, len(chances))

    rests = "." * (steps - 1)
    on, off = "9" + rests, "." + rests
    kick = figure(on + off, on + off, on, on + 3 * off, off) * rng.choice([1, 1, 1, 0.6])
    bar = {"kick": np.maximum(kick, scattered(rng.choice([0, 0.15, 0.3]), 0.55, 1))}
    backbeat = rng.choice(["snare", "side-stick", "clap", "tom-low"], p=[0.79, 0.16, 0.02, 0.03])
    bar[backbeat] = figure(
        *[off + on] * 6, 2 * off + on + off, on, off, off[: steps // 2 + steps % 2] + on[: steps // 2]
    )
    if rng.random() < 0.6:
        bar["kick"][(bar[backbeat] > 0) & (kick == 0)] = 0
    if rng.random() < (0.55 if backbeat == "snare" else 0.15):
        ghosts = scattered(rng.choice([0.15, 0.3, 0.6]), 0.22, rng.choice([0.4, 0.5, 0.85]))
        bar["snare"] = np.maximum(bar.get("snare", 0), np.roll(ghosts, -rng.integers(2)))
    keeper = rng.choice(
        ["hihat-closed", "hihat-open", "ride", "ride-bell", "crash", "tom-low", "shaker"],
        p=[0.43, 0.16, 0.29, 0.03, 0.03, 0.03, 0.03],
    )
    bar[keeper] = figure(on) * 0.8 if keeper == "crash" else figure(*_TIME[steps]) * (rng.random() > 0.07)
    if keeper == "hihat-closed":
        if rng.random() < 0.4:
            bar["hihat-open"] = np.where(scattered(0.25, 1, 1) * bar[keeper] > 0, 0.85, 0)
            bar[keeper] *= bar["hihat-open"] == 0
    elif keeper != "hihat-open" and rng.random() < 0.55:
        bar["hihat-pedal"] = figure(*_FEET[steps])
    if keeper.startswith("hihat") and rng.random() < 0.15:  # both hands on the hi-hat, so one leaves for the snare
        bar[keeper] *= bar[backbeat] < 0.8
    if rng.random() < 0.1:
        bar[rng.choice(["shaker", "percussion"])] = scattered(0.6, 0.5, 1)
    return bar


def _varied(rng: Rng, bar: Bar, steps: int) -> Bar:
    """One playing of `bar`: some strokes dropped or added, perhaps a crash, perhaps a fill."""
    size = _BEATS * steps
    played = {drum: np.zeros(size) for drum in ("kick", "snare", "crash", *_TOMS)}
    played |= {drum: strengths * (rng.random(size) > 0.06) for drum, strengths in bar.items()}
    hands = [drum for drum in played if drum not in ("kick", "hihat-pedal")]
    for drum in ("kick", "snare"):
        if rng.random() < 0.4:
            played[drum][rng.integers(size)] = rng.uniform(0.4, 1)
    if rng.random() < 0.22:
        for step in range(size - steps * rng.integers(1, 4), size):
            for drum in [*hands, "kick"]:
                played[drum][step] = 0
            if step % 2 == 0 or rng.random() < 0.75:
                played[rng.choice(["snare", "snare", "snare", "kick", *_TOMS, *_TOMS])][step] = rng.uniform(0.45, 1)
    if rng.random() < 0.25:
        step = int(rng.choice([0, 0, int(rng.integers(size))]))
        for drum in hands:
            played[drum][step] = 0
        played["crash"][step] = played[rng.choice(["kick", "kick", "snare"])][step] = 0.95
    return played
