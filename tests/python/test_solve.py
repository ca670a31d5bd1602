"""Solutions against SciPy's direct solver."""

from __future__ import annotations

import pickle
import tracemalloc
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from problems import Cube, error, laplacian, random
from scipy.sparse.linalg import bicgstab, cg, gmres, spsolve

import septum

ITERATIVE = "schwarz.subdomains=8"


@pytest.mark.parametrize("kind", ["matrix", "array"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
def test_each_sparse_type(form: str, kind: str) -> None:
    A, b = laplacian(7, 6, wind=2), random(42)
    assert error(septum.solve(getattr(sp, f"{form}_{kind}")(A), b), spsolve(A, b)) < 1e-7


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float32, np.float64, np.longdouble, np.complex64])
def test_each_dtype(dtype: Any) -> None:
    A, b = laplacian(7, 6), np.arange(42)
    x = septum.solve(A.astype(dtype), b.astype(dtype))
    assert x.dtype == (np.complex128 if dtype == np.complex64 else np.float64)
    assert error(x, spsolve(A, b)) < 1e-7


def test_wide_unsorted_and_repeated_indices() -> None:
    A = sp.csr_matrix(([1.0, 2, 2, 1, 3], [1, 0, 0, 0, 1], [0, 3, 5]))
    A.indptr = A.indptr.astype(np.int64)
    assert error(septum.solve(A, [5, 4]), np.ones(2)) < 1e-12
    assert list(A.indices) == [1, 0, 0, 0, 1]


def test_right_hand_sides_in_any_layout_stay_as_they_are() -> None:
    A, B = laplacian(9, 8), random(72, 6)
    solver, expected = septum.Solver(A, options=ITERATIVE, rtol=1e-11), spsolve(A, B)
    B.flags.writeable = False
    for chosen in (0, slice(0, 1), slice(None), slice(None, None, -2)):
        for layout in (B, np.asfortranarray(B), B.astype(">f8")):
            assert error(solver.solve(layout[:, chosen]), expected[:, chosen]) < 1e-9
    assert len(solver.reports) == 3
    assert solver.report.relative_residual == max(report.relative_residual for report in solver.reports)
    assert solver.solve(B[:, :0]).shape == (72, 0)


def test_real_and_complex_mix() -> None:
    A, b = laplacian(9, 8), random(72, 2) + 1j * random(72, 2, seed=2)
    Z = A + 0.5j * sp.identity(72)
    solver = septum.Solver(A)
    assert error(solver.solve(b), spsolve(A.astype(complex), b)) < 1e-7
    assert len(solver.reports) == 2
    assert error(septum.solve(Z, b.real), spsolve(Z, b.real.astype(complex))) < 1e-7
    solver.refresh(Z)
    assert error(solver.solve(b), spsolve(Z, b)) < 1e-7
    solver.refresh(A)
    assert error(solver.solve(b.real), spsolve(A, b.real)) < 1e-7


def test_the_report_tells_the_true_residual_and_its_history() -> None:
    A, b = laplacian(30, 30), random(900)
    solver = septum.Solver(A, options=ITERATIVE)
    heard: list[float] = []
    x = solver.solve(b, rtol=1e-5, monitor=lambda step, residual: heard.append(residual))
    report = solver.report
    assert report.converged and report.status == "converged"
    assert report.relative_residual == pytest.approx(error(A @ x, b), rel=1e-6)
    assert 1e-8 < report.relative_residual <= 1e-5
    assert list(report.history) == heard and len(heard) == report.iterations
    start = x.copy()
    solver.solve(b, start, rtol=1e-5)
    assert solver.report.iterations == 0
    assert error(A @ solver.solve(b, start), b) <= 1e-8
    assert np.array_equal(start, x)
    assert solver.summary.unknowns == 900 and solver.summary.method in str(solver.summary)
    assert set(solver.partition) == set(range(8))


def test_a_failure_carries_its_report_and_iterate() -> None:
    A, b = laplacian(30, 30), random(900)
    with pytest.raises(septum.NotConverged, match="iteration limit") as caught:
        septum.solve(A, b, options=ITERATIVE, max_iterations=3)
    failure = pickle.loads(pickle.dumps(caught.value))
    assert (failure.report.status, failure.report.iterations) == ("max_iterations", 3)
    assert failure.report.relative_residual == pytest.approx(error(A @ failure.x, b))


def test_a_singular_matrix() -> None:
    cube = Cube.of(4, elastic=True)
    A, modes = cube.assemble(), cube.rigid_body_modes()
    solver, b = septum.Solver(A, kernel=modes), A @ random(cube.size)
    assert solver.summary.kernel_dimension == 6
    assert error(solver.solve(b), np.linalg.pinv(A.toarray(), 1e-10) @ b) < 1e-6
    with pytest.raises(septum.NotConverged, match="outside its range"):
        solver.solve(b + modes[:, 0])


@pytest.mark.parametrize("order", ["C", "F"])
def test_coordinates_give_the_rigid_body_modes(order: Any) -> None:
    cube = Cube.of(4, elastic=True)
    for declared in ({"coordinates": np.array(cube.points, order=order), "block_size": 3},
                     {"coordinates": cube.points, "fields": np.arange(cube.size) % 3},
                     {"near_kernel": np.array(cube.rigid_body_modes(), order=order)}):
        assert septum.Solver(cube.assemble(), **declared).summary.kernel_dimension == 6


