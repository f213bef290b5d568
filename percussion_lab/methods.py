"""The tables of separators and transcribers, from which the window, the command line and the evaluation all read.

A separator's module has ``separate(audio, settings, progress) -> Analysis``, and takes ``hits`` as well if its entry
says so. A transcriber's has ``transcribe(audio, settings, progress) -> list[Hit]``. Modules load on first use.
"""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.model import Guide
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.settings import Settings
from percussion_lab.transcribe.hit import Hit, confident

BATTENBERG = "Battenberg 2009"
GILLET = "Gillet and Richard 2008"
CANADAS = "Canadas-Quesada et al. 2014"
FITZGERALD = "FitzGerald et al. 2003"
PAPERS = (BATTENBERG, GILLET, CANADAS, FITZGERALD)


@dataclass(frozen=True)
class Method:
    """One entry of a table."""

    module_name: str
    settings_class: str
    summary: str
    paper: str = ""
    """The paper whose comparison it belongs to, one of `PAPERS`; empty for a method of our own."""
    recommended: bool = False
    """Whether a menu shows it first, and not under its paper."""
    trainable: bool = False
    """For a transcriber: whether it has a ``model`` setting, for a file from ``train transcriber``."""
    takes_guide: bool = False
    """For a transcriber: whether it can hear the song through a profile's guide."""
    takes_hits: bool = False
    """Its settings then have ``needs_hits``: whether it must be given a transcription when there is no score."""
    extra: str = ""
    """The optional extra that it needs. Its module then has ``check_ready(settings)``: see `check_ready`."""

    @property
    def module(self) -> ModuleType:
        """The implementation."""
        return importlib.import_module(f"percussion_lab.{self.module_name}")

    def settings(self, changes: Mapping[str, object] | None = None) -> Settings:
        """The defaults, with `changes` by dotted name."""
        return getattr(self.module, self.settings_class)().changed(changes or {})


DEFAULT_SEPARATOR = "guided"
SEPARATORS: dict[str, Method] = {
    "guided": Method(
        "separate.methods.guided",
        "GuidedSettings",
        "NMF within a network's drum mask, classified by an SVM",
        recommended=True,
    ),
    "nmf-svm": Method(
        "separate.methods.nmf_svm",
        "NmfSvmSettings",
        "Battenberg's NMF, with an SVM to classify components",
        BATTENBERG,
        recommended=True,
    ),
    "demucs": Method(
        "separate.methods.demucs",
        "DemucsSettings",
        "Demucs's drums, taken to components; needs the extra [demucs]",
        recommended=True,
        extra="demucs",
    ),
    "smooth-sparse": Method(
        "separate.methods.smooth_sparse", "SmoothSparseSettings", "NMF with smooth and sparse components", CANADAS
    ),
    "median": Method("separate.methods.median", "MedianSettings", "Median filters across time and frequency", CANADAS),
    "diffusion": Method(
        "separate.methods.diffusion", "DiffusionSettings", "Ono's HPSS: diffusion along time and frequency", CANADAS
    ),
    "nmpcf": Method(
        "separate.methods.nmpcf", "NmpcfSettings", "NMF that shares spectra with recordings of drums alone", CANADAS
    ),
    "isa": Method(
        "separate.methods.isa",
        "IsaSettings",
        "Independent subspace analysis, with the SVM to classify components",
        FITZGERALD,
    ),
    "psa": Method(
        "separate.methods.psa", "PsaSeparationSettings", "Prior subspaces of kick, snare and hi-hat", FITZGERALD
    ),
    "subband-ica": Method(
        "separate.methods.subband_ica", "SubbandIcaSettings", "ICA in each octave band of a stereo mix", GILLET
    ),
    "noise-subspace": Method(
        "separate.methods.noise_subspace", "NoiseSubspaceSettings", "What no tracked sinusoid explains", GILLET
    ),
    "variable-gain": Method(
        "separate.methods.variable_gain",
        "VariableGainSettings",
        "The mix, faded after each hit",
        GILLET,
        takes_hits=True,
    ),
    "spectral-modulation": Method(
        "separate.methods.spectral_modulation",
        "SpectralModulationSettings",
        "The mix, scaled by how many bins rise",
        GILLET,
    ),
    "tfs": Method(
        "separate.methods.tfs",
        "TfsSettings",
        "Time/frequency/subspace masking, blind or from a score",
        GILLET,
        takes_hits=True,
    ),
    "wiener": Method(
        "separate.methods.wiener", "WienerSettings", "Wiener filtering with drum and music templates", GILLET
    ),
}
BUILT_IN_SEPARATORS = tuple(name for name, entry in SEPARATORS.items() if not entry.extra)
"""Those that need no extra and no download."""

