"""``percussion-lab evaluate labelling``"""

import argparse
from collections.abc import Mapping

import numpy as np

from percussion_lab.atomic import write_text
from percussion_lab.cli.console import add_set_option, chosen_settings, progress_bar
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.evaluate.labeller import LABELLERS
from percussion_lab.evaluate.labelling import EARLIER_SONG_COUNTS, LABEL_COUNTS, simulate
from percussion_lab.evaluate.plots import line_plot
from percussion_lab.evaluate.tables import text_table
from percussion_lab.evaluate.teaching import LABELS, simulate_teaching
from percussion_lab.methods import DEFAULT_SEPARATOR, SEPARATORS, look_up
from percussion_lab.paths import user_path
from percussion_lab.separate.methods.guided import GUIDED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=user_path, metavar="DIR", help="songs: folders that hold drums.* and other stems"
    )
    parser.add_argument("--method", default=DEFAULT_SEPARATOR, metavar="NAME", help=f"default: {DEFAULT_SEPARATOR}")
    add_set_option(parser)
    parser.add_argument(
        "--learn",
        nargs="*",
        choices=list(LABELLERS),
        metavar="LABELLER",
        help="measure marks, five labels and Learn instead; by default for both labellers: "
        + ", ".join(f"{name} {way}" for name, way in LABELLERS.items()),
    )
    parser.add_argument(
        "--wrong", type=int, choices=range(1, LABELS + 1), metavar="N", help="with --learn, get label N wrong"
    )
    parser.add_argument(
        "-o", "--output", type=user_path, metavar="DIR", help="write labelling-sdr.svg and labelling-error.svg here"
    )


def run(arguments: argparse.Namespace) -> int:
    changes = chosen_settings(arguments)
    look_up(SEPARATORS, arguments.method).settings(changes)
    if arguments.learn is not None:
        return _run_teaching(arguments, changes)
    if arguments.wrong:
        raise LabError("--wrong goes with --learn")
    with progress_bar("Labelling") as progress:
        results = simulate(find_songs(arguments.folder), arguments.method, changes, progress)
    sdrs = np.array([[result.bare_mask_db, *result.labelled_db, result.all_labels_db] for result in results])
    rows = [[result.song, *row] for result, row in zip(results, sdrs.tolist(), strict=True)]
    header = ["drum SDR, dB", "mask alone", *(f"{count} labels" for count in LABEL_COUNTS), "all labels"]
    print(text_table(header, [*rows, ["mean", *sdrs.mean(axis=0).tolist()]]))
    errors = (100 * np.mean([result.later_errors for result in results], axis=0)).tolist()
    later_db = np.mean([result.later_db for result in results], axis=0).tolist()
    counts = [songs * LABEL_COUNTS[-1] for songs in EARLIER_SONG_COUNTS[: len(errors)]]
    rows = [["classifier's error, %", *errors], ["drum SDR, dB", *later_db]]
    print("\n" + text_table(["next song, after labels on others", *map(str, counts)], rows))
    if arguments.output:
        curves = {"mean of the songs": (LABEL_COUNTS, sdrs.mean(axis=0)[1:-1].tolist())}
        for name, column in (("mask alone", 0), ("all labels", -1)):
            curves[name] = (LABEL_COUNTS, [sdrs[:, column].mean()] * len(LABEL_COUNTS))
        plot = line_plot(curves, title="Labelling a song", x_label="labels on the song", y_label="drum SDR (dB)")
        write_text(arguments.output / "labelling-sdr.svg", plot)
        curve = {"mean of the songs": (counts, errors)}
        plot = line_plot(curve, title="The next song", x_label="labels on other songs", y_label="components wrong (%)")
        write_text(arguments.output / "labelling-error.svg", plot)
    return 0


def _run_teaching(arguments: argparse.Namespace, changes: Mapping[str, object]) -> int:
    if arguments.method != GUIDED:
        raise LabError(f"--learn measures the method {GUIDED}")
    songs = find_songs(arguments.folder)
    for kind in arguments.learn or LABELLERS:
        with progress_bar(kind) as progress:
            lessons = simulate_teaching(songs, kind, changes, wrong=arguments.wrong, progress=progress)
        print(f"A labeller who {LABELLERS[kind]}")
        own = {each.song: [each.unaided_db, each.labelled_db, each.learned_db] for each in lessons}
        print(_with_mean(["drum SDR, dB", "unaided", f"marks and {LABELS} labels", "after Learn"], own))
        pairs = [each for each in lessons if each.next_song]
        later = {each.next_song: [each.next_unaided_db, each.next_with_profile_db] for each in pairs}
        if later:
            print(_with_mean(["the next song", "unaided", "with the profile"], later))
    return 0


def _with_mean(header: list[str], scores: Mapping[str, list[float]]) -> str:
    """A table with a row for the mean, and a column for the gain from the first figure to the last."""
    rows = {**scores, "mean": np.mean(list(scores.values()), axis=0).tolist()}
    return text_table([*header, "gain"], [[name, *row, row[-1] - row[0]] for name, row in rows.items()]) + "\n"
