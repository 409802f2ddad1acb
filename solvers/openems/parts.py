"""A model as CSXCAD's properties and boxes.

Everything is a box placed by mesh index, so no shape can miss its line. openEMS samples permittivity a
quarter of a cell beside each edge and permeability a quarter of a cell either side of each face, so a
small box can give one face a material of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry.arrays import Bools, Floats, Ints
from ...geometry.raster import Raster, box
from ...geometry.scene import Dielectric
from ...geometry.units import SPEED_OF_LIGHT
from . import absorber
from .model import Model

IMPEDANCE = 376.730313412  # of free space, ohms
PERMITTIVITY = 1 / (IMPEDANCE * SPEED_OF_LIGHT)
_LEVELS = 100  # per factor e: corrections are rounded to 1 %, so that cells can share properties
_EYE = np.eye(3)
_DIELECTRIC, _FACE, _EDGE, _METAL = 10, 100_000, 100_001, 100_002  # priorities


@dataclass(frozen=True)
class Part:
    """A CSXCAD property. Boxes are (N, 2, 3) fractional indices of the solved domain's lines."""

    kind: str
    name: str
    boxes: Floats
    settings: dict[str, Any]
    priority: int = 0


def offset(model: Model) -> Ints:
    """What to add to an index of the raster to get one of the solved domain."""
    pairs = zip(model.domain.lines, model.solved.lines, model.domain.surface, strict=True)
    return np.array([low + len(solved) - len(whole) for whole, solved, (low, _) in pairs])


def structure_parts(model: Model, raster: Raster) -> Iterator[Part]:
    """The absorber, the dielectrics, the metal and the corrections beside it."""
    yield from _absorber(model)
    for rank, part in enumerate(model.scene.dielectrics):
        corners = [
            [
                np.interp(value, lines, np.arange(len(lines)))
                for value, lines in zip(corner, model.solved.lines, strict=True)
            ]
            for corner in part.bounds
        ]
        # Past the first line, as openEMS samples beyond a wall too.
        corners = np.where(np.equal(corners, 0) & [[True], [False]], -1, corners).tolist()
        settings = _material(part, model.frequency)
        yield Part("Material", f"dielectric_{rank}", np.array([corners]), settings, _DIELECTRIC + rank)
    shift = offset(model)
    metal = raster.metal.copy()
    if model.scene.ground == "infinite":
        metal[:2, :, :, 0] = False
    boxes = np.array(list(_metal_boxes(metal))).reshape(-1, 2, 3) + shift
    yield Part("Metal", "metal", boxes[(boxes[:, 1] >= 0).all(axis=1)].clip(0), {}, _METAL)
    yield from _faces(model, raster, shift)
    for axis in range(3):
        yield from _edges(model, raster, axis, shift)


def _material(part: Dielectric, frequency: float) -> dict[str, float]:
    conductivity = 2 * np.pi * frequency * PERMITTIVITY * part.permittivity * part.loss_tangent
    return {"epsilon": part.permittivity, "kappa": conductivity}


def _absorber(model: Model) -> Iterator[Part]:
    """One resistor for each sheet and field component. Where walls meet, the stronger is written last."""
    domain = model.solved
    last = np.array([len(axis) - 1 for axis in domain.lines])
    sheets = []
    for normal, side in np.argwhere(np.array(domain.walls) == "loss"):
        wavelength = np.diff(domain.lines[normal])[-1] / absorber.CELLS[-1]
        for axis in range(3):
            for level, loss in enumerate(absorber.NORMAL if axis == normal else absorber.ALONG):
                # A resistor would undo the metal of the outermost lines, so it stays off them.
                corners = np.array([[1] * 3, last - 1]) + np.outer([-1, 1], np.arange(3) == axis)
                depths = absorber.DEPTH - level - np.array([0, axis == normal])
                corners[:, normal] = np.sort(last[normal] - depths if side else depths)
                if loss:
                    sheets.append((loss / (IMPEDANCE * wavelength), axis, corners))
    for number, (conductivity, axis, corners) in enumerate(sorted(sheets, key=lambda sheet: sheet[0])):
        sizes = [
            1 / (lines[high] - lines[low]) if n == axis else np.gradient(lines)[low : high + 1].sum()
            for n, (lines, (low, high)) in enumerate(zip(domain.lines, corners.T, strict=True))
        ]
        settings = {"ny": axis, "caps": False, "R": float(1 / (conductivity * np.prod(sizes)))}
        yield Part("LumpedElement", f"absorber_{number}", corners[None].astype(float), settings)


