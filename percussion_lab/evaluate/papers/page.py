"""The page: an introduction, and a section for each paper, which can be measured one at a time."""

import importlib
import re
import textwrap
from pathlib import Path

from percussion_lab.atomic import write_text
from percussion_lab.errors import LabError
from percussion_lab.evaluate.papers.measurements import Measurements
from percussion_lab.text import read_text

SECTIONS = {
    # module of this package, with ``section(measurements) -> str``: its heading
    "overview": "All separators on real songs",
    "battenberg": "Battenberg 2009",
    "gillet": "Gillet and Richard 2008",
    "canadas": "Canadas-Quesada et al. 2014",
    "fitzgerald": "FitzGerald, Lawlor and Coyle 2003",
    "benetos": "Benetos et al. 2006",
    "defaults": "Our defaults against the papers' methods",
}
NOT_MEASURED = "Not measured yet."

_TITLE = "# The papers' comparisons"
_INTRODUCTION = f"""{_TITLE}

Each of the [five papers](references.md) claims that its method beats some others. This page sets its published figures
beside ours for the same systems. **The papers measured other recordings**, so compare the rankings and not the levels.

    percussion-lab evaluate papers DATA -o docs/papers.md

That [command](comparison.md#the-papers-page) writes all of this page, from the recordings of [data.md](data.md).
Brackets hold 95% intervals over songs: Student's for a mean of songs, and from 1,000 resamplings of the songs for a
pooled figure. A claim *holds* if the interval of the paired difference lies above zero, is *reversed* if below, and is
otherwise *undecided*. No allowance is made for the number of claims, and with fewer than ten songs resampled intervals
run narrow.

No model was trained on `songs/test`, `enst`, `whole` or `onsets`. But results on `songs/test` and `enst` were looked at
while the design changed, so neither is an untouched test."""
_WIDTH = 120


def update_page(path: Path, name: str, measurements: Measurements) -> None:
    """Measure the section `name`, and write the page at `path` with it. Other sections that are there are kept."""
    bodies = read_sections(path)
    module = importlib.import_module(f"{__package__}.{name}")
    bodies[SECTIONS[name]] = _wrapped(module.section(measurements))
    parts = [f"## {heading}\n\n{bodies.get(heading, NOT_MEASURED)}" for heading in SECTIONS.values()]
    write_text(path, "\n\n".join([_INTRODUCTION, *parts]) + "\n")


def read_sections(path: Path) -> dict[str, str]:
    """The text under each heading of the page at `path`, if there is one. Any other file is refused."""
    if not path.exists():
        return {}
    text = "\n".join(read_text(path).splitlines())
    if text.strip() and not text.lstrip().startswith(_TITLE):
        raise LabError(f"{path}: this exists and is not a page of this command; give the page another name")
    _, *pieces = re.split(r"^## (.*)$", text, flags=re.MULTILINE)
    return {heading.strip(): body.strip() for heading, body in zip(pieces[::2], pieces[1::2], strict=True)}


def _wrapped(text: str) -> str:
    """Paragraphs are filled afresh, as figures have been put into them."""
    fill = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join(block if block.startswith(("|", "#")) else fill(block) for block in text.split("\n\n"))
