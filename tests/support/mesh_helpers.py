"""Small geometries, and measures of meshes that do not rest on the mesher's own bookkeeping."""

import itertools
from contextlib import contextmanager
from pathlib import Path

import gmsh
import numpy as np
from helpers import write_case

from kachanov import load_case
from kachanov.case.geometry import MeshSource
from kachanov.mesh.build import build_mesh
from kachanov.mesh.element import CellRule, SideRule
from kachanov.mesh.formats.assemble import assemble
from kachanov.mesh.gmsh.msh import read_msh
from kachanov.problem.problem import Problem

OCC = 'SetFactory("OpenCASCADE");\n'
OUTLINE = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4};
"""
SQUARE = OUTLINE + 'Plane Surface(1) = {1}; Physical Curve("right") = {2}; Physical Surface("body") = {1};\n'


def circle(x, y, radius):
    """Four built-in arcs, as Curve Loop 10 and the group `rim`."""
    return f"""Point(10) = {{{x}, {y}, 0}};
    For i In {{0:3}}
      Point(11 + i) = {{{x} + {radius} * Cos(i * Pi / 2), {y} + {radius} * Sin(i * Pi / 2), 0}};
    EndFor
    For i In {{0:3}}
      Circle(11 + i) = {{11 + i, 10, 11 + (i + 1) % 4}};
    EndFor
    Curve Loop(10) = {{11:14}}; Physical Curve("rim") = {{11:14}};
    """


def written(text, name="m.geo"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Path(name)


def source(path, size=None, **options):
    return MeshSource.model_construct(file=Path(path), size=size, **options)


def read(path, size=None, refinements=0, degree=1, **options):
    return build_mesh(source(path, size, **options), refinements, degree)


def meshed(script, size=None, refinements=0, degree=1, **options):
    return read(written(script), size, refinements, degree, **options)


def read_here(path):
    """A .msh by the same reader, in this process, which saves starting one."""
    Path("scratch").mkdir(exist_ok=True)
    with gmsh_session():
        return assemble(read_msh(Path(path), Path("scratch")))[0]


def problem_of(file, **changes):
    """A case without damage on that mesh, made ready to solve."""
    keys = {"mesh": {"file": str(file)}, "damage": None, "boundaries": {}} | changes
    case = load_case(write_case(**keys))
    return Problem(case, build_mesh(case.mesh, 0, case.method.degree))


@contextmanager
def gmsh_session():
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


def export(script, dimension=2, name="mesh.msh", partitions=0, **options):
    written(script + "\n", "source.geo")
    with gmsh_session():
        gmsh.open("source.geo")
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.model.mesh.generate(dimension)
        if partitions:
            gmsh.model.mesh.partition(partitions)
        gmsh.write(name)
    return Path(name)


def measure(mesh, group=None):
    """Of the body, a region or a boundary. No cell may be folded."""
    if group in mesh.boundaries:
        return SideRule.on(mesh, mesh.boundaries[group]).weights.sum()
    rule = CellRule(mesh.points, mesh.cells[mesh.regions[group]] if group else mesh.cells, 3)
    assert rule.jacobian.min() > 0
    return rule.weights.sum()


def assert_conforming(mesh):
    """The sides that only one cell has are the outline, so no node hangs and no crack has opened."""
    sides = mesh.corners[:, list(itertools.combinations(range(mesh.dimension + 1), mesh.dimension))]
    sides, uses = np.unique(np.sort(sides.reshape(-1, mesh.dimension)), axis=0, return_counts=True)
    assert uses.max() == 2
    outline = np.unique(np.sort(mesh.side_nodes(mesh.outline)[:, : mesh.dimension]), axis=0)
    np.testing.assert_array_equal(sides[uses == 1], outline)


def worst_shape(mesh):
    """The least volume of a cell over the power of its longest edge."""
    corners = mesh.points[mesh.corners]
    longest = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2))
    return (np.linalg.det(corners[:, 1:] - corners[:, :1]) / longest**mesh.dimension).min()
