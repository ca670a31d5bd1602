"""septum beside the rest of a Python process: signals, threads and forks."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from problems import Array, Cube, error, laplacian, random

import septum

A, b = laplacian(25, 25, 25), random(15625)


def endless_solver() -> septum.Solver:
    """Each step of this one gains next to nothing, but never nothing."""
    return septum.Solver(laplacian(100000), max_iterations=10**9, threads=1,
                         options="krylov_method=stationary schwarz.subdomains=1000 schwarz.coarse=none")


def test_another_thread_runs_during_a_solve_and_ctrl_c_ends_it() -> None:
    solver = endless_solver()
    # A shell's background job starts with SIGINT ignored, and the solve would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer needs the GIL, which the solve would never give up by itself.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(1 + random(100000))
    with pytest.raises(septum.NotConverged):
        solver.solve(random(100000), max_iterations=2)


def test_what_a_monitor_raises_ends_a_solve_of_several_columns() -> None:
    cube = Cube.of(6)
    solver = septum.Solver.from_elements(cube.elements, cube.matrices, fixed=cube.face, subdomains=8)
    with pytest.raises(ZeroDivisionError):
        solver.solve(random(cube.size, 4), monitor=lambda step, residual: 1 / 0)
    with pytest.raises(septum.Error, match="inside its own solve"):
        solver.solve(random(cube.size), monitor=lambda step, residual: solver.summary)
    solver.solve(random(cube.size, 4))
    assert solver.report.converged


def test_threads_share_a_solver_or_have_their_own_beside_blas() -> None:
    shared, dense = septum.Solver(A), random(300, 300)

    def work(k: int) -> float:
        solver = shared if k % 2 else septum.Solver(A)
        assert (dense @ dense).shape == dense.shape
        return error(A @ solver.solve(k * b), k * b)

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(work, range(1, 9))) <= 1e-8


def solve_all_forms(k: int) -> Array:
    cube = Cube.of(10)
    septum.Solver.from_elements(cube.elements, cube.matrices, fixed=cube.face, threads=2).solve(random(cube.size))
    septum.solve(laplacian(60, 60), random(3600), threads=2)
    return septum.Solver(A, threads=2).solve(k * b)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux alone")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent() -> None:
    x = solve_all_forms(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert error(pool.apply_async(solve_all_forms, (2,)).get(timeout=300), 2 * x) < 1e-7