def _rectangles(mask: Bools, first: int, second: int) -> Iterator[Ints]:
    """Boxes (lowest and highest index) that cover a mask: runs along one axis, joined along another."""
    turned = np.moveaxis(mask, (second, first), (1, 2))
    steps = np.argwhere(np.diff(turned, axis=2, prepend=False, append=False))
    runs = np.column_stack([steps[::2], steps[1::2, 2] - 1])
    runs = runs[np.lexsort(runs.T[[1, 2, 3, 0]])]
    order = np.argsort([3 - first - second, second, first])
    for group in np.split(runs, np.flatnonzero((np.diff(runs, axis=0) != [0, 1, 0, 0]).any(axis=1)) + 1):
        if len(group):
            yield np.array([group[0, :3], group[-1, [0, 1, 3]]])[:, order]


def _metal_boxes(metal: Bools) -> Iterator[Ints]:
    """Few boxes that hold exactly the metal edges: plates first, then the lines that are left."""
    left = metal.copy()
    for normal in (2, 1, 0):
        a, b = sorted({0, 1, 2} - {normal})
        closed = metal[a] & metal[b] & np.roll(metal[a], -1, b) & np.roll(metal[b], -1, a)
        for low, high in _rectangles(closed, a, b):
            high = high + (np.arange(3) != normal)
            left[a][box(low, high, a)] = left[b][box(low, high, b)] = False
            yield np.array([low, high])
    for axis in range(3):
        for node, end in _rectangles(left[axis], axis, (axis + 1) % 3):
            for step in range(end[(axis + 1) % 3] - node[(axis + 1) % 3] + 1):
                start = node + step * (np.arange(3) == (axis + 1) % 3)
                yield np.array([start, np.where(np.arange(3) == axis, end + 1, start)])


def _by_value(values: Floats, boxes: Floats) -> Iterator[tuple[int, float, Floats]]:
    """The boxes within the solved domain, grouped by rounded value."""
    kept = (boxes.mean(axis=1) >= 0).all(axis=1)
    levels = np.round(np.log(values[kept]) * _LEVELS).astype(int)
    for number, level in enumerate(np.unique(levels)):
        yield number, float(np.exp(level / _LEVELS)), boxes[kept][levels == level]


def _faces(model: Model, raster: Raster, shift: Ints) -> Iterator[Part]:
    found = np.argwhere(np.abs(raster.reluctance - 1) > 0.5 / _LEVELS)
    normal, factor = _EYE[found[:, 0]], raster.reluctance[*found.T]
    centre = found[:, 1:] + (1 - normal) / 2
    boxes = np.stack([centre - 0.1 - 0.2 * normal, centre + 0.1 + 0.2 * normal], 1) + shift
    # Set-up time goes with the number of boxes, so the faces up a via share one. That box takes in samples
    # of permittivity too, and must have the dielectric's.
    dielectrics = model.scene.dielectrics
    media = np.array(
        [
            _medium(dielectrics, _points(raster, centre + (side * normal + up * _EYE[2]) / 4))
            for side in (-1, 1)
            for up in (-1, 1)
        ]
    )
    upright = (found[:, 0] != 2) & (media == media[0]).all(axis=0)
    for number, value, group in _by_value(1 / factor[~upright], boxes[~upright]):
        yield Part("Material", f"face_{number}", group, {"mue": value}, _FACE)
    for rank in np.unique(media[0, upright]):
        chosen = upright & (media[0] == rank)
        settings = _material(dielectrics[rank], model.frequency) if rank >= 0 else {}
        for number, value, group in _by_value(1 / factor[chosen], boxes[chosen]):
            yield Part(
                "Material", f"column_{rank + 1}_{number}", _stacked(group), settings | {"mue": value}, _FACE
            )