DEFAULT_TRANSCRIBER = "network"
TRANSCRIBERS: dict[str, Method] = {
    "network": Method(
        "transcribe.methods.network",
        "NetworkSettings",
        "A small network on the mix and the guided drum stem",
        recommended=True,
        takes_guide=True,
        trainable=True,
    ),
    "svm-fusion": Method(
        "transcribe.methods.svm_fusion",
        "SvmFusionSettings",
        "SVMs on the mix and a drum-enhanced signal",
        GILLET,
        trainable=True,
    ),
    "psa": Method(
        "transcribe.methods.psa",
        "PsaSettings",
        "Prior subspace analysis: projection on three drum spectra",
        FITZGERALD,
        trainable=True,
    ),
    "subband-isa": Method(
        "transcribe.methods.subband_isa",
        "SubbandIsaSettings",
        "Two independent subspaces in a low and a high band",
        FITZGERALD,
    ),
}


def menu(table: Mapping[str, Method]) -> tuple[list[str], dict[str, list[str]]]:
    """The names of `SEPARATORS` or `TRANSCRIBERS` for a short menu: the recommended, and the others by their paper."""
    others = {name: entry.paper for name, entry in table.items() if not entry.recommended}
    by_paper = {paper: [name for name in others if others[name] == paper] for paper in PAPERS}
    return [name for name in table if name not in others], {paper: names for paper, names in by_paper.items() if names}


def look_up(table: Mapping[str, Method], name: str) -> Method:
    """The entry `name` of `SEPARATORS` or `TRANSCRIBERS`."""
    if name not in table:
        raise LabError(f"there is no method {name!r}; the methods are: {', '.join(table)}")
    return table[name]


def check_ready(method: str, settings: Mapping[str, object] | None = None) -> str:
    """Raise if a separator's extra is missing. Returns a notice to give before it runs, if it will download."""
    entry = look_up(SEPARATORS, method)
    return entry.module.check_ready(entry.settings(settings)) if entry.extra else ""


def analyse(
    audio: Audio,
    method: str = DEFAULT_SEPARATOR,
    settings: Mapping[str, object] | None = None,
    *,
    hits: Sequence[Hit] | None = None,
    progress: Progress = no_progress,
) -> Analysis:
    """Run a separator. `hits` is the score, for the methods that can use one."""
    entry = look_up(SEPARATORS, method)
    chosen = entry.settings(settings)
    if not entry.takes_hits:
        return entry.module.separate(audio, chosen, progress)
    if hits is None and getattr(chosen, "needs_hits", False):
        hits = confident(transcribe(audio, progress=within(progress, 0, 0.5)))
        progress = within(progress, 0.5, 1)
    score = None if hits is None else [(hit.time_s, hit.drum) for hit in hits]
    return entry.module.separate(audio, chosen, progress, hits=score)


def analyse_from_stem(
    stem: Audio, audio: Audio, settings: Mapping[str, object] | None = None, *, progress: Progress = no_progress
) -> Analysis:
    """Run the default separator with `stem`, which has the song's shape, in the place of its guide."""
    entry = SEPARATORS[DEFAULT_SEPARATOR]
    return entry.module.separate_from_stem(stem, audio, entry.settings(settings), progress)


def analyse_with(
    guide: Guide, audio: Audio, settings: Mapping[str, object] | None = None, *, progress: Progress = no_progress
) -> Analysis:
    """Run the default separator with a profile's guide."""
    entry = SEPARATORS[DEFAULT_SEPARATOR]
    return entry.module.separate_with(guide, audio, entry.settings(settings), progress)


def transcribe(
    audio: Audio,
    method: str = DEFAULT_TRANSCRIBER,
    settings: Mapping[str, object] | None = None,
    *,
    guide: Guide | None = None,
    progress: Progress = no_progress,
) -> list[Hit]:
    """Run a transcriber. The result, in order of time, includes doubtful candidates: see `Hit.confidence`."""
    entry = look_up(TRANSCRIBERS, method)
    options = {"guide": guide} if entry.takes_guide else {}
    return sorted(entry.module.transcribe(audio, entry.settings(settings), progress, **options))
