"""``percussion-lab separate``"""

import argparse
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.decode import check_audio
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.batch.result_files import DEFAULT_STEMS, STEM_SETS
from percussion_lab.cli.batch import add_batch_arguments, run_batch
from percussion_lab.cli.console import chosen_settings
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.store.results import Plan, plan
from percussion_lab.store.stem_folder import StemFolder
from percussion_lab.transcribe.hit_files import read_hits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, methods.SEPARATORS, f"{methods.DEFAULT_SEPARATOR}, or the one you labelled the song in")
    parser.add_argument("--encoding", choices=list(ENCODINGS), default="float", help="default: 32-bit float WAV")
    parser.add_argument(
        "--stems",
        choices=list(STEM_SETS),
        default=DEFAULT_STEMS,
        help="kit: besides the drums and the rest, write kick, snare, hihat, toms, cymbals and other-percussion",
    )
    parser.add_argument("--hits", type=user_path, metavar="FILE", help="the song's hits, for a score-informed method")
    parser.add_argument(
        "--from-stem",
        type=user_path,
        metavar="DRUMS",
        help="start from another separator's drums: a file, or a folder as Demucs, UVR or Spleeter write it",
    )


def run(arguments: argparse.Namespace) -> int:
    one_song = len(arguments.files) == 1 and not arguments.files[0].is_dir()
    if arguments.hits and not one_song:
        raise LabError("--hits belongs to one song, so give one FILE with it")
    hits = read_hits(arguments.hits) if arguments.hits else None
    settings = chosen_settings(arguments)
    given = arguments.from_stem
    if given and given.is_dir():
        planned, drums = _with_stems(arguments, StemFolder(given), one_song)
    elif given and not one_song:
        raise LabError(f"{given}: for several songs, --from-stem takes a folder of stems, and this is not one")
    else:
        planned, drums = plan(arguments.files, arguments.output), dict.fromkeys(arguments.files, given)
    return run_batch(
        arguments,
        planned,
        lambda requests, song: requests.separation(song, arguments.method, settings, hits, drums.get(song)),
        encoding=arguments.encoding,
        stems=arguments.stems,
    )


def _with_stems(arguments: argparse.Namespace, folder: StemFolder, one_song: bool) -> tuple[Plan, dict[Path, Path]]:
    """The batch, and each song's drums. A song without any is a problem that does not stop the others."""
    targets, problems, notices = plan(arguments.files, arguments.output, folder.files)
    drums = {}
    for target in targets:
        try:
            stem = folder.drums_of(target.source, only_song=one_song)
            check_audio(stem)
            drums[target.source] = stem
        except LabError as problem:
            problems.append(problem)
    return Plan([target for target in targets if target.source in drums], problems, notices), drums
