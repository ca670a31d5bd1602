"""The forms in which a matrix is given, and what is declared beside it."""

from __future__ import annotations

import numbers
from typing import Any, Callable, NamedTuple

import numpy as np

from . import _arrays, _core
from ._errors import InvalidInput
from ._ranks import Ranks


class Form(NamedTuple):
    """How to read a user's matrix, and how to hand what was read to the library."""

    read: Callable[[Any], Any]
    is_complex: Callable[[Any], bool]
    make: Callable[[Any, str, int], _core.Matrix]
    refresh: Callable[[_core.Matrix, Any], None]


def _has_complex_format(data: Any) -> bool:
    return bool(data.format & _core.COMPLEX)


ASSEMBLED = Form(lambda A: _arrays.compressed(A, "A"), _has_complex_format, _core.Matrix.from_csr,
                 _core.Matrix.refresh_csr)

SUBDOMAINS = Form(_arrays.parts, lambda parts: any(_has_complex_format(part.matrix) for part in parts),
                  _core.Matrix.from_subdomains, _core.Matrix.refresh_subdomains)


def element_form(elements: object, block_size: object, fixed: object) -> Form:
    """It reads the matrices of these elements."""
    kinds, fields = _arrays.connectivity(elements), whole_number(block_size, "block_size")
    if fields < 1:
        raise InvalidInput(f"block_size is {fields}; it must be at least 1")
    unknowns = _arrays.fixed_unknowns(fixed, fields * (1 + max(int(kind.max(initial=-1)) for kind in kinds)))
    return Form(lambda matrices: _arrays.elements(kinds, matrices, fields, unknowns), _has_complex_format,
                _core.Matrix.from_elements, _core.Matrix.refresh_elements)


def whole_number(value: object, name: str) -> int:
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return int(value)


def real_number(value: object, name: str) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    return float(value)


class Declaration(NamedTuple):
    """A call on a new matrix."""

    function: Callable[..., None]
    arguments: tuple[Any, ...]


def declarations(*, fields: Any, coordinates: Any, near_kernel: Any, kernel: Any, discrete_gradient: Any,
                 vertices: Any, schur_approximation: Any, wavenumber: Any) -> list[Declaration]:
    """For those that are not None, in an order in which the library can take them."""
    matrix, result = _core.Matrix, []
    if fields is not None:
        result.append(Declaration(matrix.set_fields, (_arrays.integers(fields, "fields"),)))
    for function, array, name in ((matrix.set_coordinates, coordinates, "coordinates"),
                                  (matrix.set_near_kernel, near_kernel, "near_kernel"),
                                  (matrix.set_kernel, kernel, "kernel")):
        if array is not None:
            result.append(Declaration(function, (_arrays.dense(array, name),)))
    if discrete_gradient is not None:
        points = _arrays.dense(np.empty((0, 0)) if vertices is None else vertices, "vertices")
        gradient = _arrays.compressed(discrete_gradient, "discrete_gradient")
        result.append(Declaration(matrix.set_discrete_gradient, (gradient, points)))
    elif vertices is not None:
        raise InvalidInput("vertices belongs to discrete_gradient; for the places of the unknowns, use coordinates")
    if schur_approximation is not None:
        approximation = _arrays.compressed(schur_approximation, "schur_approximation")
        result.append(Declaration(matrix.set_schur_approximation, (approximation,)))
    if wavenumber is not None:
        result.append(Declaration(matrix.set_wavenumber, (real_number(wavenumber, "wavenumber"),)))
    return result


class Recipe(NamedTuple):
    """All that is needed to make a solver from a matrix of one form."""

    form: Form
    ranks: Ranks
    matrix_options: str
    declared: list[Declaration]
    solver_options: str

    def make_matrix(self, data: Any) -> _core.Matrix:
        """Collective."""
        matrix = self.form.make(data, self.matrix_options, self.ranks.handle)
        if len(set(self.ranks.gather(tuple(call.function.__name__ for call in self.declared)))) > 1:
            raise InvalidInput("the ranks declared different things; a rank without unknowns passes empty arrays")
        for call in self.declared:
            call.function(matrix, *call.arguments)
        return matrix
