"""Under mpiexec: each form against a direct solve, and an error on one rank raises on all."""

from __future__ import annotations

import numpy as np
import pytest
from mpi4py import MPI
from problems import Array, Cube, error, laplacian, random
from scipy.sparse.linalg import spsolve

import septum

comm = MPI.COMM_WORLD
is_last = comm.rank == comm.size - 1


def share(count: int) -> Array:
    """Rank 1 gets nothing."""
    shares = np.array_split(np.arange(count), comm.size - 1)
    shares.insert(1, np.arange(0))
    return shares[comm.rank]


def check(solver: septum.Solver, b: Array, x0: Array, expected: Array) -> None:
    own, whole = solver.owned_indices, np.zeros_like(expected)
    whole[own] = solver.solve(b[own], x0[own], rtol=1e-11)
    assert error(comm.allreduce(whole), expected) < 1e-8


def rows() -> None:
    A, b, own = laplacian(12, 11, 10, wind=1), random(1320, 2), share(1320)
    solver = septum.Solver(A[own], comm=comm)
    check(solver, b, 0 * b, spsolve(A, b))
    solver.refresh((1j * A if is_last else A)[own].tocsc())
    scale = np.where(np.arange(1320) < 660, 1, 1j)[:, None]
    check(solver, b, 0 * b, spsolve(A.astype(complex), b / scale))

    with pytest.raises(ValueError, match="shape"):
        solver.solve(b[own][:, 0] if not is_last else b)
    with pytest.raises(TypeError, match="sparse"):
        septum.Solver(None if is_last else A[own], comm=comm)
    with pytest.raises(ValueError, match="finite"):
        septum.Solver(A[own] * (np.nan if is_last else 1), comm=comm)
    with pytest.raises(ValueError, match="declared"):
        septum.Solver(A[own], comm=comm, near_kernel=b[own] if is_last else None)
    with pytest.raises(ValueError, match="right-hand sides"):
        solver.solve(b[own] if is_last else b[own][:, 0])
    with pytest.raises(ValueError, match="COMM_NULL"):
        septum.Solver(A, comm=MPI.COMM_NULL)


def subdomains() -> None:
    cube, exact = Cube.of(6), random(343)
    parts = cube.subdomains(6)
    solver = septum.Solver.from_subdomains([parts[k] for k in share(6)], comm)
    b = cube.assemble() @ exact
    check(solver, b, 0 * b, exact - exact.mean())
    with pytest.raises(ZeroDivisionError if is_last else septum.Error):
        solver.solve(b[solver.owned_indices], monitor=lambda step, residual: 1 / (not is_last))
    check(solver, b, 0 * b, exact - exact.mean())


def elements() -> None:
    cube = Cube.of(5, elastic=True)
    own, b, x0 = np.argsort(cube.points[cube.elements[:, 0], 1])[share(750)], random(648), random(648, seed=2)
    solver = septum.Solver.from_elements(cube.elements[own], cube.matrices[own], 3, fixed=cube.face, comm=comm)
    check(solver, b, x0, cube.solution(b, x0))
    with pytest.raises(ValueError, match="fixed on one rank"):
        septum.Solver.from_elements(cube.elements[own], cube.matrices[own], 3, fixed=[] if is_last else cube.face,
                                    comm=comm)


if __name__ == "__main__":
    rows()
    subdomains()
    elements()
