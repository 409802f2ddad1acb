"""The sidelobes of a layout, with every element keeping the embedded pattern that it has now."""

from dataclasses import replace

import numpy as np

from ...geometry.arrays import Floats
from ...geometry.units import SPEED_OF_LIGHT
from ...solvers.response import ArrayResponse
from ..patterns import unit_vectors, wavenumber
from .aperture import Aperture
from .drive import Drive
from .genes import Genes
from .layout import Layout, growth, moved_fields, optimise_layout
from .levels import ERROR_MARGIN, design_frequencies
from .region import FINE, ROUGH, Region, sky_at
from .result import Progress
from .search import Search, highest_db, soft_max
from .spacing import GAPS, Footprint, Spacing
from .spec import Design


def moved(response: ArrayResponse, positions: Floats) -> ArrayResponse:
    """The data set with its elements at (N, 2) `positions`. Its patterns and S are still the old layout's."""
    shifts = np.pad(positions - Aperture.of(response).points, ((0, 0), (0, 1)))
    owner = np.unique(response.elements, return_inverse=True)[1]
    return replace(response, positions=response.positions + shifts[owner])


def design_spacing(design: Design, frequency: float, footprint: Footprint | None) -> Spacing:
    least, greatest = design.gaps or (gap * SPEED_OF_LIGHT / frequency for gap in GAPS)
    return Spacing(least, greatest, footprint)


def sparse_layout(design: Design, drive: Drive, spacing: Spacing, progress: Progress) -> Layout:
    """The layout whose worst beam has the lowest sidelobes, under the design's fixed taper."""
    start = drive.aperture.points
    rough, fine = (
        _SidelobeCost(design, drive, growth(start, spacing), d) for d in (ROUGH * 2 / 3, FINE * 2 / 3)
    )
    return optimise_layout(rough, fine, start, spacing, Search.of(design, len(start)), progress)


class _SidelobeCost:
    def __init__(self, design: Design, drive: Drive, stretch: float, density: float) -> None:
        response, self.start = drive.response, drive.aperture.points
        fixed = design.model_copy(update={"vary": ("positions",)})
        by_element = drive.owner == np.arange(len(self.start))[:, None]
        self.views = []
        for phi in design.phi:
            for theta in design.layout_theta or design.theta:
                weights = Genes(fixed, drive, theta, phi).weights(np.empty((1, 0)))[0]
                steer = wavenumber(drive.frequency) * unit_vectors(theta, phi)
                for each in design_frequencies(design, drive.frequency):
                    region = Region.of(design, sky_at(response, each, stretch), response, theta, phi, density)
                    ports = region.fields(response, each) * weights[:, None]
                    # The beam is steered anew for each layout, at the design frequency.
                    wavevectors = (
                        wavenumber(each) * unit_vectors(region.theta, region.phi).reshape(-1, 3) - steer
                    )
                    spread = np.linalg.norm(ports, axis=(0, 1)) * (
                        design.tolerance.rms if design.tolerance else 0
                    )
                    self.views.append((region, by_element @ ports, wavevectors[:, :2], ERROR_MARGIN * spread))

    def __call__(self, layouts: Floats, softness: float) -> Floats:
        levels = []
        for region, fields, wavevectors, margin in self.views:
            field = moved_fields(fields, wavevectors, layouts - self.start)
            shape = (len(layouts), *region.theta.shape)
            power = (field.real**2 + field.imag**2).sum(1)
            outside, peak = region.split(power.reshape(shape), shoulders=True)
            if margin.any():
                power = (np.sqrt(power) + margin) ** 2
            levels.append(
                highest_db(power.reshape(shape) * outside / np.maximum(peak, 1e-30)[:, None, None], softness)
            )
        return soft_max(np.column_stack(levels), softness)
