"""Bodies of revolution, solids and mirror planes, against closed forms and outside values."""

from pathlib import Path

import numpy as np
import pytest
from helpers import geometry, shipped, solve
from scipy.special import iv, ivp

import kachanov
from kachanov.case.load import changed

approx = pytest.approx
ROUND = {"young": 1000, "poisson": 0.25, "plane": "axisymmetric"}
SOLID = {"young": 1000, "poisson": 0.25}
ONE_STEP = {"end": 1, "steps": 1}


def once(name, **changes):
    """One solve of a shipped accuracy study, with degree 2 and adaptive steps."""
    method = {"degree": 2, "integrator": "adaptive", "tolerance": 1e-4}
    return kachanov.solve(changed(shipped(name), {"study": None, "method": method} | changes))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("bottom", [{"symmetry": True}, {"force": [0, -6]}], ids=["mirror", "free"])
def test_round_bar_takes_the_force_as_typed(bottom, degree):
    loads = {"bottom": bottom, "top": {"force": [0, 6]}, "right": {}, "left": {}}
    run = solve(material=ROUND, damage=None, boundaries=loads, time=ONE_STEP, method={"degree": degree}).isel(time=-1)
    strain = 6 / np.pi / 1000
    np.testing.assert_allclose(run.stress[-1], np.broadcast_to([0, 6 / np.pi, 0, 0], run.stress[-1].shape), atol=1e-8)
    assert run.reaction_force.sel(component="y").values == approx([-6, 6, 0, 0], abs=1e-8)
    # The mean radius of a disc is two thirds. A free bar stays where its middle was.
    middle = 0.5 * strain if "symmetry" in bottom else 0
    means = [[-strain / 6, middle + strain / 2], [-strain / 4, middle], [0, middle]]
    assert run.boundary_displacement.values[1:] == approx(np.array(means), abs=1e-11)
    if "symmetry" in bottom:
        assert run.displacement_h1 == approx(strain * np.sqrt(np.pi * (1 / 32 + 1 / 3 + 1 + 2 / 16)))


def test_force_is_for_the_thickness():
    loads = {"bottom": {"symmetry": True}, "top": {"force": [0, 6]}}
    run = solve(material=SOLID | {"thickness": 3, "plane": "stress"}, damage=None, boundaries=loads, time=ONE_STEP)
    np.testing.assert_allclose(run.stress.sel(stress_component="yy"), 2)
    assert run.reaction_force[-1].sel(component="y").values == approx([-6, 6])


def test_mollifier_of_a_body_of_revolution():
    """For u = (x³, x²) and ν = 0, each part of w is a power of x plus the Bessel function that levels it at x = 1."""
    length, held = 0.3, {"displacement": ["x^3", "x^2"]}
    run = solve(
        mesh=geometry("omega0", 1 / 16),
        material={"young": 1, "poisson": 0, "plane": "axisymmetric", "large_strain": "expected"},
        damage={"coefficient": 0.01, "length": length},
        boundaries=dict.fromkeys(("bottom", "right", "top"), held),
        body_force=["-8*x", -2],
        time=ONE_STEP,
        method={"degree": 2},
    )
    x = run.points.values[:, 0]

    def levelled(values, slope, order):
        return values - slope * length * iv(order, x / length) / ivp(order, 1 / length)

    both, difference, shear = levelled(4 * x**2 + 16 * length**2, 8, 0), levelled(2 * x**2, 4, 2), levelled(x, 1, 1)
    expected = np.sqrt((both**2 + difference**2) / 2 + 2 * shear**2)
    np.testing.assert_allclose(run.damage_rate[0], 0.01 * expected, rtol=1e-3)


@pytest.mark.parametrize(("name", "size", "tolerance"), [("sphere-revolved", 0.25, 0.002), ("sphere-solid", 4, 0.02)])
def test_thick_sphere(name, size, tolerance):
    """The values come from finite differences in the radius alone."""
    run = once(name, **{"mesh.size": size, "time.end": 150}).sel(time=150, probe="bore", component="x")
    assert run.probe_damage == approx(0.088321, rel=tolerance)
    assert run.probe_displacement == approx(3.89781e-3, rel=tolerance)


def test_thick_cylinder():
    changes = {"damage.length": 0, "mesh.size": 0.125, "time.end": 150, "output.snapshots": None}
    run = once("tube-revolved", **changes).sel(time=150, probe="bore", component="x")
    assert run.probe_damage == approx(0.309231, rel=0.002)
    assert run.probe_displacement == approx(9.87377e-3, rel=0.002)


@pytest.mark.parametrize(("name", "tolerance"), [("tube-plane", 0.002), ("tube-revolved", 0.002), ("tube-solid", 0.01)])
def test_tube_with_a_length_is_the_whole_ring_in_each_kind(name, tolerance):
    run = once(name, **({"mesh.size": 1} if name != "tube-solid" else {}))
    assert run.rupture_time == approx(631.2, rel=tolerance)
    assert run.probe_damage.sel(time=300, probe="bore") == approx(0.1366, rel=tolerance)
    assert "symmetry" not in run.notes


def test_rollers_are_no_mirror_and_say_so():
    rollers = {"boundaries.x_axis": {"displacement": [None, 0]}, "boundaries.y_axis": {"displacement": [0, None]}}
    run = once("tube-plane", **rollers | {"mesh.size": 1})
    assert run.rupture_time == approx(547.1, rel=0.01)
    assert run.notes.count("`symmetry: true`") == 2


