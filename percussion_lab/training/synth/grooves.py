"""What the drummer plays in loops and rendered songs: grooves with ghost notes, fills and every kind of timekeeping.

A transcriber errs on soft strokes, and on a hi-hat that is or is not there under something louder. So here no drum can
be told from its place in the bar alone.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.training.synth.effects import Rng

Pattern = dict[str, np.ndarray]
"""The strength of each drum at each step; zero is a rest."""

BEATS = 4
# Figures for three and for four steps to a beat.
_TIME = {
    3: ("9.6", "9.6", "9..8.6", "9..8.6", "966", "9..", "8.79.."),
    4: ("9.6.", "9.6.", "9.5.", "8.8.", "6.9.", "9575", "9...", "9...", "..9.", "9.76", "9...8.66"),
}
_FEET = {3: ("...8..", "...8..", "8.."), 4: ("....8...", "....8...", "8...", "..8.", "7.")}
_KICKS = {3: ("9.79..", "9....79.....", "9.8"), 4: ("9.......9.9.....", "9.....9.9.......", "9..8..9.", "9.", "9.88")}
_TIMEKEEPERS = {
    "hihat-closed": 0.40,
    "hihat-open": 0.18,
    "ride": 0.28,
    "ride-bell": 0.04,
    "crash": 0.03,
    "tom-low": 0.04,
    "shaker": 0.03,
}
_TOMS = ("tom-high", "tom-low")


@dataclass(frozen=True)
class Stroke:
    """`drum` is one of `kits.DRUMS`, and `strength` is 0 to 1."""

    time_s: float
    drum: str
    strength: float


def groove(rng: Rng, length_s: float, step_s: float, first_s: float) -> list[Stroke]:
    """Strokes in order of time, on a grid of `step_s` through `first_s` that may be halved or thirded."""
    grids = [(steps, step_s * steps / parts) for steps in (4, 4, 4, 3) for parts in (1, 1, 2, 3)]
    fitting = [grid for grid in grids if 0.28 < grid[1] < 0.85] or [(4, 0.5)]
    steps, beat_s = fitting[rng.integers(len(fitting))]
    start_s = first_s - beat_s * rng.integers(1, 1 + BEATS)
    bars = int((length_s - start_s) / (BEATS * beat_s)) + 1
    places = np.arange(bars * BEATS * steps)
    swing = rng.uniform(0, 0.3) if steps == 4 and rng.random() < 0.15 else 0
    grid_s = start_s + (places + places % 2 * swing) * beat_s / steps
    return play(rng, pattern(rng, bars, steps), grid_s, rng.uniform(0.002, 0.012))


def pattern(rng: Rng, bars: int, steps: int, *, electronic: bool = False) -> Pattern:
    """`bars` bars of `BEATS` beats, with three or four `steps` to a beat."""
    played = []
    bar = _bar(rng, steps, electronic)
    for _ in range(bars):
        if rng.random() < 0.2:
            bar = _bar(rng, steps, electronic)
        played.append(_varied(rng, bar, steps, electronic))
    silence = np.zeros(BEATS * steps)
    drums = sorted({drum for bar in played for drum in bar})
    return {drum: np.concatenate([bar.get(drum, silence) for bar in played]) for drum in drums}


def play(rng: Rng, pattern: Pattern, grid_s: np.ndarray, jitter_s: float) -> list[Stroke]:
    """The strokes of `pattern`, whose steps fall at `grid_s`, in order of time. Without jitter a machine plays."""
    unevenness = rng.uniform(0.04, 0.16) if jitter_s else 0
    half_step_s = max(0.05, float(np.diff(grid_s).mean()) / 2)
    strokes = []
    for drum, strengths in pattern.items():
        for step in np.flatnonzero(strengths):
            time_s = float(grid_s[step] + rng.normal(0, jitter_s))
            strength = float(np.clip(strengths[step] * rng.normal(1, unevenness), 0.15, 1))
            strokes.append(Stroke(time_s, drum, strength))
            if jitter_s and drum == "snare" and rng.random() < (0.07 if strength < 0.5 else 0.02):
                strokes.append(Stroke(time_s - half_step_s, drum, rng.uniform(0.2, 0.45)))  # a drag, or a roll's double
    return sorted(strokes, key=lambda stroke: stroke.time_s)


def figure(text: str, size: int) -> np.ndarray:
    """`size` strengths, from a repeated figure whose digits are ninths and whose dots are rests."""
    return np.resize([0.0 if step == "." else int(step) / 9 for step in text], size)


def _bar(rng: Rng, steps: int, electronic: bool) -> Pattern:
    def one_of(*texts: str) -> np.ndarray:
        return figure(rng.choice(texts), BEATS * steps)

    def scattered(density: float, low: float, high: float) -> np.ndarray:
        chances = density * one_of("947" if steps == 3 else "8484")
        return (rng.random(len(chances)) < chances) * rng.uniform(low, high, len(chances))

    rests = "." * (steps - 1)
    on = "9" + rests
    off = "." + rests
    if electronic and rng.random() < 0.4:
        kick = one_of(on)
    elif rng.random() < 0.3:
        kick = one_of(*_KICKS[steps])
    else:
        kick = one_of(on + off, on + off, on + off, on, on + 3 * off, on + 3 * off, off) * rng.choice([1, 1, 1, 0.6])
    bar = {"kick": np.maximum(kick, scattered(rng.choice([0, 0.15, 0.3]), 0.55, 1))}

    chances = [0.65, 0.05, 0.3, 0] if electronic else [0.82, 0.13, 0.02, 0.03]
    backbeat = str(rng.choice(["snare", "side-stick", "clap", "tom-low"], p=chances))
    offbeats = off[: steps // 2 + steps % 2] + on[: steps // 2]
    bar[backbeat] = one_of(*[off + on] * 7, 2 * off + on + off, on, off, offbeats)
    if rng.random() < 0.6:
        bar["kick"][(bar[backbeat] > 0) & (kick == 0)] = 0
    if rng.random() < (0.55 if backbeat == "snare" and not electronic else 0.15):
        ghosts = scattered(rng.choice([0.15, 0.3, 0.6, 1.1]), 0.2, rng.choice([0.35, 0.5, 0.85]))
        bar["snare"] = np.maximum(bar.get("snare", 0), np.roll(ghosts, -rng.integers(2)))
    if electronic and rng.random() < 0.25:
        bar["clap"] = one_of(off + on)

    keeper = str(rng.choice(list(_TIMEKEEPERS), p=list(_TIMEKEEPERS.values())))
    if electronic and rng.random() < 0.5:
        keeper = "hihat-closed"
    bar[keeper] = one_of(on) * 0.8 if keeper == "crash" else one_of(*_TIME[steps]) * (rng.random() > 0.14)
    if keeper == "hihat-closed":
        if rng.random() < 0.4:
            openings = one_of(offbeats) if rng.random() < 0.25 else scattered(0.25, 1, 1)
            bar["hihat-open"] = np.where(openings * bar[keeper] > 0, 0.85, 0)
            bar[keeper] *= bar["hihat-open"] == 0
    elif keeper != "hihat-open" and rng.random() < 0.5:
        bar["hihat-pedal"] = one_of(*_FEET[steps])
    if keeper == "ride" and rng.random() < 0.12:
        bar["ride-bell"] = one_of(on, offbeats)
        bar[keeper] *= bar["ride-bell"] == 0
    if keeper.startswith("hihat") and rng.random() < 0.15:  # both hands on the hi-hat, so one leaves for the snare
        bar[keeper] *= bar[backbeat] < 0.8
    if rng.random() < 0.1:
        bar["shaker"] = one_of(off + on, *_TIME[steps])
    if rng.random() < 0.1:
        bar["percussion"] = scattered(0.6, 0.5, 1)
    return bar


def _varied(rng: Rng, bar: Pattern, steps: int, electronic: bool) -> Pattern:
    """One playing of `bar`: some strokes dropped or added, perhaps a fill, perhaps a crash."""
    size = BEATS * steps
    dropped = 0 if electronic else 0.06
    played = {drum: np.zeros(size) for drum in ("kick", "snare", "crash", *_TOMS)}
    played |= {drum: strengths * (rng.random(size) >= dropped) for drum, strengths in bar.items()}
    hands = [drum for drum in played if drum not in ("kick", "hihat-pedal")]
    for drum, chance in (("kick", 0.4), ("snare", 0.4), (str(rng.choice(_TOMS)), 0.08)):
        if not electronic and rng.random() < chance:
            played[drum][rng.integers(size)] = rng.uniform(0.4, 1)
    if rng.random() < 0.25:
        first = size - steps * int(rng.integers(1, 4))
        for drum in hands if rng.random() < 0.3 else [*hands, "kick"]:
            played[drum][first:] = 0
        for step, drum in enumerate(_fill(rng, size - first), first):
            if step % 2 == 0 or rng.random() < 0.75:
                played[drum][step] = rng.uniform(0.45, 1)
    if rng.random() < 0.25:
        step = int(rng.choice([0, 0, int(rng.integers(size))]))
        for drum in hands:
            played[drum][step] = 0
        played["crash"][step] = rng.uniform(0.7, 1)
        played[rng.choice(["kick", "kick", "snare"])][step] = 0.95
    return played


def _fill(rng: Rng, size: int) -> list[str]:
    """The drum of each step of a fill: down the kit from the snare, or all over it in singles or doubles."""
    if rng.random() < 0.35:
        return [("snare", *_TOMS)[place] for place in np.sort(rng.integers(3, size=size))]
    drums = rng.choice(["snare", "snare", "snare", "kick", *_TOMS, *_TOMS], size)
    return np.repeat(drums, rng.integers(1, 3))[:size].tolist()
