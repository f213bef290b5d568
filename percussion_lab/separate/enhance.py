"""The drum enhancement of Gillet and Richard's section II, which their transcriber listens to beside the mix."""

from percussion_lab.audio.clip import Audio
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.methods.noise_subspace import NoiseSubspaceSettings, stochastic_part
from percussion_lab.separate.methods.subband_ica import SubbandIcaSettings, without_harmonic_sources

# Stored transcribers, bundled and users' own, learned from features of the signal with every band tracked.
_TRACKED = NoiseSubspaceSettings(exact_bands=0)


def enhance_drums(audio: Audio, progress: Progress = no_progress) -> Audio:
    """Sub-band ICA, which leaves mono as it is, then noise subspace projection. Rate, channels and length stay."""
    unmixed = without_harmonic_sources(audio, SubbandIcaSettings(), within(progress, 0, 0.15))
    return stochastic_part(unmixed, _TRACKED, within(progress, 0.15, 1))
