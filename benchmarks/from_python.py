"""Times septum from Python, beside PyAMG and SciPy's splu, on folders in the form that septum-bench reads.

    python from_python.py DIR [--systems a,b] [--solvers a,b] [--limit SECONDS]

Each solver runs in a process of its own, which is ended at the limit. A solve goes from zero to a relative residual
of 1e-8, and the fastest of several counts.
"""

from __future__ import annotations

import argparse
import multiprocessing
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any, Callable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

RTOL = 1e-8
MAX_ITERATIONS = 2000
#: A solve is repeated for about so many seconds.
REPEAT_SECONDS = 1

#: Takes the right-hand side, and returns the solution and the number of iterations.
Solve = Callable[[Any], "tuple[Any, int]"]


class System:
    def __init__(self, folder: Path) -> None:
        def optional(name: str) -> Any:
            return np.load(folder / f"{name}.npy") if (folder / f"{name}.npy").exists() else None

        self.A = scipy.sparse.csr_matrix(tuple(np.load(folder / f"{a}.npy") for a in ("data", "indices", "indptr")))
        self.b = np.load(folder / "rhs.npy")
        self.block_size = 1 if optional("block_size") is None else int(optional("block_size").item())
        self.near_kernel, self.kernel = optional("near_kernel"), optional("kernel")


def with_septum(system: System, **settings: Any) -> Solve:
    import septum
    solver = septum.Solver(system.A, block_size=system.block_size, near_kernel=system.near_kernel,
                           kernel=system.kernel, rtol=RTOL, **settings)
    return lambda b: (solver.solve(b), solver.report.iterations)


def with_cg(A: Any, M: Any) -> Solve:
    from pyamg.krylov import cg

    def solve(b: Any) -> tuple[Any, int]:
        residuals: list[float] = []
        return cg(A, b, tol=RTOL, maxiter=MAX_ITERATIONS, M=M, residuals=residuals)[0], len(residuals) - 1
    return solve


def with_aggregation(system: System, kind: str, **settings: Any) -> Solve:
    import pyamg
    A = system.A if system.block_size == 1 else system.A.tobsr((system.block_size, system.block_size))
    levels = getattr(pyamg, kind)(A, B=system.near_kernel, max_coarse=300, **settings)
    return with_cg(A, levels.aspreconditioner())


def with_classical(system: System, **settings: Any) -> Solve:
    import pyamg
    return with_cg(system.A, pyamg.ruge_stuben_solver(system.A, max_coarse=300, **settings).aspreconditioner())


def with_splu(system: System) -> Solve:
    factors = scipy.sparse.linalg.splu(system.A.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0,
                                       options={"SymmetricMode": True})
    return lambda b: (factors.solve(b), 1)


# One sweep down and one up is symmetric too, and costs half of PyAMG's default.
LIGHT = {"presmoother": ("block_gauss_seidel", {"sweep": "forward"}),
         "postsmoother": ("block_gauss_seidel", {"sweep": "backward"})}
SOLVERS: dict[str, Callable[[System], Solve]] = {
    "septum": with_septum,
    "septum-once": lambda s: with_septum(s, expected_solves=1),
    "septum-one-thread": lambda s: with_septum(s, threads=1),
    "aggregation": lambda s: with_aggregation(s, "smoothed_aggregation_solver", **LIGHT),
    "energy": lambda s: with_aggregation(s, "smoothed_aggregation_solver", smooth="energy", **LIGHT,
                                         strength=("symmetric", {"theta": 0.05})),
    "root-node": lambda s: with_aggregation(s, "rootnode_solver", strength="evolution", **LIGHT),
    "classical": lambda s: with_classical(s, **LIGHT),
    "jacobi": lambda s: with_cg(s.A, scipy.sparse.diags(1 / s.A.diagonal()).tocsr()),
    "splu": with_splu,
}


def measure(folder: Path, name: str, pipe: Connection) -> None:
    system = System(folder)
    __import__("septum" if name.startswith("septum") else "scipy" if name == "splu" else "pyamg")
    start = perf_counter()
    solve = SOLVERS[name](system)
    set_up = perf_counter() - start
    times: list[float] = []
    while not times or sum(times[1:]) + min(times) < REPEAT_SECONDS or (name.startswith("septum") and len(times) < 3):
        start = perf_counter()
        x, iterations = solve(system.b)
        times.append(perf_counter() - start)
    residual = np.linalg.norm(system.b - system.A @ x) / np.linalg.norm(system.b)
    # septum's first solve may make the preconditioner stronger, which belongs to the set-up.
    pipe.send(f"{iterations:10} {set_up + times[0] - min(times):8.2f} {min(times):8.3f} {residual:9.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--systems", help="by default, all folders")
    parser.add_argument("--solvers", default=",".join(SOLVERS), help="by default %(default)s")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solver (default: %(default)s)")
    given = parser.parse_args()
    folders = [given.suite / s for s in given.systems.split(",")] if given.systems else sorted(given.suite.iterdir())
    print(f"{'system':16} {'solver':18} iterations   set-up    solve  residual")
    for folder in folders:
        for name in given.solvers.split(","):
            result, pipe = multiprocessing.Pipe(duplex=False)
            process = multiprocessing.Process(target=measure, args=(folder, name, pipe))
            process.start()
            pipe.close()
            try:
                row = result.recv() if result.poll(given.limit) else f"over {given.limit:g} s"
            except EOFError:
                row = "failed"
            process.kill()
            process.join()
            print(f"{folder.name:16} {name:18} {row}", flush=True)


if __name__ == "__main__":
    main()
