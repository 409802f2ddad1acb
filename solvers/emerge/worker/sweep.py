"""A frequency sweep from a few full solves, by projecting the equations on their fields."""

from collections.abc import Callable
from typing import Any

import numpy as np

TOLERANCE = 1e-3  # the change in S that one more solve may make
MOST_SOLVES = 24
_TERMS = 4  # f·K(f) is a cubic: the absorber, the curl, the ports and the mass


class Sweep:
    """K(f) x = b for all f in a band. `system` gives K, and `solve` gives x (unknowns, ports) from K."""

    def __init__(
        self,
        system: Callable[[float], Any],
        solve: Callable[[Any], Any],
        sources: Any,
        band: tuple[float, float],
    ) -> None:
        self._system, self._solve, self._sources = system, solve, sources
        self._nodes = np.linspace(0.98 * band[0], 1.02 * band[1], _TERMS)
        self._matrices = [system(float(node)) for node in self._nodes]
        self._basis = np.zeros((len(sources), 0))
        self.solves, self.change = 0, np.inf

    def _shares(self, frequency: float) -> Any:
        """K at a frequency as a sum of those at the nodes."""
        nodes = self._nodes / self._nodes[0]
        powers = (frequency / self._nodes[0]) ** np.arange(-1, _TERMS - 1)
        return np.linalg.solve(nodes ** np.arange(-1, _TERMS - 1)[:, None], powers)

    def add(self, frequency: float) -> None:
        """Solve in full, and take the real and imaginary fields into the basis."""
        fields = self._solve(self._system(frequency))
        self._basis = np.linalg.qr(np.hstack([self._basis, fields.real, fields.imag]))[0]
        self._small = np.array([self._basis.T @ (matrix @ self._basis) for matrix in self._matrices])
        self._drive = self._basis.T @ self._sources
        self.solves += 1

    def _reduced(self, frequency: float) -> Any:
        return np.linalg.solve(np.tensordot(self._shares(frequency), self._small, 1), self._drive)

    def fields(self, frequency: float) -> Any:
        return self._basis @ self._reduced(frequency)

    def reactions(self, frequencies: Any) -> Any:
        """f·bᵀx (F, ports, ports)."""
        return np.array([frequency * self._drive.T @ self._reduced(frequency) for frequency in frequencies])

    def refine(self, first: float, frequencies: Any, network: Callable[[Any], Any]) -> Any:
        """S over the band, once a solve where it last moved most no longer moves it."""
        self.add(first)
        s, due = network(self.reactions(frequencies)), [frequencies[0], frequencies[-1]]
        left, worst = frequencies != first, first
        while left.any() and (due or self.change > TOLERANCE):
            if self.solves == MOST_SOLVES:
                raise RuntimeError(f"the sweep has not settled after {MOST_SOLVES} solves; narrow the band")
            self.add(chosen := float(due.pop() if due else worst))
            left &= frequencies != chosen
            before, s = s, network(self.reactions(frequencies))
            moved = np.abs(s - before).max(axis=(1, 2))
            self.change, worst = float(moved.max()), frequencies[(moved * left).argmax()]
        return s
