"""The products of a step, against the matrix that DOLFINx assembles and against integrals by hand."""

import numpy as np
import pytest
from helpers import geometry, write_case

import kachanov
from kachanov.case.level import Level
from kachanov.fem.forms import Forms
from kachanov.fem.loads import Loads
from kachanov.fem.parallel import Ranks
from kachanov.fem.petsc import as_petsc
from kachanov.fem.space import Space
from kachanov.fem.stiffness import Stiffness
from kachanov.fem.subdomain import Subdomain
from kachanov.problem.meshing import level_mesh
from kachanov.problem.problem import Problem


def discretised(**keys):
    write_case(**keys)
    case = kachanov.load_case("case.yaml")
    problem = Problem(case, level_mesh(Level(case)))
    space = Space(problem.mesh, Ranks())
    return problem, space, Forms(space, problem.body)


@pytest.mark.parametrize("degree", [1, 2])
def test_force_and_gram_equal_the_assembled_matrix(degree):
    problem, space, forms = discretised(
        mesh=geometry("omega2", 0.3),
        material={"young": "100 + 50*x", "poisson": "0.2 + 0.1*y"},
        boundaries={"upper_hole": {"robin": {"beta": "90 + x"}}},
        method={"degree": degree},
    )
    size, random = 2 * space.owned, np.random.default_rng(0)
    loads = Loads(forms, problem.parts, problem.support)
    loads.at(0)
    loads.is_held[:] = False
    (zone,) = problem.zones
    subdomain = Subdomain(forms, zone.cells, zone.nodes(problem.mesh))
    stiffness = Stiffness([subdomain], loads, 1 - problem.case.damage.limit)
    stiffness.set_moduli([zone.lame(subdomain.quadrature_points)])
    basis = random.normal(size=(5, size))
    stiffness.set_basis(basis)
    stiffness.set_damage([random.choice([0, 0.5, 0.999], space.owned)])  # so rough that quadratics overshoot
    matrix, forces = stiffness.assemble(), np.empty_like(basis)
    for row, force in zip(basis, forces, strict=True):
        matrix.mult(as_petsc(row, matrix), as_petsc(force, matrix))
    assert np.array([stiffness.force(row) for row in basis]) == pytest.approx(forces, abs=1e-12 * abs(forces).max())
    assert stiffness.gram() == pytest.approx(basis @ forces.T, rel=1e-10)


@pytest.mark.parametrize("degree", [1, 2])
def test_linear_fields_on_the_unit_square(degree):
    _, space, forms = discretised(mesh=geometry("omega0", 0.25), method={"degree": degree})
    cells, (x, y) = forms.cells, space.own_points
    assert (cells.values(x + 4 * y) * forms.weights).sum() == pytest.approx(2.5)
    assert cells.loads(forms.weights) @ (x + 4 * y) == pytest.approx(2.5)
    strains = cells.strain_loads(forms.weights, np.column_stack([5 * x + 3 * y, 7 * x + y]).ravel())
    assert strains == pytest.approx(np.outer(cells.loads(forms.weights), [5 + 1, 5 - 1, 3 + 7]), abs=1e-12)