def test_a_saddle_point_and_edge_elements() -> None:
    n = 12
    D = sp.diags([-1.0, 1.0], [0, 1], (n - 1, n))
    G = sp.vstack([sp.kron(D, sp.identity(n)), sp.kron(sp.identity(n), D)]).tocsr()
    curl = sp.hstack([-sp.kron(sp.identity(n - 1), D), sp.kron(D, sp.identity(n - 1))])
    points = np.argwhere(np.ones((n, n)))
    maxwell = (curl.T @ curl + 0.01 * sp.identity(G.shape[0])).tocsr()
    darcy = sp.bmat([[sp.identity(G.shape[0]), G[:, 1:]], [G[:, 1:].T, None]]).tocsr()
    for A, declared in ((maxwell, {"discrete_gradient": G, "vertices": points}),
                        (darcy, {"schur_approximation": G[:, 1:].T @ G[:, 1:]})):
        b = random(A.shape[0])
        assert error(septum.Solver(A, rtol=1e-11, **declared).solve(b), spsolve(A, b)) < 1e-7


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("factor", [1, 1 + 1j])
def test_elements_with_fixed_unknowns(elastic: bool, factor: complex) -> None:
    cube = Cube.of(5, elastic)
    cube.matrices = factor * cube.matrices
    b, x0 = random(cube.size, 2), random(cube.size, 2, seed=2)
    solver = septum.Solver.from_elements(cube.elements, cube.matrices, cube.block_size, fixed=cube.face, subdomains=6,
                                         coordinates=cube.points, rtol=1e-11)
    assert solver.summary.subdomains == 6 == len(set(solver.partition))
    x = solver.solve(b, x0)
    assert error(x, cube.solution(b, x0)) < 1e-8
    assert np.array_equal(x[cube.face], x0[cube.face])
    cube.matrices = cube.matrices * (1 + np.arange(len(cube.elements)) % 7)[:, None, None]
    solver.refresh(cube.matrices)
    assert error(solver.solve(b[:, 0]), cube.solution(b[:, 0], np.zeros(cube.size))) < 1e-8


def test_mixed_elements_and_a_mask() -> None:
    cube = Cube.of(4)
    springs, spring = np.array([[30, 90], [31, 124]]), np.array([[1.0, -1], [-1, 1]])
    solver = septum.Solver.from_elements([cube.elements, springs], [cube.matrices, np.array([spring, spring])],
                                         fixed=cube.points[:, 0] == 0)
    A, b = cube.assemble().toarray(), random(cube.size)
    for nodes in springs:
        A[np.ix_(nodes, nodes)] += spring
    assert error(solver.solve(b)[25:], np.linalg.solve(A[25:, 25:], b[25:])) < 1e-6


def test_subdomains_with_indices_beyond_32_bits() -> None:
    cube = Cube.of(5)
    A, parts = cube.assemble(), [(K, indices.astype(np.int64) + 2**40) for K, indices in cube.subdomains(4)]
    solver, exact = septum.Solver.from_subdomains(parts, rtol=1e-11), random(cube.size)
    assert np.array_equal(solver.owned_indices, np.arange(cube.size) + 2**40)
    assert error(solver.solve(A @ exact), exact - exact.mean()) < 1e-8
    solver.refresh([(2 * K, indices) for K, indices in parts])
    assert error(2 * solver.solve(A @ exact), exact - exact.mean()) < 1e-8


def test_refresh() -> None:
    A, b = laplacian(20, 20), random(400)
    solver = septum.Solver(A, options=ITERATIVE, rtol=1e-11)
    solver.refresh(A + 0.1 * sp.identity(400), "keep")
    assert "lag" in str(solver.summary)
    assert error(solver.solve(b), spsolve(A + 0.1 * sp.identity(400), b)) < 1e-8
    solver.refresh(A @ A + A)
    broken = A.copy()
    broken.data[3] = np.nan
    for wrong, words in ((broken, "finite"), (laplacian(5, 5), "25 unknowns")):
        with pytest.raises(ValueError, match=words):
            solver.refresh(wrong)
    assert error(solver.solve(b), spsolve(A @ A + A, b)) < 1e-8


@pytest.mark.parametrize("iteration, wind, options", [(cg, 0, ""), (cg, 0, "bddc.scaling=deluxe"), (gmres, 3, ""),
                                                      (bicgstab, 3, ITERATIVE)])
def test_the_preconditioner_serves_scipy(iteration: Any, wind: float, options: str) -> None:
    A, b = laplacian(30, 30, 20, wind=wind), random(18000)
    steps: list[object] = []
    extra = {"callback_type": "pr_norm"} if iteration is gmres else {}
    M = septum.Solver(A, options=options).preconditioner
    x, info = iteration(A, b, M=M, atol=0, callback=steps.append, **extra)
    assert info == 0 and error(A @ x, b) < 2e-5
    assert len(steps) < 25


def test_the_preconditioner_is_one_for_the_matrix_as_given() -> None:
    scale = sp.diags(10.0 ** (np.arange(42) % 9))
    A, R = scale @ laplacian(7, 6) @ scale, random(42, 2) + 1j
    assert error(septum.Solver(A).preconditioner @ R, spsolve(A.astype(complex), R)) < 1e-5


def test_a_solve_copies_neither_the_matrix_nor_b() -> None:
    A, b = laplacian(200, 200), random(40000)
    tracemalloc.start()
    x = septum.Solver(A).solve(b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * x.nbytes  # x, and the owned indices


def test_plots() -> None:
    pytest.importorskip("matplotlib").use("Agg")
    cube = Cube.of(4, elastic=True)
    solver = septum.Solver.from_elements(cube.elements, cube.matrices, 3, fixed=cube.face, subdomains=4)
    solver.solve(random(cube.size))
    assert tuple(septum.plot_convergence(solver).lines[0].get_ydata()) == solver.report.history != ()
    for points in (cube.points, cube.points[:, :2]):
        axes = septum.plot_subdomains(solver, points)
        axes.figure.canvas.draw()
        assert len(set(axes.collections[0].get_array())) == 4