def test_nafems_le10():
    stress = kachanov.solve(shipped("le10")).probe_stress.sel(probe="D", stress_component="yy")
    assert stress[-1] == approx(-5.38e6, rel=0.01)


def test_clamped_cube():
    """Two independent programs agree on these values, for 8³ bricks that are cut along their long diagonal."""
    from dolfinx import mesh  # noqa: I001
    from mpi4py import MPI

    cube = mesh.create_unit_cube(MPI.COMM_SELF, 8, 8, 8).geometry
    points, cells = cube.x, cube.dofmaps[0]
    faces = cells[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]].reshape(-1, 3)
    groups = [(4, cells), *((2, faces[np.isclose(points[faces, 2], z).all(axis=1)]) for z in (0, 1))]
    rows = [[kind, 2, tag, tag, *(cell + 1)] for tag, (kind, members) in enumerate(groups, 1) for cell in members]
    with Path("cube.msh").open("w") as file:
        file.write("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n")
        for section, lines in {"Nodes": points, "Elements": rows}.items():
            numbered = (" ".join(map(str, [number, *line])) for number, line in enumerate(lines, 1))
            print(f"${section}", len(lines), *numbered, f"$End{section}", sep="\n", file=file)
    grips = {"2": {"displacement": [0, 0, 0]}, "3": {"displacement": [0, 0, "0.5*t"]}}
    run = solve(mesh={"file": "cube.msh"}, boundaries=grips, time={"end": 5, "steps": 50})
    assert run.damage_max[-1] == approx(0.1159075617, rel=1e-7)
    assert run.displacement_h1[-1] == approx(3.160677674, rel=1e-7)


@pytest.mark.parametrize("below", ["z < 0.5", "z <= 0.5"])
def test_a_modulus_that_jumps_between_quadratic_tetrahedra_is_exact(below):
    run = solve(
        mesh=geometry("cube", 0.5),
        material={"young": f"where({below}, 1000, 10000)", "poisson": 0},
        damage={"coefficient": 0},
        method={"degree": 2},
        boundaries={"bottom": {"displacement": [0, 0, 0]}, "top": {"traction": [0, 0, 1]}},
        time={"end": 1, "steps": 1},
    )
    assert run.boundary_displacement.sel(boundary="top", component="z")[0] == pytest.approx(0.5 / 1000 + 0.5 / 10000)


def test_solid_on_springs_carries_its_weight_and_a_pressure():
    loads = {"bottom": {"robin": {"beta": 500}}, "top": {"pressure": 2}}
    material = SOLID | {"poisson": 0}
    run = solve(mesh=geometry("cube", 0.5), material=material, damage=None, boundaries=loads, body_force=[0, 0, -3])
    assert run.reaction_force[-1].values == approx(np.array([[0, 0, 5], [0, 0, -2]]), abs=1e-8)
    assert run.boundary_displacement[-1].sel(boundary="bottom", component="z") == approx(-5 / 500)


def test_solid_on_one_mirror_keeps_its_three_free_motions_at_zero():
    loads = {"bottom": {"symmetry": True}, "top": {"force": [0, 0, 4]}}
    run = solve(mesh=geometry("cube", 0.5), material=SOLID, damage=None, boundaries=loads, time=ONE_STEP)
    expected = (run.points.values - [0.5, 0.5, 0]) * [-0.25, -0.25, 1] * 4 / 1000
    np.testing.assert_allclose(run.displacement[-1], expected, atol=1e-11)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mesh": {"file": "across.geo"}, "material": ROUND, "boundaries": {}}, "material.plane: .* crosses the axis"),
        ({"material": ROUND, "boundaries": {"top": {"displacement": [1, 0]}}}, "top.displacement: .* On the axis"),
        ({"material": ROUND, "boundaries": {"left": {"force": [0, 1]}}}, "left.force: acts on the axis"),
        ({"material": ROUND, "boundaries": {"right": {"symmetry": True}}}, "right.symmetry: is a cylinder"),
        ({"material": ROUND, "boundaries": {"top": {"force": [0, 1]}}}, "translation in y"),
        ({"material": ROUND | {"thickness": 2}}, "material.thickness: a body of revolution has none"),
        ({"mesh": geometry("cylinder", 5), "boundaries": {"inner": {"symmetry": True}}}, "symmetry: needs a flat"),
        ({"boundaries": {"top": {"symmetry": True, "pressure": 1}}}, "symmetry: stands alone"),
        ({"boundaries": {"top": {"force": [0, "x"]}}}, "force: is a total"),
        ({"body_force": [0, 0, 1]}, "body_force: expected two components"),
        ({"damage": {"rate": "z"}}, "uses z"),
        ({"mesh": geometry("cube", 1)}, "bottom.displacement: expected three components"),
        ({"mesh": geometry("cube", 1), "material": ROUND}, "material.plane: .* is a solid"),
        (
            {
                "mesh": geometry("cube", 1),
                "boundaries": {"left": {"force": [0, 1, 0]}, "right": {"force": [0, -1, 0]}},
            },
            "rotation about z",
        ),
    ],
)
def test_refused(changes, words):
    Path("across.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {-0.1, 0, 0, 1, 1};')
    with pytest.raises(kachanov.InputError, match=f"case.yaml: .*{words}"):
        solve(**changes)
