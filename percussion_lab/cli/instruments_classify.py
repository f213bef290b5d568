"""``percussion-lab instruments classify``"""

import argparse
from pathlib import Path

from percussion_lab.audio.decode import read_audio
from percussion_lab.cli.console import complain, progress_bar
from percussion_lab.datasets.recordings import naming
from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.model import load_instrument_model
from percussion_lab.paths import user_path
from percussion_lab.progress import within

_ON_ONE_LINE = str.maketrans({"\t": "\\t", "\n": "\\n", "\r": "\\r"})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="recordings of one instrument each")
    parser.add_argument(
        "--model",
        type=user_path,
        metavar="MODEL.npz",
        help="default: the bundled model, which knows only bassoon, cello, flute, piano, saxophone and violin",
    )
    parser.add_argument("--all", action="store_true", help="go on with every other class and its score, best first")


def run(arguments: argparse.Namespace) -> int:
    model = load_instrument_model(arguments.model)
    status = 0
    for name in arguments.files:
        try:
            with progress_bar(Path(name).name) as progress:
                audio = read_audio(name, within(progress, 0, 0.4))
                with naming(name):
                    scores = model.scores(audio, within(progress, 0.4, 1))
        except LabError as error:
            complain(error)
            status = 1
            continue
        ranking = list(scores.items())
        if scores.unsure:
            ranking.insert(0, (scores.answer, ranking[0][1]))
        fields = [name]
        for instrument, score in ranking if arguments.all else ranking[:1]:
            fields += [instrument, f"{score:.4f}"]
        print("\t".join(field.translate(_ON_ONE_LINE) for field in fields), flush=True)
    return status
