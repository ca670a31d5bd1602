"""Poisson's equation in FEniCSx with quadratic elements. Two of PETSc's options put septum in.

    mpiexec -n 2 python fenicsx_poisson.py [CELLS]

Up to 20,000 unknowns the answer is checked against MUMPS; above, against CG with BoomerAMG.
"""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI
from petsc4py import PETSc

SEPTUM = {"ksp_type": "python", "ksp_python_type": "septum.petsc.Krylov", "ksp_rtol": 1e-8}
DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
MULTIGRID = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned", "ksp_rtol": 1e-8, "pc_type": "hypre",
             "pc_hypre_boomeramg_strong_threshold": 0.5, "pc_hypre_boomeramg_coarsen_type": "HMIS",
             "pc_hypre_boomeramg_interp_type": "ext+i", "pc_hypre_boomeramg_P_max": 4, "pc_hypre_boomeramg_agg_nl": 1}

PETSc.Log.begin()
comm = MPI.COMM_WORLD
cube = mesh.create_unit_cube(comm, *3 * [int(sys.argv[1]) if sys.argv[1:] else 10])
V = fem.functionspace(cube, ("Lagrange", 2))
ends = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 0) | np.isclose(x[0], 1))
u, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(cube)
a = ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
L = 10 * ufl.exp(-50 * ((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2)) * v * ufl.dx + ufl.sin(5 * x[0]) * v * ufl.ds


def solve(name: str, options: dict[str, Any]) -> Any:
    problem = LinearProblem(a, L, bcs=[fem.dirichletbc(0.0, ends, V)], petsc_options_prefix=name,
                            petsc_options={"ksp_error_if_not_converged": True, **options})
    with PETSc.Log.Stage(name) as stage:
        solution = problem.solve()
    set_up = sum(PETSc.Log.Event(step).getPerfInfo(stage.id)["time"] for step in ("KSPSetUp", "PCSetUp"))
    start = perf_counter()
    problem.solver.solve(problem.b, problem.x)
    again = perf_counter() - start
    if comm.rank == 0:
        print(f"{name}: set-up {set_up:.2f} s, solve {again:.2f} s, {problem.solver.its} iterations")
    return solution.x.petsc_vec.copy()


unknowns = V.dofmap.index_map.size_global
found, expected = solve("septum", SEPTUM), solve("petsc", DIRECT if unknowns <= 20_000 else MULTIGRID)
difference = (found - expected).norm() / expected.norm()
if comm.rank == 0:
    print(f"{unknowns} unknowns, relative difference {difference:.1e}")
sys.exit(0 if difference < 1e-6 else 1)
