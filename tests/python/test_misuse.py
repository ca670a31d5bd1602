"""Wrong input raises an error that names the cause, and the process lives on."""

from __future__ import annotations

import copy
from typing import Any, Callable

import numpy as np
import pytest
import scipy.sparse as sp
from problems import Cube, error, laplacian, random

import septum
from septum import Solver, solve

A, b, cube = laplacian(4, 3), np.ones(12), Cube.of(2)


def changed(name: str, index: int, value: float) -> sp.csr_matrix:
    matrix = A.copy()
    getattr(matrix, name)[index] = value
    return matrix


CASES: list[tuple[Callable[[], Any], type[Exception], str]] = [
    (lambda: solve(A.toarray(), b), TypeError, "csr_array"),
    (lambda: solve(None, b), TypeError, "NoneType"),
    (lambda: solve(A, None), TypeError, "NoneType"),
    (lambda: solve(A, A), TypeError, "toarray"),
    (lambda: solve(A, ["a"] * 12), TypeError, "numbers"),
    (lambda: solve(A, b[1:]), ValueError, r"\(11,\)"),
    (lambda: solve(A, b[None]), ValueError, r"\(1, 12\)"),
    (lambda: solve(A, np.ones((12, 1, 1))), ValueError, "shape"),
    (lambda: solve(A, 1.0), ValueError, "shape"),
    (lambda: solve(A, np.ma.masked_less(np.arange(12), 1)), ValueError, "masked"),
    (lambda: solve(A, b, b[:, None]), ValueError, "x0"),
    (lambda: solve(A, b * np.nan), ValueError, "NaN|finite"),
    (lambda: solve(A, b, b * np.inf), ValueError, "NaN|finite"),
    (lambda: solve(A[:5], b), ValueError, "square"),
    (lambda: solve(changed("data", 3, np.nan), b), ValueError, "finite"),
    (lambda: solve(changed("indices", 3, 12), b), ValueError, "outside"),
    (lambda: solve(changed("indices", 3, -1), b), ValueError, "outside"),
    (lambda: solve(changed("indptr", 3, 10**9), b), ValueError, "decrease"),
    (lambda: solve(changed("indptr", 12, 10**9), b), ValueError, "corrupt"),
    (lambda: solve(A, b, rtol="small"), TypeError, "rtol"),
    (lambda: solve(A, b, rtol=-1), ValueError, "rtol"),
    (lambda: solve(A, b, rtol=np.nan), ValueError, "rtol"),
    (lambda: solve(A, b, block_size=1.5), TypeError, "block_size"),
    (lambda: solve(A, b, block_size=0), ValueError, "block_size"),
    (lambda: solve(A, b, threads=10**30), ValueError, "threads"),
    (lambda: solve(A, b, options="krylov.rtoll=1"), ValueError, "krylov.rtol"),
    (lambda: solve(A, b, options={"rtol": 1}), TypeError, "text"),
    (lambda: solve(A, b, options="\0"), ValueError, "null"),
    (lambda: solve(A, b, tol=1), TypeError, "tol"),
    (lambda: solve(A, b, comm=0), TypeError, "mpi4py"),
    (lambda: solve(laplacian(4, 3, wind=1), b, options="krylov_method=cg"), septum.UnsuitableMatrix, "symmetric"),
    (lambda: Solver(A, kernel=b), ValueError, "kernel"),
    (lambda: Solver(A, near_kernel=np.ones((5, 2))), ValueError, "5"),
    (lambda: Solver(A, coordinates=np.ones((12, 4))), ValueError, "4"),
    (lambda: Solver(A, coordinates=np.ones((12, 2), complex)), ValueError, "real"),
    (lambda: Solver(A, fields=b), TypeError, "integers"),
    (lambda: Solver(A, fields=[2**32] * 12), ValueError, "field"),
    (lambda: Solver(A, vertices=b), ValueError, "discrete_gradient"),
    (lambda: Solver(A).report, septum.Error, "first solve"),
    (lambda: Solver(A).refresh(A, "never"), ValueError, "policy"),
    (lambda: Solver(A).solve(b, monitor=1), TypeError, "callable"),
    (lambda: Solver(A).preconditioner @ (b * np.nan), ValueError, "NaN"),
    (lambda: copy.copy(Solver(A)), TypeError, "pickled"),
    (lambda: Solver.from_subdomains(A), TypeError, "pairs"),
    (lambda: Solver.from_subdomains([A]), TypeError, "pair"),
    (lambda: Solver.from_subdomains([(A, range(11))]), ValueError, "11 indices"),
    (lambda: Solver.from_subdomains([(A, range(-1, 11))]), ValueError, "negative"),
    (lambda: Solver.from_subdomains([(A, range(1, 13))]).solve(np.ones(13)), ValueError, "owned_indices"),
    (lambda: Solver.from_elements(cube.elements * 1.0, cube.matrices), TypeError, "integers"),
    (lambda: Solver.from_elements(cube.elements.T, cube.matrices), ValueError, "shape"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices, 3), ValueError, "12, 12"),
    (lambda: Solver.from_elements(cube.elements - 1, cube.matrices), ValueError, "node -1"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices * np.nan), ValueError, "NaN"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices, fixed=[27]), ValueError, "in no element"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices, fixed=[-1]), ValueError, "in no element"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices, fixed=[True]), ValueError, "mask"),
    (lambda: Solver.from_elements(cube.elements, cube.matrices).refresh(cube.assemble()), TypeError, "sparse"),
    (lambda: septum.plot_subdomains(Solver(A), np.ones((5, 2))), ValueError, "shape"),
]


@pytest.mark.parametrize("call, kind, words", CASES)
def test_the_error_names_the_cause(call: Callable[[], Any], kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words):
        call()


def test_random_damage_is_refused_or_solved() -> None:
    generator, solved = np.random.default_rng(1), 0
    for _ in range(300):
        name = generator.choice(["indices", "indptr", "data"])
        matrix = changed(name, generator.integers(len(getattr(A, name))), generator.integers(-3, 50))
        try:
            x = solve(matrix, random(12))
        except septum.Error:
            continue
        solved += 1
        assert error(matrix @ x, random(12)) < 1e-7
    assert 50 < solved < 250
