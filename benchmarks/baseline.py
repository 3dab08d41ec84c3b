"""The paper's scheme in plain DOLFINx, assembled at every step.

    python baseline.py MESH END STEPS [LOAD.csv]

MESH is 8x8 for the unit square, 8x8x8 for the unit cube, or a run file of Omega2 whose mesh is used. The
lower boundary is clamped and the upper one pulled by 0.5 t, or as the table says. A plane body is factorised
(MUMPS Cholesky) at every step, and a solid gets a new multigrid. Prints the last valid time, max d and the
H¹ norm of u. It shares no code with kachanov.
"""

import itertools
import sys

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc

LAMBDA, MU, COEFFICIENT, LIMIT = 121.15, 80.77, 5e-5, 0.999
OPTIONS = {
    2: {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"},
    3: {"ksp_type": "cg", "pc_type": "gamg", "ksp_rtol": 1e-9, "ksp_initial_guess_nonzero": True},
}


def domain_and_grips(name: str) -> tuple[mesh.Mesh, list]:
    if not name.endswith(".nc"):
        cells = list(map(int, name.split("x")))
        box = (mesh.create_unit_square if len(cells) == 2 else mesh.create_unit_cube)(MPI.COMM_SELF, *cells)
        return box, [lambda x, height=height: np.isclose(x[len(cells) - 1], height) for height in (0, 1)]
    import netCDF4

    with netCDF4.Dataset(name) as run:
        cells, points = np.array(run["triangles"][:], np.int64), np.array(run["points"][:])
    element = ufl.Mesh(basix.ufl.element("P", "triangle", 1, shape=(2,)))
    holes = [lambda x, y=y: np.hypot(x[0] - 0.5, x[1] - y) < 0.1 + 1e-6 for y in (0.2, 0.8)]
    return mesh.create_mesh(MPI.COMM_SELF, cells, element, points), holes


def mass_solver(matrix: PETSc.Mat, dimension: int) -> PETSc.KSP:
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(matrix)
    if dimension == 2:
        solver.setType("preonly")
        solver.pc.setType("cholesky")
        solver.pc.setFactorSolverType("mumps")
    else:
        solver.setType("cg")
        solver.pc.setType("jacobi")
        solver.setTolerances(rtol=1e-10)
    return solver


def rigid_motions(vectors: fem.FunctionSpace, matrix: PETSc.Mat) -> PETSc.NullSpace:
    points = matrix.createVecRight()
    points.array[:] = vectors.tabulate_dof_coordinates().ravel()
    return PETSc.NullSpace().createRigidBody(points)


def main(mesh_name: str, end: str, steps: str, table: str = "") -> None:
    domain, grips = domain_and_grips(mesh_name)
    history = np.loadtxt(table, delimiter=",").T if table else ([0, float(end)], [0, float(end) / 2])
    dimension = domain.geometry.dim
    vectors, scalars = fem.functionspace(domain, ("P", 1, (dimension,))), fem.functionspace(domain, ("P", 1))
    u, d, w = fem.Function(vectors), fem.Function(scalars), fem.Function(scalars)
    trial, test = (ufl.sym(ufl.grad(f(vectors))) for f in (ufl.TrialFunction, ufl.TestFunction))
    energy = (1 - d) * (LAMBDA * ufl.tr(trial) * ufl.tr(test) + 2 * MU * ufl.inner(trial, test)) * ufl.dx
    rest, pull = fem.Constant(domain, np.zeros(dimension)), fem.Constant(domain, np.zeros(dimension))
    held = [
        fem.dirichletbc(value, fem.locate_dofs_geometrical(vectors, grip), vectors)
        for value, grip in zip((rest, pull), grips, strict=True)
    ]
    options = OPTIONS[dimension]
    no_load = ufl.inner(rest, ufl.TestFunction(vectors)) * ufl.dx
    equilibrium = petsc.LinearProblem(energy, no_load, bcs=held, u=u, petsc_options=options, petsc_options_prefix="u")
    if dimension == 3:
        equilibrium.A.setNearNullSpace(rigid_motions(vectors, equilibrium.A))
        equilibrium.A.setOption(PETSc.Mat.Option.SPD, True)
    phi = ufl.TestFunction(scalars)
    mass = petsc.assemble_matrix(fem.form(ufl.TrialFunction(scalars) * phi * ufl.dx))
    mass.assemble()
    projection = mass_solver(mass, dimension)
    components = list(itertools.combinations_with_replacement(range(dimension), 2))
    strain_loads = [fem.form(ufl.sym(ufl.grad(u))[ij] * phi * ufl.dx) for ij in components]

    t, dt = 0.0, float(end) / int(steps)
    for _ in range(int(steps)):
        trace = squares = 0
        for (i, j), form in zip(components, strain_loads, strict=True):
            load = fem.assemble_vector(form)
            projection.solve(load.petsc_vec, w.x.petsc_vec)
            trace, squares = trace + (i == j) * w.x.array, squares + (1 + (i != j)) * w.x.array**2
        young = MU * (3 * LAMBDA + 2 * MU) / (LAMBDA + MU)
        equivalent = np.sqrt(young * (LAMBDA * trace**2 + 2 * MU * squares))
        damage = d.x.array + dt * COEFFICIENT * equivalent / (1 - d.x.array)
        if damage.max() >= LIMIT:
            break
        t, d.x.array[:] = t + dt, damage
        pull.value[-1] = np.interp(t, *history)
        equilibrium.solve()
    squares = fem.assemble_scalar(fem.form((ufl.inner(u, u) + ufl.inner(ufl.grad(u), ufl.grad(u))) * ufl.dx))
    print(t, d.x.array.max(), squares**0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
