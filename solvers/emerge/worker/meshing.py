"""Builds the request's shapes in gmsh, and meshes the space between the metal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import gmsh
import numpy as np

from .grading import Mesh, Simplex, grade, sharp_edges

_GROWTH = 0.6  # a tetrahedron is larger than those at the metal by this share of its distance
Entities = list[tuple[int, int]]


@dataclass(frozen=True)
class Regions:
    """gmsh's tags."""

    media: dict[int, int]  # each volume's dielectric, or −1 for air
    metal: set[int]
    absorbing: set[int]
    ports: list[set[int]]  # the wall of each port's hollow pin


def build(request: dict[str, Any]) -> Regions:
    """Leave the graded mesh in gmsh's current model."""
    gmsh.option.setNumber("General.Terminal", 0)
    regions, rods = _shapes(request)
    _set_sizes(request, regions)
    _generate()
    mesh = _read()
    features: dict[Simplex, float] = {}
    for faces, radius in rods:
        features |= {each: radius for face in faces for each in mesh.simplices[2, face]}
    tips: dict[int, float] = {}
    on_rods = {point: radius for each, radius in features.items() for point in each}
    for edge in sharp_edges(mesh, regions.metal.union(*regions.ports)):
        if all(point in on_rods for point in edge):  # a wire's free end
            tips |= {point: on_rods[point] for point in edge}
        elif not _is_board_rim(request, [mesh.points[point] for point in edge]):
            features[edge] = request["sizes"]["across"]
    _write(grade(mesh, features, tips), len(mesh.points))
    return regions


def _polygon(rings: list[Any]) -> tuple[int, int]:
    """The first ring, less the others."""
    occ, faces = gmsh.model.occ, []
    for ring in rings:
        points = [occ.addPoint(*point) for point in ring]
        sides = [occ.addLine(*pair) for pair in zip(points, [*points[1:], points[0]], strict=True)]
        faces.append((2, occ.addPlaneSurface([occ.addCurveLoop(sides)])))
    (face,) = occ.cut(faces[:1], faces[1:])[0] if faces[1:] else faces
    return face


def _prism(rod: dict[str, Any]) -> tuple[int, int]:
    return next(
        each for each in gmsh.model.occ.extrude([_polygon([rod["base"]])], *rod["along"]) if each[0] == 3
    )


def _box(corners: Any) -> tuple[int, int]:
    """A solid, or a wall if one side is zero."""
    low, high = np.array(corners)
    if (sides := high - low).all():
        return 3, gmsh.model.occ.addBox(*low, *sides)
    first, second = np.diag(sides)[sides > 0]
    return _polygon([[low, low + first, high, low + second]])


def _air(request: dict[str, Any]) -> tuple[int, int]:
    """All points within the margin of the antenna's box: waves meet a rounded boundary more squarely."""
    occ, margin = gmsh.model.occ, request["margin"]
    corners = np.array(request["bounds"]) + np.array([[-margin], [margin]])
    _, tag = _box(corners)
    shortest = np.ptp(request["bounds"], axis=0).min()
    curves = [curve for _, curve in occ.getEntities(1)]
    (air,) = occ.fillet([tag], curves, [min(margin, shortest / 2 + 0.85 * margin)])
    if request["grounded"]:
        ((air,), _) = occ.intersect([air], [_box([[*(corners[0, :2] - 1), 0], corners[1] + 1])])
    return air


def _faces(entities: Entities) -> set[int]:
    volumes = [each for each in entities if each[0] == 3]
    walls = gmsh.model.getBoundary(volumes, combined=True, oriented=False) if volumes else []
    return {tag for dim, tag in (*entities, *walls) if dim == 2}


def _faces_of(volumes: Iterable[int]) -> set[int]:
    """Those around each of the volumes, and those that hang within one, as a sheet in air does."""
    return {face for tag in volumes for face in _faces([(3, tag), *gmsh.model.mesh.getEmbedded(3, tag)])}


