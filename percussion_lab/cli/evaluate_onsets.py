"""``percussion-lab evaluate onsets``"""

import argparse

from percussion_lab.audio.decode import read_audio
from percussion_lab.cli.console import add_set_option, chosen_settings, progress_bar
from percussion_lab.dsp.onsets import OnsetSettings, detect_onsets
from percussion_lab.evaluate.onsets import OnsetScore, annotated_clips
from percussion_lab.evaluate.tables import text_table
from percussion_lab.paths import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="sound files, each with a .txt of onset times")
    add_set_option(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = OnsetSettings().changed(chosen_settings(arguments))
    clips = annotated_clips(arguments.folder)
    scores = {}
    with progress_bar("Finding onsets") as progress:
        for index, (path, times_s) in enumerate(clips):
            progress(index / len(clips), path.name)
            scores[path.name] = OnsetScore.of(times_s, detect_onsets(read_audio(path), settings).times_s)
    mean_f = sum(score.f_measure for score in scores.values()) / len(scores)
    scores["all onsets"] = OnsetScore.pooled(list(scores.values()))
    print(text_table(["clip", *OnsetScore.COLUMNS], [[name, *score.row()] for name, score in scores.items()]))
    print(f"\nMean F over the clips: {mean_f:.3f}")
    return 0
