"""Grades a tetrahedral mesh towards the metal's edges and thin rods, by splitting the edges that leave them.

The field there changes quickly across and slowly along, so the new tetrahedra are long and thin. A mesher
would need a hundred times as many, or fail. A split cuts every simplex around its edge in two, so the mesh
stays conforming.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

RATIO = 0.18  # of each layer to the next; about the best for a square-root singularity
_SHARP = math.radians(260)  # the open angle around an edge from which it is graded
_SLACK = 2.5  # times its target: an edge shorter than this is left
_MOST_LAYERS = 12
Simplex = tuple[int, ...]
Edge = tuple[int, int]


@dataclass
class Mesh:
    """Points, and the triangles and tetrahedra of each (dimension, tag)."""

    points: list[NDArray[np.float64]]
    simplices: dict[tuple[int, int], list[Simplex]] = field(default_factory=dict)


def sharp_edges(mesh: Mesh, metal: set[int]) -> set[Edge]:
    """The edges at which the faces with these tags leave a wide angle open, as a sheet's rim does."""
    faces = {tuple(sorted(each)) for tag in metal for each in mesh.simplices[2, tag]}
    tetrahedra = np.sort([each for (dim, _), group in mesh.simplices.items() if dim == 3 for each in group])
    points = np.array(mesh.points)
    angles: dict[Edge, float] = defaultdict(float)
    walls: dict[Edge, int] = defaultdict(int)
    for pair in itertools.combinations(range(4), 2):
        a, b = tetrahedra[:, pair].T
        c, d = np.delete(tetrahedra, pair, axis=1).T
        first, second = (np.cross(points[b] - points[a], points[n] - points[a]) for n in (c, d))
        between = np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))
        for i, j, k, m, angle in zip(*(each.tolist() for each in (a, b, c, d, between)), strict=True):
            angles[i, j] += angle
            walls[i, j] += sum(tuple(sorted((i, j, n))) in faces for n in (k, m))
    return {edge for edge, count in walls.items() if count > 1 and 2 * angles[edge] / count > _SHARP}


def grade(mesh: Mesh, features: dict[Simplex, float], tips: dict[int, float]) -> Mesh:
    """Split until the edges that leave each feature, an edge or a triangle, are about as short as its value.

    At `tips`, the edges that run along a feature are shortened too.
    """
    members = [(key, each) for key, group in mesh.simplices.items() for each in group]
    members += [((0, 0), each) for each in features]
    points, owners = list(mesh.points), defaultdict(set)
    for index, (_, simplex) in enumerate(members):
        for point in simplex:
            owners[point].add(index)
    across: dict[int, float] = {}
    for simplex, size in features.items():
        across |= {point: min(size, across.get(point, size)) for point in simplex}

    def on_feature(a: int, b: int) -> bool:
        return any(members[index][0] == (0, 0) for index in owners[a] & owners[b])

    def depth(a: int, b: int) -> float:
        """How far b is from the features that meet at a, in units of the size that they ask for."""
        if a not in across:
            return 0.0
        if on_feature(a, b):
            return math.dist(points[a], points[b]) / tips.get(a, math.inf)
        ends = {end for index in owners[a] if members[index][0] == (0, 0) for end in members[index][1]} - {a}
        lines, offset = np.array([points[end] for end in ends]) - points[a], points[b] - points[a]
        nearest = np.clip(lines @ offset / (lines**2).sum(axis=1), 0, 1)[:, None] * lines
        return float(np.linalg.norm(offset - nearest, axis=1).min() / across[a])

    def place(a: int, b: int) -> float | None:
        """Where between a and b to split, if at all."""
        from_a, from_b = depth(a, b), depth(b, a)
        if max(from_a, from_b) <= _SLACK:
            return None
        if from_a and from_b:
            return 0.5
        share = max(RATIO, 1 / max(from_a, from_b))
        return share if from_a else 1 - share

    def split(a: int, b: int, share: float) -> None:
        new = len(points)
        points.append(points[a] + share * (points[b] - points[a]))
        if on_feature(a, b):
            across[new] = max(across[a], across[b])
        for index in sorted(owners[a] & owners[b]):
            key, simplex = members[index]
            members[index] = key, tuple(new if point == b else point for point in simplex)
            members.append((key, tuple(new if point == a else point for point in simplex)))
            owners[b].remove(index)
            owners[new].add(index)
            for point in members[-1][1]:
                owners[point].add(len(members) - 1)

    for _ in range(_MOST_LAYERS):
        edges = {
            (min(a, b), max(a, b)) for a in across for index in owners[a] for b in members[index][1] if b != a
        }
        due = [(edge, share) for edge in sorted(edges) if (share := place(*edge))]
        if not due:
            break
        # Features are parted first, or each one's splits would give the other new edges for ever.
        due = [each for each in due if each[1] == 0.5] or due
        for (a, b), share in sorted(due, key=lambda each: -math.dist(*(points[n] for n in each[0]))):
            split(a, b, share)
    graded = Mesh(points, {key: [] for key in mesh.simplices})
    for key, simplex in members:
        graded.simplices.get(key, []).append(simplex)
    return graded