def _shapes(request: dict[str, Any]) -> tuple[Regions, list[tuple[set[int], float]]]:
    """The regions, and each rod's faces and radius. Metal and the inside of the ports are left empty."""
    occ = gmsh.model.occ
    groups = {
        "air": [_air(request)],
        "dielectrics": [_box(part["box"]) for part in request["dielectrics"]],
        "flat": [*map(_polygon, request["sheets"]), *map(_box, request["blocks"])],
        "spheres": [(3, occ.addSphere(*sphere)) for sphere in request["spheres"]],
        "wires": [_prism(wire) for wire in request["wires"]],
        "ports": [_prism(port) for port in request["ports"]],
    }
    fragments = iter(occ.fragment([each for group in groups.values() for each in group], [])[1])
    pieces = {name: [next(fragments) for _ in group] for name, group in groups.items()}
    occ.synchronize()
    conductors = [each for name in ("flat", "spheres", "wires", "ports") for each in pieces[name]]
    hollow = {tag for piece in conductors for dim, tag in piece if dim == 3}
    media = {tag: -1 for _, tag in pieces["air"][0]}
    media |= {tag: rank for rank, piece in enumerate(pieces["dielectrics"]) for _, tag in piece}
    media = {tag: rank for tag, rank in media.items() if tag not in hollow}
    wetted, buried = (_faces_of(volumes) for volumes in (media, hollow))
    if any(tag not in wetted | buried for _, tag in occ.getEntities(2)):
        raise RuntimeError("gmsh has left a face outside every volume")
    outside = _faces(pieces["air"][0]) & wetted
    ground = {face for face in outside if request["grounded"] and _extent(2, face)[1, 2] < 1e-6}
    walls = {name: [_faces(piece) & wetted for piece in pieces[name]] for name in ("wires", "ports")}
    drawn = ground.union(*(_faces(piece) for name in ("flat", "spheres", "wires") for piece in pieces[name]))
    ports = [
        {face for face in faces - drawn if np.ptp(_extent(2, face), axis=0) @ np.abs(port["along"]) > 1e-5}
        for faces, port in zip(walls["ports"], request["ports"], strict=True)
    ]
    metal = (drawn.union(*walls["ports"]) & wetted).difference(*ports)
    rods = [
        (faces, rod["radius"])
        for name in walls
        for faces, rod in zip(walls[name], request[name], strict=True)
    ]
    occ.remove([(3, tag) for tag in hollow])
    occ.remove([each for each in occ.getEntities(2) if each[1] not in wetted], recursive=True)
    occ.synchronize()
    return Regions(media, metal, outside - ground, ports), rods


def _extent(dim: int, tag: int) -> Any:
    return np.reshape(gmsh.model.getBoundingBox(dim, tag), (2, 3))


def _is_board_rim(request: dict[str, Any], points: Any) -> bool:
    """Whether a line lies on the edge of a finite ground or beyond the antenna, where the field is weak."""
    points, corners = np.array(points), np.array(request["bounds"])[:, None, :2]
    outermost = ((points[:, :2] - corners) * [[[-1]], [[1]]] > -1e-5).all(axis=1).any()
    return bool(outermost and np.abs(points[:, 2]).max() < 1e-5 and request["board"])


def _set_sizes(request: dict[str, Any], regions: Regions) -> None:
    field, sizes = gmsh.model.mesh.field, request["sizes"]
    faces = [(2, face) for face in regions.metal.union(*regions.ports)]
    outer = gmsh.model.getBoundary([(2, face) for face in regions.absorbing], False, False)
    curves = [
        tag
        for _, tag in set(gmsh.model.getBoundary(faces, False, False)) - set(outer)
        if _extent(1, tag)[1, 2] > 1e-5 or not request["grounded"]
        if not _is_board_rim(request, _extent(1, tag))
    ]
    longest = max(gmsh.model.occ.getMass(1, tag) for tag in curves)
    distance, near = field.add("Distance"), field.add("MathEval")
    field.setNumbers(distance, "CurvesList", sorted(curves))
    field.setNumber(distance, "Sampling", math.ceil(3 * longest / sizes["along"]) + 2)
    field.setString(near, "F", f"Max({sizes['along']}, {sizes['along'] * 0.8} + {_GROWTH} * F{distance})")
    limits = [near]
    for rank, part in enumerate(request["dielectrics"]):
        limits.append(field.add("Constant"))
        field.setNumbers(
            limits[-1], "VolumesList", [tag for tag in regions.media if regions.media[tag] == rank]
        )
        field.setNumber(limits[-1], "VIn", 0.7 * sizes["air"] / math.sqrt(part["permittivity"]))
    field.setNumbers(least := field.add("Min"), "FieldsList", limits)
    field.setAsBackgroundMesh(least)
    for name, value in {
        "MeshSizeMax": sizes["air"],
        "MeshSizeExtendFromBoundary": 0,
        "MeshSizeFromPoints": 0,
        "MeshSizeFromCurvature": 24 if request["spheres"] else 0,
    }.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def _generate() -> None:
    """By Delaunay's method; or by HXT, where that cannot recover a thin face."""
    try:
        gmsh.model.mesh.generate(3)
    except Exception:  # gmsh raises no narrower type
        gmsh.model.mesh.clear()
        gmsh.option.setNumber("Mesh.Algorithm3D", 10)
        gmsh.model.mesh.generate(3)
    gmsh.model.mesh.renumberNodes()


def _read() -> Mesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    mesh = Mesh(list(coordinates.reshape(-1, 3)[np.argsort(tags)]))
    for dim, tag in (*gmsh.model.getEntities(2), *gmsh.model.getEntities(3)):
        (nodes,) = gmsh.model.mesh.getElements(dim, tag)[2]
        mesh.simplices[dim, tag] = list(map(tuple, (nodes.astype(int).reshape(-1, dim + 1) - 1).tolist()))
    return mesh


def _write(mesh: Mesh, known: int) -> None:
    """Put the graded mesh in place of gmsh's own, which has its first `known` points."""
    volume = gmsh.model.getEntities(3)[0]
    gmsh.model.mesh.addNodes(*volume, range(known + 1, len(mesh.points) + 1), np.ravel(mesh.points[known:]))
    for (dim, tag), simplices in mesh.simplices.items():
        gmsh.model.mesh.removeElements(dim, tag)
        gmsh.model.mesh.addElementsByType(tag, 2 if dim == 2 else 4, [], np.ravel(simplices) + 1)
