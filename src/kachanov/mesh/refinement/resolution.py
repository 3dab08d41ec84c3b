"""Telling when a curve has too few edges for the stress beside it to mean much."""

from dataclasses import dataclass

import numpy as np

from kachanov.mesh.triangulation import CORNER_ANGLE, Mesh, connected_pieces, normal_to, place_text

FEWEST_EDGES = {1: 20, 2: 12}  # to a full turn, by the degree with which the cells follow the curve
_LIKE_SIZE = 2.5  # neighbouring facets of a curve differ by less than this factor
_COPLANAR = 1e-3  # radians between sides of one flat facet, whose nodes are rounded


@dataclass(frozen=True, eq=False)
class Bend:
    """The angle by which a curve or surface turns along one edge, and where."""

    angle: float
    place: np.ndarray


def sharpest_arc(ends: np.ndarray, middles: np.ndarray) -> Bend:
    """Among edges (edge, end, axis), each taken as the circular arc through its true middle."""
    chords, offsets = ends[:, 1] - ends[:, 0], middles - ends.mean(axis=1)
    squares = (chords**2).sum(axis=1)
    across = offsets - chords * ((offsets * chords).sum(axis=1) / squares)[:, None]
    angles = 4 * np.arctan(2 * np.sqrt((across**2).sum(axis=1) / squares))
    return Bend(float(angles.max()), middles[angles.argmax()])


def sharpest_facet(mesh: Mesh) -> Bend:
    """Without a geometry, a curve shows as flat facets of like size that meet at mild angles, as no chamfer's do."""
    first, second, angles = mesh.joints()
    corners = mesh.points[mesh.side_nodes(mesh.outline)[:, : mesh.dimension]]
    areas = np.linalg.norm(normal_to((corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)), axis=0)
    facets = connected_pieces(first[angles < _COPLANAR], second[angles < _COPLANAR], len(corners))
    sizes = np.bincount(facets, areas)[facets]
    alike = abs(np.log(sizes[first] / sizes[second])) < np.log(_LIKE_SIZE)
    may_be_curved = np.isin(mesh.outline, mesh.chords)[first]
    mild = alike & may_be_curved & (angles >= _COPLANAR) & (angles < CORNER_ANGLE)
    neighbours: dict[int, dict[int, float]] = {}
    for one, other, angle in zip(facets[first[mild]], facets[second[mild]], angles[mild], strict=True):
        neighbours.setdefault(one, {})[other] = neighbours.setdefault(other, {})[one] = angle
    # The second largest of a facet's angles, since one alone may be a true kink.
    turns = [(sorted(found.values())[-2], facet) for facet, found in neighbours.items() if len(found) > 1]
    angle, facet = max(turns, default=(0, 0))
    return Bend(float(angle), corners[facets == facet][0].mean(axis=0))


def coarse_curve_warnings(bend: Bend, degree: int, has_geometry: bool) -> list[str]:
    fewest = FEWEST_EDGES[degree if has_geometry else 1]
    if bend.angle * (fewest - 0.5) <= 2 * np.pi:
        return []
    count = f"only about {2 * np.pi / bend.angle:.0f} edges to a full turn, so stress and life there may be far off"
    if has_geometry:
        return [
            f"mesh: the curve near {place_text(bend.place)} has {count}. Set study.accuracy, or give it at least "
            f"{fewest}, as with `Mesh.MeshSizeFromCurvature = {2 * fewest};` in a .geo"
        ]
    return [
        f"mesh: the boundary near {place_text(bend.place)} looks like a curve with {count}. Finer levels keep "
        f"this polygon, and their error bars do not cover it. Give a .geo, or mesh it with at least {fewest}"
    ]
