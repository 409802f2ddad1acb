"""Main beams and lobes of sampled power patterns. A cut lies along the last axis of a population."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..geometry.arrays import Bools, Floats, Ints

# A dip that stays within this power ratio of the peak (0.1 dB) is ripple on the beam, not its edge.
RIPPLE = 0.977
HALF_POWER = 0.5


def main_beam(power: Floats, start: ArrayLike, ripple: float = RIPPLE) -> tuple[Ints, Ints, Ints]:
    """Indices (first minimum before, peak, first minimum after) of the lobe that sample `start` lies on.

    The lobe is found by climbing from `start`, so a grating lobe above the beam is never taken for it.
    A beam that runs into the end of the cut ends there.
    """
    index = np.arange(power.shape[-1])
    rises = np.diff(power, append=np.inf) > 0  # towards the next sample
    falls = np.diff(power, prepend=np.inf) < 0  # from the previous sample
    here = np.broadcast_to(np.asarray(start), power.shape[:-1])[..., None]
    ahead = _first(~rises & (index >= here))
    peak = np.where(ahead > here, ahead, _last(~falls & (index <= here)))
    low = power < ripple * np.take_along_axis(power, peak, -1)
    before, after = _last(low & (index < peak)), _first(low & (index > peak))
    peak = np.argmax(np.where((index >= before) & (index <= after), power, -1), -1)[..., None]
    before, after = _last(falls & (index <= before)), _first(rises & (index >= after))
    last = len(index) - 1
    return (
        last - _past_level_end(power[..., ::-1], last - before),
        peak[..., 0],
        _past_level_end(power, after),
    )


def _past_level_end(power: Floats, minimum: Ints) -> Ints:
    """The index of a minimum, or of the cut's end if the power is level from there on.

    Over a ground plane every pattern is level at the horizon, where noise could make a lobe of the skirt.
    """
    last = power.shape[-1] - 1
    least = np.take_along_axis(power, minimum, -1)
    level = (minimum < last) & (RIPPLE * power[..., -1:] <= least) & (RIPPLE * least <= power[..., -1:])
    if level.any():
        rest = np.where(np.arange(last + 1) >= minimum, power, least)
        level &= RIPPLE * rest.max(-1, keepdims=True) <= rest.min(-1, keepdims=True)
    return np.where(level, last, minimum)[..., 0]


def sidelobe_level(power: Floats, start: ArrayLike, counted: Bools | None = None) -> Floats:
    """Highest power outside the main beam's first minima, over the beam's peak; 0 where there is no lobe.

    The ends of the cut count, so a lobe at the horizon does. `counted` limits the samples searched.
    """
    before, peak, after = (index[..., None] for index in main_beam(power, start))
    index = np.arange(power.shape[-1])
    outside = ((index < before) | (index > after)) & (True if counted is None else counted)
    return np.asarray(np.where(outside, power, 0).max(-1) / np.take_along_axis(power, peak, -1)[..., 0])


def peak_offset(power: Floats, peak: int) -> float:
    """Where a parabola through three samples peaks, in samples from `peak`; 0 at an end of the cut."""
    if not 0 < peak < len(power) - 1:
        return 0.0
    before, at, after = power[peak - 1 : peak + 2]
    curvature = before - 2 * at + after
    return float((before - after) / (2 * curvature)) if curvature < 0 else 0.0


def half_power_width(angles: Floats, power: Floats, peak: int) -> float | None:
    """Width of one cut's beam between its half-power points; None if the cut ends before one of them."""
    half = power[peak] * HALF_POWER
    low = np.flatnonzero(power < half)
    before, after = low[low < peak], low[low > peak]
    if not len(before) or not len(after):
        return None
    pairs = ([before[-1], before[-1] + 1], [after[0], after[0] - 1])
    left, right = (np.interp(half, power[pair], angles[pair]) for pair in pairs)
    return float(right - left)


def connected(mask: Bools, seed: tuple[int, ...]) -> Bools:
    """The part of a cut's or a map's `mask` that touches sample `seed`."""
    labels = _label(mask)
    return np.asarray(mask & (labels == labels[seed]))


def local_maxima(power: Floats) -> Bools:
    """Samples that no neighbour exceeds, those on the border included."""
    return np.asarray(power >= ndimage.maximum_filter(power, size=3, mode="nearest"))


def grating_zones(factor: Floats, seed: tuple[int, ...]) -> Bools:
    """Where the array factor repeats its main beam, on a cut or a map.

    `factor` is the power of the steered array factor, 1 in the commanded direction, which is sample
    `seed`. A repeat is any other lobe above half power, taken down to −9 dB: an element null in its
    middle splits it, and the two halves must still count.
    """
    high = factor >= HALF_POWER
    repeats = high & ~connected(high, seed)
    labels = _label(factor >= 0.125)
    grown = np.isin(labels, labels[repeats]) & (labels != labels[seed])
    return np.asarray(repeats | grown)


def _label(mask: Bools) -> Ints:
    return np.asarray(ndimage.label(mask, structure=np.ones((3,) * mask.ndim))[0])


def _first(mask: Bools) -> Ints:
    """Index of the first True, or of the last sample."""
    return np.where(mask.any(-1), mask.argmax(-1), mask.shape[-1] - 1)[..., None]


def _last(mask: Bools) -> Ints:
    """Index of the last True, or of the first sample."""
    return mask.shape[-1] - 1 - _first(mask[..., ::-1])
