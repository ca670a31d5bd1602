"""The solver."""

from __future__ import annotations

import dataclasses
import threading
from contextlib import contextmanager
from typing import Any, Callable, Iterable, Iterator, Literal, NoReturn, Sequence

import numpy as np
import numpy.typing as npt
from scipy.sparse.linalg import LinearOperator

from . import _arrays, _core, _system
from ._arrays import Array, Sparse
from ._errors import Error, InvalidInput, NotConverged
from ._ranks import Ranks
from ._results import Report, Summary
from ._system import real_number, whole_number


def _krylov_options(rtol: object, max_iterations: object) -> str:
    text = "" if rtol is None else f"krylov.rtol={real_number(rtol, 'rtol')!r}\n"
    if max_iterations is not None:
        text += f"krylov.max_iterations={whole_number(max_iterations, 'max_iterations')}\n"
    return text


class Solver:
    """Solves A x = b for many right-hand sides, with a method that it chooses for the matrix.

        solver = septum.Solver(A, block_size=3, coordinates=xyz)
        x = solver.solve(b)

    It computes in float64 or complex128, keeps a copy of the matrix, and releases the GIL while it works. Threads
    that share a solver take turns. With a communicator, all ranks make each call together.

    Args:
        A: A square SciPy sparse matrix or array. With `comm`, this rank's rows with all their columns: rank 0 has
            the first rows, rank 1 the next, and so on.
        block_size: The number of interleaved fields. Left at 1, the fields are sought in the matrix.
        coordinates: One to three columns, and a row for each node or each unknown. They give elasticity its
            rigid-body modes.
        near_kernel: Vectors of little energy, one to a column.
        kernel: Vectors with A v = 0, one to a column. Constants need no declaring.
        fields: The field of each unknown, from 0.
        discrete_gradient: For edge elements, the sparse matrix from values at the vertices to their gradient.
        vertices: The coordinates of those vertices, one to a row.
        schur_approximation: For a saddle point, a sparse matrix like its Schur complement, such as the pressure's
            mass matrix.
        wavenumber: For complex waves, in place of the one that the matrix shows.
        rtol: A solve ends when |b - A x| <= rtol |b|. By default 1e-8.
        max_iterations: By default 1000.
        expected_solves: How many right-hand sides there will be, so that septum takes the least time for all.
        threads: With 0, all cores, or as many as OMP_NUM_THREADS says.
        options: Any of septum's solver options as text, such as "bddc.scaling=deluxe reuse.solutions=12". It must
            not repeat what a keyword sets.
        comm: A communicator of mpi4py.

    Raises:
        TypeError, InvalidInput: For wrong types; and for wrong shapes, options or values. The latter is a
            ValueError.
    """

    __module__ = "septum"

    def __init__(self, A: Sparse, *, block_size: int = 1, coordinates: npt.ArrayLike | None = None,
                 near_kernel: npt.ArrayLike | None = None, kernel: npt.ArrayLike | None = None,
                 fields: npt.ArrayLike | None = None, discrete_gradient: Sparse | None = None,
                 vertices: npt.ArrayLike | None = None, schur_approximation: Sparse | None = None,
                 wavenumber: float | None = None, rtol: float | None = None, max_iterations: int | None = None,
                 expected_solves: int | None = None, threads: int = 0, options: str = "", comm: Any = None) -> None:
        ranks = Ranks(comm)
        with ranks.together():
            source = A if isinstance(A, _Source) else _Source(lambda: _system.ASSEMBLED, A)
            form = source.form()
            data = form.read(source.data)
            if not isinstance(options, str):
                raise TypeError(f'options must be text such as "krylov.restart=30", not {type(options).__name__}')
            if "\0" in options:
                raise InvalidInput("options holds a null character")
            options += "\n[]\n" + _krylov_options(rtol, max_iterations)
            if expected_solves is not None:
                options += f"expected_solves={whole_number(expected_solves, 'expected_solves')}"
            layout = {"block_size": block_size, "threads": threads, **source.layout}
            declared = _system.declarations(
                fields=fields, coordinates=coordinates, near_kernel=near_kernel, kernel=kernel,
                discrete_gradient=discrete_gradient, vertices=vertices, schur_approximation=schur_approximation,
                wavenumber=wavenumber)
            matrix_options = " ".join(f"{key}={whole_number(value, key)}" for key, value in layout.items())
        self._recipe = _system.Recipe(form, ranks, matrix_options, declared, options)
        self._lock = threading.RLock()
        self._is_busy = False
        self._reports: tuple[Report, ...] = ()
        self._set_up(self._recipe.make_matrix(data), self._is_complex(data))

    @classmethod
    def from_elements(cls, elements: npt.ArrayLike | Sequence[npt.ArrayLike],
                      matrices: npt.ArrayLike | Sequence[npt.ArrayLike], block_size: int = 1, *,
                      fixed: npt.ArrayLike | None = None, subdomains: int = 0, **settings: Any) -> Solver:
        """From the matrices of finite elements, which gives the fastest solves.

        Args:
            elements: The nodes of each element in a row, counted from 0. For a mixed mesh, a list with such an
                array for each kind. With `comm`, each rank gives its own elements, with global node numbers.
            matrices: An array of the shape (elements, n, n), or a list of such arrays. Field f of an element's
                a-th node has the row a * block_size + f.
            block_size: The number of fields. Field f of node i is the unknown i * block_size + f.
            fixed: The unknowns with Dirichlet conditions, as indices or as a mask. A solve keeps the values that
                x0 has there, which are zeros by default, and ignores b there.
            subdomains: How many to make on this rank. With 0 septum chooses.
            **settings: The other keywords of `Solver`.
        """
        layout = {"subdomains": subdomains}
        source = _Source(lambda: _system.element_form(elements, block_size, fixed), matrices, layout)
        return cls(source, block_size=block_size, **settings)

    @classmethod
    def from_subdomains(cls, subdomains: Iterable[tuple[Sparse, npt.ArrayLike]], comm: Any = None,
                        **settings: Any) -> Solver:
        """From matrices whose sum is A.

        Args:
            subdomains: Pairs of a sparse matrix, assembled from one subdomain's elements alone, and the global
                index of each of its rows. Each rank gives any number.
            comm: A communicator of mpi4py. Vectors then hold the entries of `owned_indices`.
            **settings: The other keywords of `Solver`.
        """
        return cls(_Source(lambda: _system.SUBDOMAINS, subdomains), comm=comm, **settings)

    def solve(self, b: npt.ArrayLike, x0: npt.ArrayLike | None = None, *, rtol: float | None = None,
              max_iterations: int | None = None, monitor: Callable[[int, float], object] | None = None) -> Array:
        """Returns the x with A x = b, in the shape of b. If A has a null space, x is orthogonal to it.

        Args:
            b: A vector, or one in each column. It is not changed.
            x0: Where to start, in the shape of b; by default at zero. It is not changed.
            rtol, max_iterations: For this solve alone.
            monitor: Is called after each iteration with its number and the relative residual. What it raises ends
                the solve, as Ctrl-C does.

        Raises:
            NotConverged: If the tolerance was not met. It carries the report and the last iterate.
        """
        with self._turn():
            with self._recipe.ranks.together():
                loads = self._vectors(b, "b")
                start = None if x0 is None else self._vectors(x0, "x0")
                if start is not None and start.shape != loads.shape:
                    raise InvalidInput(f"x0 has the shape {start.shape}, and b the shape {loads.shape}")
                if monitor is not None and not callable(monitor):
                    raise TypeError(f"monitor must be callable, not {type(monitor).__name__}")
                options = _krylov_options(rtol, max_iterations)
                dtype = np.result_type(self._dtype, loads, loads if start is None else start)
                columns = self._columns(loads, dtype)
                x = np.zeros_like(columns) if start is None else self._columns(start, dtype).copy(order="F")
            rows, history, failure = self._solver.solve(_arrays.dense(columns, "b"), x, options, monitor)
            reports = [Report(*row, history=tuple(history) if len(rows) == 1 else ()) for row in rows]
            if dtype != self._dtype:
                half = len(reports) // 2
                reports = [_worst(pair) for pair in zip(reports[:half], reports[half:])]
            self._reports = tuple(reports)
            solution = self._shaped(x, dtype, loads.shape)
        if failure:
            raise NotConverged(failure, _worst(reports), solution)
        return solution

    def refresh(self, A: Any, policy: Literal["rebuild", "automatic", "keep"] | None = None) -> None:
        """Takes a new matrix for the same unknowns. After an error the solver is as it was.

        If the stored entries are the same as before, this keeps the symbolic work; if not, it is a new set-up.

        Args:
            A: In the form that the solver was made from: a sparse matrix, the list of subdomains, or the matrices
                of the same elements.
            policy: What becomes of the preconditioner. By default it is rebuilt. "automatic" keeps it for as long
                as that is cheaper, which suits values that drift.
        """
        recipe = self._recipe
        with self._turn():
            with recipe.ranks.together():
                data = recipe.form.read(A)
                if policy not in (None, "rebuild", "automatic", "keep"):
                    raise InvalidInput(f'policy is {policy!r}; it must be "rebuild", "automatic" or "keep"')
            try:
                recipe.form.refresh(self._matrix, data)
            except InvalidInput:
                # SciPy's arithmetic drops the entries that cancel. What is really wrong is raised again here.
                matrix = recipe.make_matrix(data)
                with recipe.ranks.together():
                    if not np.array_equal(_owned_indices(matrix), self._owned):
                        raise InvalidInput(f"the new matrix has {matrix.sizes()[0]} unknowns, which are not the "
                                           f"{len(self._owned)} of the old one; make a new Solver") from None
                self._set_up(matrix, self._is_complex(data))
            else:
                self._solver.refresh(self._matrix, "" if policy is None else f"refresh={policy}")

    @property
    def report(self) -> Report:
        """That of the last solve; for several columns, that of the worst."""
        if not self._reports:
            raise Error("there is no report before the first solve")
        return _worst(self._reports)

    @property
    def reports(self) -> tuple[Report, ...]:
        """One for each column of the last solve."""
        return self._reports

    @property
    def summary(self) -> Summary:
        """What the set-up has built, and why."""
        with self._turn():
            return Summary(*self._solver.summary())

    @property
    def preconditioner(self) -> LinearOperator:
        """The preconditioner alone, as the M of SciPy's iterations. It follows each refresh.

        `solve` is faster than such an iteration, since it can work on the subdomains' interface alone.
        """
        size = len(self._owned)
        return LinearOperator((size, size), matvec=self._precondition, matmat=self._precondition, dtype=self._dtype)

    @property
    def owned_indices(self) -> Array:
        """The global index of each entry of this rank's vectors, ascending.

        An index of several ranks' subdomains or elements belongs to the lowest of them.
        """
        return self._owned

    @property
    def partition(self) -> Array:
        """For each owned unknown, a subdomain that holds it. A method without subdomains gives the rank."""
        result = np.empty_like(self._owned)
        with self._turn():
            self._solver.partition(result)
        return result

    def __repr__(self) -> str:
        return f"<septum.Solver for {self._size} unknowns of {self._dtype}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver cannot be pickled or copied; make one from the matrix where it is needed")

    def _is_complex(self, data: Any) -> bool:
        return any(self._recipe.ranks.gather(self._recipe.form.is_complex(data)))

    def _set_up(self, matrix: _core.Matrix, is_complex: bool) -> None:
        self._solver = _core.Solver(matrix, self._recipe.solver_options)
        self._matrix = matrix
        self._dtype: np.dtype[Any] = np.dtype(np.complex128 if is_complex else np.float64)
        self._owned = _owned_indices(matrix)
        self._size = matrix.sizes()[1]

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._is_busy:
                raise Error("a solver cannot be used from inside its own solve")
            try:
                self._is_busy = True
                yield
            finally:
                self._is_busy = False

    def _vectors(self, given: object, name: str) -> Array:
        array, size = _arrays.numbers(given, name), len(self._owned)
        if array.ndim not in (1, 2) or len(array) != size:
            is_all = size == self._size and (size == 0 or self._owned[-1] == size - 1)
            hint = "" if is_all else "; a vector holds the entries of owned_indices"
            raise InvalidInput(f"{name} has the shape {array.shape}, where ({size},) or ({size}, k) is needed{hint}")
        return array

    def _columns(self, array: Array, dtype: np.dtype[Any]) -> Array:
        """As the library takes them. For a real matrix, complex vectors are two real ones each."""
        columns = array[:, np.newaxis] if array.ndim == 1 else array
        if dtype != self._dtype:
            columns = np.hstack([columns.real, columns.imag])
        return np.asfortranarray(columns, self._dtype)

    def _shaped(self, columns: Array, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        """The reverse of `_columns`."""
        if dtype != self._dtype:
            real, imaginary = np.hsplit(columns, 2)
            columns = real + 1j * imaginary
        return columns.reshape(shape)

    def _precondition(self, r: npt.ArrayLike) -> Array:
        with self._turn():
            with self._recipe.ranks.together():
                given = self._vectors(r, "r")
            dtype = np.result_type(self._dtype, given)
            columns = self._columns(given, dtype)
            if len(set(self._recipe.ranks.gather(columns.shape[1]))) > 1:
                raise InvalidInput("the ranks gave different numbers of vectors, or real and complex ones")
            z = np.empty_like(columns)
            for c in range(columns.shape[1]):
                self._solver.precondition(_arrays.dense(columns[:, c], "r"), z[:, c])
            return self._shaped(z, dtype, given.shape)


@dataclasses.dataclass
class _Source:
    """A matrix for the constructor in any form. The form is made late, so that all ranks hear of its errors."""

    form: Callable[[], _system.Form]
    data: object
    layout: dict[str, int] = dataclasses.field(default_factory=dict)


def _owned_indices(matrix: _core.Matrix) -> Array:
    indices = np.empty(matrix.sizes()[0], np.int64)
    matrix.owned_indices(indices)
    indices.flags.writeable = False
    return indices


def _worst(reports: Iterable[Report]) -> Report:
    return max(reports, key=lambda report: (not report.converged, report.relative_residual))


def solve(A: Sparse, b: npt.ArrayLike, x0: npt.ArrayLike | None = None, **settings: Any) -> Array:
    """Returns the x with A x = b, by the method that is fastest for one use of the matrix.

    Args:
        A: A square SciPy sparse matrix or array.
        b: A vector, or one in each column.
        x0: Where to start; by default at zero.
        **settings: The keywords of `Solver`.

    Raises:
        NotConverged: If the tolerance was not met. It carries the report and the last iterate.
    """
    with Ranks(settings.get("comm")).together():
        loads = _arrays.numbers(b, "b")
    if "expected_solves" not in str(settings.get("options")):
        settings.setdefault("expected_solves", max(loads.shape[1], 1) if loads.ndim == 2 else 1)
    return Solver(A, **settings).solve(loads, x0)
