"""Lumped ports: a resistor, a source if driven, and probes for the mean voltage and current."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geometry.arrays import Floats
from ...geometry.raster import Raster
from .model import Model
from .parts import Part, offset

_EYE = np.eye(3)
_WITNESS_TURN = 0.9  # radians: far from the nulls of sin φ and sin 2φ
#: For each port that is simulated: its index, and the weight of each probe file in its voltage and current.
Probes = list[dict[str, Any]]


def port_parts(model: Model, raster: Raster) -> tuple[list[Part], Probes]:
    """The parts of every port within the solved domain, and how to read their probes."""
    parts: list[Part] = []
    probes: Probes = []
    for index, (port, corners) in enumerate(zip(model.scene.ports, raster.ports, strict=True)):
        whole = corners + offset(model)
        first = np.array([wall == "pmc" for wall, _ in model.solved.walls], dtype=int)
        low, high = np.maximum(whole[0], first), whole[1]
        if (high < low).any() or high[port.axis] == low[port.axis]:
            continue
        # A magnetic wall leaves half of a port's current, an electric wall across it half of its voltage.
        cut = [wall for axis, wall in enumerate(model.halves) if wall and whole[0, axis] < first[axis]]
        currents, voltages = 2 ** cut.count("pmc"), 2 ** cut.count("pec")
        body = np.array([[low, high]], dtype=float)
        settings = {"ny": port.axis, "caps": True, "R": port.impedance * currents / voltages}
        parts.append(Part("LumpedElement", f"port_{index}", body, settings))
        if index == model.driven:
            source = body + np.outer([-0.1, 0.1], 1 - _EYE[port.axis])
            parts.append(
                Part(
                    "Excitation",
                    "source",
                    source,
                    {"exc_type": 0, "exc_val": -port.direction * _EYE[port.axis]},
                )
            )
        weights: dict[str, Any] = {"port": index}
        for name, kind, scale, places in (
            ("voltage", 0, -voltages, _voltage_lines(model, body[0], port.axis)),
            ("current", 1, currents, _current_loops(model, body[0], port.axis)),
        ):
            boxes, shares = zip(*places, strict=True)
            files = [f"{name}_{index}_{n}" for n in range(len(boxes))]
            settings = {"p_type": kind, "weight": 1} | ({"norm_dir": port.axis} if kind else {})
            parts += [
                Part("Probe", file, place[None], settings) for file, place in zip(files, boxes, strict=True)
            ]
            weights[name] = dict(
                zip(files, (np.array(shares) * scale * port.direction / sum(shares)).tolist(), strict=True)
            )
        weights["witness"] = {}
        if (line := _witness_line(model, index, body[0])) is not None:
            parts.append(Part("Probe", f"witness_{index}", line[None], {"p_type": 0, "weight": 1}))
            weights["witness"] = {f"witness_{index}": 1.0}
        probes.append(weights)
    return parts, probes


def _witness_line(model: Model, index: int, body: Floats) -> Floats | None:
    """A line like the port's, turned about its element's centre, where neighbours stand off its axis.

    They excite a patch's modes of the other parity. Those have a null at the port, so they ring for longer
    than any mode that it sees, and the run must not stop on the ports' word alone.
    """
    element, own = divmod(index, len(model.element.ports))
    port = model.element.ports[own]
    turned = complex(*port.start[:2]) * np.exp(1j * _WITNESS_TURN)
    spot = np.array([turned.real, turned.imag])
    low, high = model.element.bounds[:, :2]
    if port.axis != 2 or not model.planar or not ((spot > low) & (spot < high)).all():
        return None
    line = body.copy()
    for axis, place in enumerate(model.positions[element] + spot):
        line[:, axis] = np.abs(model.solved.lines[axis] - place).argmin()
    return line


def _voltage_lines(model: Model, body: Floats, axis: int) -> Iterator[tuple[Floats, float]]:
    """A line along each node of the port's section, and the area that it stands for."""
    a, b = (axis + 1) % 3, (axis + 2) % 3
    low, high = body.astype(int)
    widths = [np.gradient(lines) for lines in model.solved.lines]
    for i, j in itertools.product(range(low[a], high[a] + 1), range(low[b], high[b] + 1)):
        line = body.copy()
        line[:, a], line[:, b] = i, j
        yield line, widths[a][i] * widths[b][j]


def _current_loops(model: Model, body: Floats, axis: int) -> Iterator[tuple[Floats, float]]:
    """A loop around each cell along the port, and its length. openEMS widens a loop to the dual mesh."""
    for cell in range(int(body[0, axis]), int(body[1, axis])):
        loop = body + np.array([[-0.25], [0.25]])
        loop[:, axis] = cell + 0.5
        yield loop, np.diff(model.solved.lines[axis])[cell]
