"""The guide's training loss, in PyTorch."""

from typing import Any

import numpy as np
import torch
from torch.nn import functional

from percussion_lab.learn.guide.examples import ENTROPY_WEIGHT, GOOD_ENOUGH, LONE_STEM_WEIGHT, STFT, Batch
from percussion_lab.learn.guide.low_filter import neighbours


def guide_loss(logits: torch.Tensor, remainder: torch.Tensor | None, batch: Batch) -> torch.Tensor:
    """The log of each example's squared error, which is its negative SDR but for a constant, plus a cross-entropy.

    The error alone is nearly all kick and snare. The cross-entropy against the best mask is weighted by magnitude, so
    it attends to the cymbals too, and its gradient survives a saturated mask.
    """
    mix, shared, drums = (torch.from_numpy(values) for values in (batch.mix, batch.shared, batch.drums))
    distortion = torch.log(squared_error(logits, remainder, batch) / (mix.sum((1, 2)) + 1e-12) + GOOD_ENOUGH)
    weights = mix.sqrt()
    weights /= weights.sum((1, 2), keepdim=True) + 1e-12
    best = (shared / (mix + 1e-20)).clamp(0, 1)
    entropy = functional.binary_cross_entropy_with_logits(logits, best, weights, reduction="sum") / len(logits)
    care = torch.where((drums > 0) & (drums < 0.98 * mix.sum((1, 2))), 1.0, LONE_STEM_WEIGHT)
    return (care * distortion).mean() + ENTROPY_WEIGHT * entropy


def squared_error(logits: torch.Tensor, remainder: torch.Tensor | None, batch: Batch) -> torch.Tensor:
    """Each example's. In the low band it is that of the waveform, since overlap-add cancels part of a spectrum's error.

    A filter trained on the spectrum's error would spend itself on what resynthesis does anyway.
    """
    bins = batch.low_drums.shape[-1]
    mask = torch.sigmoid(logits)
    mix, shared = (torch.from_numpy(values[:, :, bins:]) for values in (batch.mix, batch.shared))
    low_mix, low_drums = torch.from_numpy(batch.low_mix), torch.from_numpy(batch.low_drums)
    high_drums = torch.from_numpy(batch.drums) - low_drums.abs().square().sum((1, 2, 3)) / 2
    high_mask = mask[:, :, bins:]
    high_error = ((high_mask * mix - 2 * shared) * high_mask).sum((1, 2)) + high_drums
    error = mask[:, None, :, :bins] * low_mix[..., :bins] - low_drums
    if remainder is not None:
        error = error + remainder
    return high_error.clamp_min(0) + _waveform_energy(error) / 2


def filter_remainder(filters: torch.Tensor, batch: Batch) -> torch.Tensor:
    """What the low filter's outputs add to the masked mix: complex (examples, channels, frames, low bins)."""
    return _Remainder.apply(filters[..., :-1], batch) * torch.sigmoid(filters[:, None, :, :, -1])


def _waveform_energy(spectra: torch.Tensor) -> torch.Tensor:
    """The energy that (examples, channels, frames, low bins) has when it is resynthesised and analysed again."""
    window = 2 ** (2 * spectra.shape[-1]).bit_length()  # the guide's window, at a rate that just holds these bins
    pieces = torch.fft.irfft(spectra, window) * torch.hann_window(window)
    quarters = pieces.unflatten(3, (4, -1))
    summed = sum(functional.pad(quarters[:, :, :, part], (0, 0, part, 3 - part)) for part in range(4))
    return torch.square(summed).sum((1, 2, 3)) * (window / 2 / 1.5)


class _Remainder(torch.autograd.Function):
    """The taps on the mix. PyTorch's own complex products and their gradients take several times as long."""

    @staticmethod
    def forward(context: Any, taps: torch.Tensor, batch: Batch) -> torch.Tensor:
        context.heard = neighbours(batch.low_mix, STFT)
        complex_taps = taps.detach().contiguous().numpy().view(np.complex64)
        return torch.from_numpy(np.einsum("ectkj,etkj->ectk", context.heard, complex_taps))

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor, None]:
        turned = gradients[0].resolve_conj().numpy().conj()[..., None]
        summed = context.heard[:, 0] * turned[:, 0] + context.heard[:, 1] * turned[:, 1]
        return torch.from_numpy(summed.conj().view(np.float32)), None
