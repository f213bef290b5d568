"""``percussion-lab evaluate onsets``"""

import argparse

from percussion_lab.audio.decode import read_audio
from percussion_lab.cli.console import add_set_option, chosen_settings, complain, progress_bar
from percussion_lab.dsp.onsets import OnsetSettings, detect_onsets
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.evaluate.onsets import OnsetScore, annotated_clips
from percussion_lab.evaluate.tables import text_table
from percussion_lab.paths import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="sound files, each with a .txt or .csv of onsets")
    add_set_option(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = OnsetSettings().changed(chosen_settings(arguments))
    found = annotated_clips(arguments.folder)
    clips = [(path, annotation) for path, annotation in found.items() if annotation]
    if len(clips) < len(found):
        complain(f"{arguments.folder}: skipped {len(found) - len(clips)} without a file of onset times")
    scores = {}
    with progress_bar("Finding onsets") as progress:
        for index, (path, annotation) in enumerate(clips):
            progress(index / len(clips), path.name)
            audio = read_audio(path)
            times_s = read_onsets(annotation, audio.duration_s, audio.rate)
            scores[path.name] = OnsetScore.of(times_s, detect_onsets(audio, settings).times_s)
    mean_f = sum(score.f_measure for score in scores.values()) / len(scores)
    scores["all onsets"] = OnsetScore.pooled(list(scores.values()))
    print(text_table(["clip", *OnsetScore.COLUMNS], [[name, *score.row()] for name, score in scores.items()]))
    print(f"\nMean F over the clips: {mean_f:.3f}")
    return 0
