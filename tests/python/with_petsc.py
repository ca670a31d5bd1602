"""Under mpiexec, with petsc4py: both of septum's PETSc types on each kind of matrix, against a direct solve."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc
from problems import Array, Cube, error, random
from scipy.sparse.linalg import spsolve

import septum.petsc

comm = PETSc.COMM_WORLD
cube = Cube.of(5, elastic=True)
SHIFT = 0.01


def vector(A: Any, values: Array) -> Any:
    v = A.createVecRight()
    v.array[:] = values[slice(*v.getOwnershipRange())]
    return v


def matrix(kind: str) -> tuple[Any, sp.csr_matrix]:
    """The ranks take the subdomains in reverse, so that PETSc and septum disagree on who owns what."""
    parts = [(K + SHIFT * sp.identity(len(i)), i) for K, i in cube.subdomains(comm.size)]
    whole = cube.assemble() + SHIFT * sp.diags(np.bincount(np.concatenate([i for _, i in parts])) * 1.0)
    K, indices = parts[comm.size - 1 - comm.rank]
    mapping = PETSc.LGMap().create(indices[::3].astype(PETSc.IntType) // 3, bsize=3, comm=comm)
    A = PETSc.Mat().createIS(cube.size, bsize=3, lgmapr=mapping, lgmapc=mapping, comm=comm)
    A.setISLocalMat(PETSc.Mat().createAIJ(K.shape, bsize=3, csr=(K.indptr, K.indices, K.data), comm=PETSc.COMM_SELF))
    A.assemble()
    if kind != "is":
        A = A.convert("aij").convert(kind)
    modes = np.linalg.qr(cube.rigid_body_modes())[0]
    A.setNearNullSpace(PETSc.NullSpace().create(vectors=[vector(A, mode) for mode in modes.T], comm=comm))
    return A, sp.csr_matrix(whole)


def check(kind: str, role: str) -> None:
    (A, whole), b = matrix(kind), random(cube.size)
    ksp = PETSc.KSP().create(comm)
    ksp.setOptionsPrefix(prefix := f"{kind}_{role}_")
    options = PETSc.Options(prefix)
    options["ksp_type"] = "cg"
    options[f"{role}_type"] = "python"
    options[f"{role}_python_type"] = "septum.petsc." + ("Krylov" if role == "ksp" else "Preconditioner")
    options[f"{role}_septum"] = "bddc.scaling=deluxe"
    ksp.setOperators(A)
    ksp.setTolerances(rtol=1e-11)
    ksp.setFromOptions()
    x = A.createVecRight()
    for factor in (1, 2):
        ksp.solve(vector(A, b), x)
        assert ksp.is_converged and ksp.its < 60
        assert error(factor * x.array, vector(A, spsolve(whole, b)).array) < 1e-7
        A.scale(2)
    context = (ksp if role == "ksp" else ksp.pc).getPythonContext()
    assert isinstance(context.solver, septum.Solver) and context.settings["options"] == "bddc.scaling=deluxe"
    assert ("BDDC" in context.solver.summary.method) == (kind == "is")
    ksp.setTolerances(max_it=1, rtol=1e-14)
    ksp.solve(vector(A, b), x)
    assert ksp.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT


if __name__ == "__main__":
    for kind in ("aij", "baij", "is"):
        check(kind, "ksp")
        check(kind, "pc")
