"""A cube in scikit-fem that is held at one face and pulled at the other. septum gets the element matrices.

    python skfem_elasticity.py [CELLS]

Up to 20,000 unknowns the answer is checked against scikit-fem's direct solve; above, against CG with PyAMG.
"""

from __future__ import annotations

import sys
from time import perf_counter

import numpy as np
from skfem import Basis, ElementTetP1, ElementVector, MeshTet, condense, solve, solver_iter_pcg
from skfem.models.elasticity import lame_parameters, linear_elasticity

import septum

mesh = MeshTet.init_tensor(*3 * [np.linspace(0, 1, 1 + int(sys.argv[1]) if sys.argv[1:] else 13)])
basis = Basis(mesh, ElementVector(ElementTetP1()), intorder=1)
stiffness = linear_elasticity(*lame_parameters(1e3, 0.3)).elemental(basis)
held, pulled = basis.get_dofs(lambda x: x[0] == 0), basis.get_dofs(lambda x: x[0] == 1)
fixed = np.concatenate([held.all(), pulled.all()])
boundary_values = basis.zeros()
boundary_values[pulled.all("u^1")] = 0.3

start = perf_counter()
solver = septum.Solver.from_elements(mesh.t.T, stiffness.tolocal(), block_size=3, fixed=fixed, coordinates=mesh.p.T)
ready = perf_counter()
u = solver.solve(basis.zeros(), x0=boundary_values)
print(f"septum: set-up {ready - start:.2f} s, solve {perf_counter() - ready:.2f} s, {solver.report}")

start = perf_counter()
A, b, x, free = condense(stiffness.tocsr(), x=boundary_values, D=fixed)
method = None
if basis.N > 20_000:
    from pyamg import smoothed_aggregation_solver
    modes = [np.tile(axis, mesh.nvertices) for axis in np.eye(3)]
    modes += [np.cross(axis, mesh.p.T).ravel() for axis in np.eye(3)]
    multigrid = smoothed_aggregation_solver(A.tobsr((3, 3)), np.column_stack(modes)[free])
    method = solver_iter_pcg(M=multigrid.aspreconditioner(), rtol=1e-8)
ready = perf_counter()
expected = solve(A, b, x, free, solver=method)
print(f"scikit-fem: set-up {ready - start:.2f} s, solve {perf_counter() - ready:.2f} s")

difference = np.linalg.norm(u - expected) / np.linalg.norm(expected)
print(f"{basis.N} unknowns, relative difference {difference:.1e}")
sys.exit(0 if difference < 1e-6 else 1)
