"""Pictures of a solver's work. They need Matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt

from . import _arrays
from ._errors import InvalidInput
from ._results import Report
from ._solver import Solver

#: More points than this only hide each other, and take minutes to draw.
_MOST_POINTS = 100_000


def _new_axes(projection: str | None = None) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("septum's plots need Matplotlib; install it, or septum[plot]") from error
    return pyplot.figure().add_subplot(projection=projection)


def plot_convergence(solve: Solver | Report, ax: Any = None, **style: Any) -> Any:
    """Draws the residual after each iteration, and returns the axes.

    Args:
        solve: A solver, for its last solve, or a report such as that of NotConverged.
        ax: The axes of Matplotlib to draw on; by default those of a new figure.
        **style: For the line, such as label or color.
    """
    report = solve.report if isinstance(solve, Solver) else solve
    if report.iterations > 0 and not report.history:
        raise InvalidInput("only the solve of a single vector keeps its history")
    ax = _new_axes() if ax is None else ax
    ax.semilogy(np.arange(1, len(report.history) + 1), report.history, **{"marker": ".", **style})
    ax.set(xlabel="iteration", ylabel="relative residual")
    ax.locator_params(axis="x", integer=True)
    return ax


def plot_subdomains(solver: Solver, coordinates: npt.ArrayLike, ax: Any = None, **style: Any) -> Any:
    """Draws this rank's nodes in the colours of their subdomains, and returns the axes.

    Args:
        solver: A method without subdomains, such as multigrid, gives one colour.
        coordinates: Two or three columns, and a row for each unknown, or for each node of interleaved fields.
        ax: The axes of Matplotlib to draw on; by default those of a new figure.
        **style: For the points, such as s or cmap.
    """
    points, partition = _arrays.numbers(coordinates, "coordinates"), solver.partition
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) == 0 or len(partition) % len(points) != 0:
        raise InvalidInput(f"coordinates has the shape {points.shape}; it needs two or three columns, and a row for "
                           f"each of the {len(partition)} unknowns or for each of their nodes")
    homes = partition[::len(partition) // len(points)]
    shown = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
    ax = _new_axes("3d" if points.shape[1] == 3 else None) if ax is None else ax
    ax.scatter(*points[shown].T, c=homes[shown] % 20, **{"cmap": "tab20", "s": 8, "linewidths": 0, **style})
    count = len(np.unique(homes))
    ax.set_title(f"{count} subdomains" if count > 1 else "no subdomains")
    if points.shape[1] == 2:
        ax.set_aspect("equal")
    return ax
