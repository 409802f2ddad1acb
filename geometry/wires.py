"""Round wires and ports on a rectangular grid, with the inductance that their true radius gives.

Around a wire the static field goes as ln(ρ). Each grid edge that leaves the wire gets the conductance that
this law gives it, so the wire keeps its radius and its place whether it is thinner or thicker than a cell.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from .arrays import Bools, Floats, Ints
from .scene import TOUCH, Scene, Wire

_REACH = 0.25  # cells beyond the surface within which a node counts as metal; nearer ones would be too stiff
# Radius in cells: how many cells longer a free end acts. Fitted to nec2c on a dipole of 0.47 λ.
_TIPS = {0.0006: 0.68, 0.006: 0.64, 0.064: 0.52, 0.16: 0.42, 0.26: 0.35, 0.38: 0.24, 0.64: 0.14, 1.3: 0.1}
# The last node holds the charge of about one cell of wire. Checked against nec2c for radii to 0.35 cell.
_TIP_SLOPE = 0.95


@dataclass(frozen=True)
class Section:
    """A wire's cross-section on a patch of grid."""

    nodes: Bools  # (A, B) the nodes that it occupies
    factors: tuple[
        Floats, Floats
    ]  # (A, B) each: conductance against the plain grid's, of the edges along a and b


def tip_allowance(radius: float, cell: float) -> float:
    """How many cells longer than its last node a wire acts at a free end."""
    return float(np.interp(np.log(radius / cell), np.log(list(_TIPS)), list(_TIPS.values())))


def tip_factor(left_over: float) -> float:
    """The factor on the capacitance at a wire's last node that makes it `left_over` cells longer."""
    return 1 + _TIP_SLOPE * left_over if abs(left_over) > 0.01 else 1.0


def _metal_count(scene: Scene, points: Floats) -> Ints:
    """How many pieces of metal lie at each point (N, 3)."""
    count = (bool(scene.board) & (np.abs(points[:, 2]) < TOUCH)).astype(int)
    for sheet in scene.sheets:
        near = _within(points, sheet.bounds)
        count[near] += shapely.dwithin(sheet.outline, shapely.points(points[near, :2]), TOUCH)
    for sphere in scene.spheres:
        count += np.linalg.norm(points - sphere.centre, axis=1) <= sphere.radius + TOUCH
    for solid in (*scene.wires, *scene.blocks):
        count += _within(points, solid.bounds)
    return count


def _within(points: Floats, bounds: Floats) -> Bools:
    return np.asarray(((bounds[0] - TOUCH <= points) & (points <= bounds[1] + TOUCH)).all(axis=1))


def free_tips(scene: Scene) -> list[tuple[Wire, int, int]]:
    """Wire ends in open space: the wire, 0 for its start or 1 for its stop, and the way the end faces."""
    ends = np.array([(wire.start, wire.stop) for wire in scene.wires]).reshape(-1, 3)
    free = _metal_count(scene, ends) == 1  # the wire itself
    for port in scene.ports:
        for terminal in (port.start, port.stop):
            free &= np.abs(ends - terminal).max(axis=1) >= TOUCH
    tips = []
    for index, end in np.argwhere(free.reshape(-1, 2)).tolist():
        wire = scene.wires[index]
        rising = wire.stop[wire.axis] > wire.start[wire.axis]
        tips.append((wire, end, 1 if rising == bool(end) else -1))
    return tips


def _occupied(a: Floats, b: Floats, radius: float) -> Bools:
    distance = np.hypot(a[:, None], b)
    cell = min(np.diff(a).min(), np.diff(b).min())
    return np.asarray(distance <= max(radius + _REACH * cell, distance.min()) + 1e-3 * cell)


def wire_section(a: Floats, b: Floats, radius: float, room: Bools | bool = True) -> Section:
    """The section of a metal wire at the origin of the lines `a` and `b`, within `room` if any of it is."""
    nodes = _occupied(a, b, radius)
    return _section(nodes & room if (nodes & room).any() else nodes, a, b, radius)


def _section(nodes: Bools, a: Floats, b: Floats, radius: float) -> Section:
    return Section(nodes, (_log_law(nodes, a, b, radius), _log_law(nodes.T, b, a, radius).T))


def _log_law(nodes: Bools, a: Floats, b: Floats, radius: float) -> Floats:
    """The factors of the edges along a."""
    i, j = np.nonzero(np.diff(nodes, axis=0))
    middle = np.abs(a[i] + a[i + 1]) / 2
    angle = np.arctan2((b[j] + b[j + 1]) / 2, middle) - np.arctan2((b[j] + b[j - 1]) / 2, middle)
    outer = np.hypot(a[np.where(nodes[i, j], i + 1, i)], b[j])
    factors = np.ones(nodes.shape)
    factors[i, j] = angle / np.log(np.maximum(outer / radius, 1.02)) * np.diff(a)[i] / np.gradient(b)[j]
    return factors


def _evened(lines: Floats) -> Floats:
    """As many equally spaced lines, symmetric about the line or midpoint that is nearest to 0."""
    index = np.arange(len(lines))
    centre = round(2 * float(np.interp(0, lines, index))) / 2
    return np.asarray((index - centre) * np.interp(centre, index, np.gradient(lines)))


def port_section(a: Floats, b: Floats, radius: float) -> Section:
    """The section of a port: a rectangle of nodes, as a resistor must be."""
    # Unequal cells must not make it lopsided.
    circle = _occupied(_evened(a), _evened(b), radius)
    return _section(np.outer(circle.any(axis=1), circle.any(axis=0)), a, b, radius)
