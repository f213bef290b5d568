"""``percussion-lab train transcriber``"""

import argparse
import dataclasses
from collections.abc import Sequence

from percussion_lab.bundled import resource_path
from percussion_lab.cli.console import progress_bar
from percussion_lab.datasets.annotated_songs import AnnotatedSong, find_annotated
from percussion_lab.errors import LabError
from percussion_lab.evaluate.tables import text_table
from percussion_lab.evaluate.transcribers import score_cells, score_header
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.methods import DEFAULT_TRANSCRIBER, TRANSCRIBERS
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, within
from percussion_lab.transcribe.fusion_model import ENHANCEMENTS
from percussion_lab.transcribe.methods.network import MODEL_FILE

_OPTIONS_OF = {
    "steps": "network",
    "start": "network",
    "recipe": "network",
    "enhancement": "svm-fusion",
    "cross_validate": "svm-fusion",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="folders with hits.txt and the mix or its stems")
    parser.add_argument("-o", "--output", type=user_path, required=True, metavar="MODEL.npz")
    parser.add_argument(
        "--method", choices=list(TRANSCRIBERS), default=DEFAULT_TRANSCRIBER, help="default: %(default)s"
    )
    parser.add_argument("--steps", type=int, metavar="N", help="network: updates of the bundled weights (default: 300)")
    parser.add_argument(
        "--start", type=user_path, metavar="MODEL.npz", help="network: start from these weights instead"
    )
    parser.add_argument(
        "--recipe",
        type=user_path,
        metavar="CACHE",
        help="network: DIR holds the recordings of the bundled models; run their recipe, which keeps its work in CACHE",
    )
    parser.add_argument("--enhancement", choices=ENHANCEMENTS, help="svm-fusion: the second signal (default: subspace)")
    parser.add_argument(
        "--cross-validate",
        action="store_const",
        const=True,
        help="svm-fusion: also score the four variants by nested cross-validation",
    )


def run(arguments: argparse.Namespace) -> int:
    for option, method in _OPTIONS_OF.items():
        if getattr(arguments, option) is not None and arguments.method != method:
            raise LabError(f"--{option.replace('_', '-')} is for --method {method} only")
    if arguments.output.suffix != ".npz" or arguments.output.is_dir():
        raise LabError(f"{arguments.output}: the model must be a file whose name ends in .npz")
    songs = [] if arguments.recipe else find_annotated(arguments.folder)
    scores = ""
    with progress_bar(arguments.method) as progress:
        if arguments.method == "network":
            _train_network(songs, arguments, progress)
        elif arguments.method == "psa":
            from percussion_lab.training.hits.psa_priors import priors_of_songs

            priors_of_songs(songs, progress).save(arguments.output)
        else:
            scores = _train_fusion(songs, arguments, progress)
    print(f"{scores}wrote {arguments.output}; use it with --method {arguments.method} --set model={arguments.output}")
    return 0


def _train_network(songs: Sequence[AnnotatedSong], arguments: argparse.Namespace, progress: Progress) -> None:
    from percussion_lab.training.hits import network

    if arguments.steps is not None and arguments.steps < 1:
        raise LabError(f"training takes at least one step, not {arguments.steps}")
    start = HitNetwork.load(arguments.start or resource_path(MODEL_FILE))
    if not arguments.recipe:
        trained = network.fine_tune(songs, start, arguments.steps or network.FINE_TUNING_STEPS, progress)
    else:
        rounds = [dataclasses.replace(network.ROUNDS[-1], steps=arguments.steps)] if arguments.steps else network.ROUNDS
        trained = network.run_recipe(arguments.folder, arguments.recipe, start, rounds, progress)
    trained.save(arguments.output)


def _train_fusion(songs: Sequence[AnnotatedSong], arguments: argparse.Namespace, progress: Progress) -> str:
    from percussion_lab.learn.hits.stroke_detector import SearchGrid
    from percussion_lab.training.hits.svm_fusion import cross_validate, fit_model, song_examples

    if len(songs) < (3 if arguments.cross_validate else 2):
        raise LabError("svm-fusion chooses its parameters on songs left out: it needs two, and to cross-validate three")
    enhancement = arguments.enhancement or ENHANCEMENTS[0]
    done = 0.7 if arguments.cross_validate else 1
    examples = song_examples(songs, enhancement, within(progress, 0, 0.5))
    fit_model(examples, enhancement, SearchGrid(), within(progress, 0.5, done)).save(arguments.output)
    if not arguments.cross_validate:
        return ""
    results = cross_validate(examples, enhancement, SearchGrid(), within(progress, done, 1))
    lines = [[variant, *score_cells(matching)] for variant, matching in results.items()]
    return text_table(["variant", *score_header()], lines, decimals=3) + "\n"
