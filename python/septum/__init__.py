"""Fast solvers for large sparse linear systems, with every choice made for you.

    x = septum.solve(A, b)        # once

    solver = septum.Solver(A)     # for many right-hand sides
    x = solver.solve(b)
"""

from . import _core
from ._errors import Error, InvalidInput, NotConverged, UnsuitableMatrix
from ._plots import plot_convergence, plot_subdomains
from ._results import Report, Summary
from ._solver import Solver, solve

__version__: str = _core.VERSION

#: Whether this build takes communicators of more than one rank.
has_mpi: bool = _core.HAS_MPI

__all__ = [
    "Error", "InvalidInput", "NotConverged", "Report", "Solver", "Summary", "UnsuitableMatrix", "has_mpi",
    "plot_convergence", "plot_subdomains", "solve",
]
