"""``percussion-lab evaluate beats``"""

import argparse
import statistics

from percussion_lab.cli.console import complain, progress_bar
from percussion_lab.errors import LabError
from percussion_lab.evaluate.beats import BeatScore, score_song, songs_with_beats
from percussion_lab.evaluate.tables import Cell, text_table, write_csv
from percussion_lab.paths import user_path
from percussion_lab.progress import within

_HEADER = ("song", "beat F", "downbeat F", "true tempo", "tempo", "metre")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "folders with the mix or its stems, and a beats.txt or a name that ends in the tempo"
    parser.add_argument("folders", nargs="+", type=user_path, metavar="DIR", help=about)
    parser.add_argument("-o", "--output", type=user_path, metavar="FILE.csv", help="also write the table here")


def run(arguments: argparse.Namespace) -> int:
    songs = [song for folder in arguments.folders for song in songs_with_beats(folder)]
    scores: list[BeatScore] = []
    rows: list[list[Cell]] = []
    failures = []
    with progress_bar("Tracking beats") as progress:
        for index, song in enumerate(songs):
            try:
                score = score_song(song, within(progress, index / len(songs), (index + 1) / len(songs)))
            except LabError as error:
                failures.append(error)
                continue
            metre = score.found.metre if score.found else None
            scores.append(score)
            rows.append([song.name, score.beat_f, score.downbeat_f, score.true_bpm, score.found.tempo_bpm, metre])
    for failure in failures:
        complain(failure)
    if scores:
        print(text_table(_HEADER, rows), end="\n\n")
        if beat_fs := [score.beat_f for score in scores if score.beat_f is not None]:
            downbeat_f = statistics.mean(score.downbeat_f for score in scores if score.downbeat_f is not None)
            print(f"Mean of {len(beat_fs)}: beat F {statistics.mean(beat_fs):.3f}, downbeat F {downbeat_f:.3f}")
        print(f"Tempo within 4%: {sum(score.tempo_right for score in scores)} of {len(scores)}")
        if arguments.output:
            write_csv(arguments.output, _HEADER, rows)
    return 1 if failures else 0
