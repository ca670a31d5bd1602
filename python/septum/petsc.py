"""septum for programs on petsc4py, such as those of FEniCSx and Firedrake.

Two of PETSc's options make septum the whole solver, which is the faster way:

    {"ksp_type": "python", "ksp_python_type": "septum.petsc.Krylov"}

Two others make it the preconditioner of PETSc's own iteration:

    {"pc_type": "python", "pc_python_type": "septum.petsc.Preconditioner"}

Both read the matrix's block size, null space and near null space, and follow its changes. A MATIS gives its
subdomains. The options ksp_septum and pc_septum take septum's own options as text.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ._arrays import Array, Sparse
from ._errors import InvalidInput, NotConverged
from ._solver import Solver

__all__ = ["Krylov", "Preconditioner"]


def _rows(A: Any) -> Sparse:
    if A.getType() not in (PETSc.Mat.Type.SEQAIJ, PETSc.Mat.Type.MPIAIJ):
        A = A.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())
    offsets, indices, values = A.getValuesCSR()
    return scipy.sparse.csr_matrix((values, indices, offsets), shape=(len(offsets) - 1, A.getSize()[1]))


def _subdomain(A: Any) -> tuple[Sparse, Array]:
    """That of a MATIS, whose map may repeat an index."""
    local = A.getISLocalMat()
    K = _rows(local)
    A.restoreISLocalMat(local)
    indices, places = np.unique(A.getLGMap()[0].getIndices(), return_inverse=True)
    entries = K.tocoo()
    return scipy.sparse.csr_matrix((entries.data, (places[entries.row], places[entries.col])),
                                   shape=(len(indices), len(indices))), indices


class _Layout:
    """Takes PETSc's vectors to septum's and back. For a MATIS, other ranks may own their entries."""

    def __init__(self, A: Any, indices: Array | None) -> None:
        self._scatter = None
        if indices is not None:
            self._own = PETSc.Vec().createSeq(len(indices), comm=PETSc.COMM_SELF)
            places = PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            self._scatter = PETSc.Scatter().create(A.createVecRight(), places, self._own, None)

    def take(self, vector: Any) -> Array:
        if self._scatter is None:
            return np.asarray(vector.array_r)
        self._scatter.scatter(vector, self._own)
        return np.array(self._own.array_r)

    def give(self, values: Array, vector: Any, mode: Any = PETSc.InsertMode.INSERT) -> None:
        if self._scatter is None:
            vector.array_w[:] = values
        else:
            self._own.array_w[:] = values
            self._scatter.scatter(self._own, vector, mode, PETSc.ScatterMode.REVERSE)

    def modes(self, A: Any, space: Any) -> Array | None:
        if not space:
            return None
        vectors = list(space.getVecs())
        if space.hasConstant():
            vectors.append(A.createVecRight())
            vectors[-1].set(1)
        return np.column_stack([self.take(vector) for vector in vectors]) if vectors else None


def _owned(A: Any, indices: Array) -> Array:
    """Those of this rank's indices that no lower rank has, which are the ones that septum will give it."""
    layout, highest, seniority = _Layout(A, indices), A.createVecRight(), A.comm.size - A.comm.rank
    highest.set(0)
    layout.give(np.full(len(indices), seniority), highest, PETSc.InsertMode.MAX)
    return np.asarray(indices[layout.take(highest).real == seniority])


class _Context:
    """What both of PETSc's Python types share: a solver that follows a matrix."""

    _option: str

    def __init__(self, **settings: Any) -> None:
        """`settings` are keywords of `septum.Solver`, for use with setPythonContext."""
        self.settings = settings
        #: The `septum.Solver`, once there is a matrix.
        self.solver: Solver | None = None
        self._pattern: tuple[int, int] | None = None
        self._state = -1

    def setFromOptions(self, owner: Any) -> None:
        text = PETSc.Options(owner.getOptionsPrefix()).getString(self._option, "")
        if text:
            self.settings["options"] = text
            self.solver = None

    def view(self, owner: Any, viewer: Any) -> None:
        if self.solver is not None and viewer.getType() == PETSc.Viewer.Type.ASCII:
            for line in str(self.solver.summary).splitlines():
                viewer.printfASCII(line + "\n")

    def _follow(self, A: Any) -> Solver:
        is_same = self._pattern == (A.id, A.getSize()[0])
        if self.solver is not None and is_same and self._state == A.stateGet():
            return self.solver
        is_split = A.getType() == PETSc.Mat.Type.IS
        data = [_subdomain(A)] if is_split else _rows(A)
        if self.solver is not None and is_same:
            self.solver.refresh(data)
        else:
            self.solver = None
            self._layout = _Layout(A, _owned(A, data[0][1]) if is_split else None)
            settings = {"block_size": A.getBlockSize(), "near_kernel": self._layout.modes(A, A.getNearNullSpace()),
                        "comm": A.comm.tompi4py(), **self.settings}
            make: Callable[..., Solver] = Solver
            if is_split:
                make = Solver.from_subdomains
            kernel = self._layout.modes(A, A.getNullSpace())
            try:
                self.solver = make(data, **{"kernel": kernel, **settings})
            except InvalidInput:
                if kernel is None:
                    raise
                # The preconditioning matrix may be a shifted one. The KSP removes the null space itself.
                self.solver = make(data, **settings)
        self._pattern, self._state = (A.id, A.getSize()[0]), A.stateGet()
        return self.solver


class Preconditioner(_Context):
    """The context of a PC of the type python."""

    _option = "pc_septum"

    def setUp(self, pc: Any) -> None:
        self._follow(pc.getOperators()[1])

    def apply(self, pc: Any, r: Any, z: Any) -> None:
        solver = self.solver or self._follow(pc.getOperators()[1])
        self._layout.give(solver.preconditioner @ self._layout.take(r), z)


class Krylov(_Context):
    """The context of a KSP of the type python. Its tolerances apply to the true residual, and its PC is unused."""

    _option = "ksp_septum"

    def create(self, ksp: Any) -> None:
        ksp.getPC().setType(PETSc.PC.Type.NONE)

    def setUp(self, ksp: Any) -> None:
        self._follow(ksp.getOperators()[0])

    def solve(self, ksp: Any, b: Any, x: Any) -> None:
        solver, reasons = self._follow(ksp.getOperators()[0]), PETSc.KSP.ConvergedReason
        rtol, atol, _, max_iterations = ksp.getTolerances()
        norm = b.norm()
        try:
            values = solver.solve(self._layout.take(b), self._layout.take(x), max_iterations=max_iterations,
                                  rtol=max(rtol, min(atol / norm, 0.5)) if norm > 0 else None,
                                  monitor=lambda step, residual: ksp.monitor(step, residual * norm))
            reason = reasons.CONVERGED_RTOL
        except NotConverged as failure:
            values = failure.x
            is_slow = failure.report.status == "max_iterations"
            reason = reasons.DIVERGED_MAX_IT if is_slow else reasons.DIVERGED_BREAKDOWN
        self._layout.give(values, x)
        ksp.setIterationNumber(solver.report.iterations)
        ksp.setResidualNorm(solver.report.relative_residual * norm)
        ksp.setConvergedReason(reason)