def _stacked(boxes: Floats) -> Floats:
    """One box for each run of boxes that are listed one cell above the other."""
    starts = np.flatnonzero(~np.isclose(np.diff(boxes[:, 0], axis=0), _EYE[2]).all(axis=1)) + 1
    return np.stack([boxes[[0, *starts], 0], boxes[[*(starts - 1), -1], 1]], 1)


def _edges(model: Model, raster: Raster, axis: int, shift: Ints) -> Iterator[Part]:
    nodes = np.argwhere(np.abs(raster.capacitance[axis] - 1) > 0.5 / _LEVELS)
    # A capacitor in the plane of an electric wall would cut a slot in it.
    across = [wall == "pec" and n != axis for n, (wall, _) in enumerate(model.solved.walls)]
    nodes = nodes[~((nodes + shift == 0) & across).any(axis=1)]
    factor = raster.capacitance[axis][*nodes.T]
    permittivity, size = _edge_media(model.scene.dielectrics, raster, axis, nodes)
    ends = np.stack([nodes + shift, nodes + shift + _EYE[axis]], 1)
    # A capacitor costs openEMS no search, but cannot be smaller than the vacuum's.
    lumped = factor * permittivity > 1.02
    farads = PERMITTIVITY * factor * permittivity * size
    for number, value, boxes in _by_value(farads[lumped], ends[lumped]):
        settings = {"ny": axis, "caps": False, "C": value}
        yield Part("LumpedElement", f"edge_{'xyz'[axis]}{number}", boxes, settings)
    grown = ends[~lumped] + np.outer([-1, 1], 0.3 - 0.7 * _EYE[axis])
    for number, value, boxes in _by_value((factor * permittivity)[~lumped], grown):
        yield Part("Material", f"thin_{'xyz'[axis]}{number}", boxes, {"epsilon": value}, _EDGE)


def _edge_media(
    dielectrics: tuple[Dielectric, ...], raster: Raster, axis: int, nodes: Ints
) -> tuple[Floats, Floats]:
    """Each edge's mean relative permittivity, as openEMS samples it, and its area over its length."""
    total, area = np.zeros(len(nodes)), np.zeros(len(nodes))
    a, b = (axis + 1) % 3, (axis + 2) % 3
    permittivities = np.array([*(part.permittivity for part in dielectrics), 1.0])
    for side_a, side_b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        diagonal = side_a * _EYE[a] + side_b * _EYE[b]
        sample = _points(raster, nodes + _EYE[axis] / 2 + diagonal / 4)
        quarter = np.abs(_points(raster, nodes + diagonal / 2) - _points(raster, nodes))[:, [a, b]].prod(
            axis=1
        )
        total += permittivities[_medium(dielectrics, sample)] * quarter
        area += quarter
    return total / area, area / np.diff(raster.lines[axis])[nodes[:, axis]]


def _points(raster: Raster, indices: Any) -> Floats:
    """Coordinates (N, 3) of fractional indices."""
    pairs = zip(indices.T, raster.lines, strict=True)
    return np.array([np.interp(n, np.arange(len(lines)), lines) for n, lines in pairs]).T


def _medium(dielectrics: tuple[Dielectric, ...], points: Floats) -> Ints:
    """The index of the dielectric at each point, or −1 in air."""
    ranks = np.full(len(points), -1)
    for rank, part in enumerate(dielectrics):
        ranks[((points >= part.bounds[0]) & (points <= part.bounds[1])).all(axis=1)] = rank
    return ranks
