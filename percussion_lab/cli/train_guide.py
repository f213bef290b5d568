"""``percussion-lab train guide``"""

import argparse
from statistics import mean

from tqdm import tqdm

from percussion_lab.cli.console import add_set_option, chosen_settings, progress_bar
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.paths import user_path
from percussion_lab.progress import within
from percussion_lab.training.guide import recipe
from percussion_lab.training.guide.batches import GuideSongs
from percussion_lab.training.guide.plan import FINE_TUNING, GuidePlan
from percussion_lab.training.synth.songs import Studio, render_songs
from percussion_lab.training.torch_check import require_torch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "songs", type=user_path, metavar="DIR", help="songs with true stems, such as MUSDB18-HQ's train"
    )
    parser.add_argument("-o", "--output", type=user_path, required=True, metavar="WEIGHTS.npz")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--fine-tune", action="store_true", help="start from the bundled guide, not from nothing")
    start.add_argument("--start", type=user_path, metavar="WEIGHTS.npz", help="fine-tune this guide")
    parser.add_argument(
        "--hold-out", nargs="+", default=[], metavar="SONG", help="score these songs instead of training on them"
    )
    parser.add_argument(
        "--render", type=int, default=0, metavar="N", help="add N songs rendered from Debian's packages"
    )
    parser.add_argument(
        "--as-bundled", action="store_true", help="DIR is DATA (docs/data.md); use the bundled guide's songs and plan"
    )
    parser.add_argument(
        "--work",
        type=user_path,
        metavar="DIR",
        help="for decoded songs and the checkpoint, from which a stopped run goes on; default: WEIGHTS.work",
    )
    add_set_option(parser)
    parser.epilog = "Settings: " + "; ".join(
        f"{parameter.name}={parameter.value} ({parameter.help})" for parameter in GuidePlan().parameters()
    )


def run(arguments: argparse.Namespace) -> int:
    require_torch()
    from percussion_lab.training.guide.trainer import Report, train_guide

    start = load_guide(arguments.start) if arguments.start or arguments.fine_tune else None
    changes = chosen_settings(arguments)
    plan = (recipe.PLAN if arguments.as_bundled else GuidePlan()).changed(changes)
    if start and not plan.go_on:
        plan = FINE_TUNING.changed(changes)
    work = arguments.work or arguments.output.with_name(f"{arguments.output.stem}.work")
    if arguments.as_bundled and (arguments.hold_out or arguments.render):
        raise LabError("--as-bundled has its own held-out and rendered songs, so leave out --hold-out and --render")

    def show(report: Report) -> None:
        held_out = f", held-out drum SDR {mean(report.sdr_db.values()):.2f} dB" if report.sdr_db else ""
        tqdm.write(f"step {report.step} of {plan.steps}: loss {report.loss:.3f}{held_out}")

    with progress_bar("guide") as progress:
        if arguments.as_bundled:
            songs = recipe.bundled_songs(arguments.songs, work, within(progress, 0, 0.1))
            progress = within(progress, 0.1, 1)
        else:
            songs = GuideSongs.split(find_songs(arguments.songs), arguments.hold_out)
        if arguments.render > 0:
            render_songs(Studio(), work / "rendered", range(arguments.render), progress=within(progress, 0, 0.1))
            songs = GuideSongs(songs.recorded, songs.held_out, find_songs(work / "rendered")[: arguments.render])
            progress = within(progress, 0.1, 1)
        train_guide(songs, arguments.output, work, plan, start=start, report=show, progress=progress)
    print(f"wrote {arguments.output}; {work} is needed only to train further")
    return 0
