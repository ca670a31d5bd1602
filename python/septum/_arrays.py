"""Checks a user's arrays, and brings them into the forms that the C interface reads.

An array that has such a form already is not copied. The extension trusts what comes from here: its types, its
layout and its lengths. The values are checked by the library.
"""

from __future__ import annotations

from typing import Any, Iterable, NamedTuple

import numpy as np
import numpy.typing as npt
import scipy.sparse

from . import _core
from ._errors import InvalidInput

Array = npt.NDArray[Any]
#: Any of SciPy's sparse matrices or arrays.
Sparse = Any


class Dense(NamedTuple):
    format: int
    rows: int
    columns: int
    values: Array


class Compressed(NamedTuple):
    format: int
    rows: int
    columns: int
    offsets: Array
    indices: Array
    values: Array


class Part(NamedTuple):
    matrix: Compressed
    indices: Array


class Elements(NamedTuple):
    format: int
    offsets: Array
    nodes: Array
    matrices: Array
    fixed: Array


def _array(given: object, name: str, kinds: str, contents: str) -> Array:
    if scipy.sparse.issparse(given):
        raise TypeError(f"{name} is sparse, and must be a dense array; use its toarray()")
    if isinstance(given, np.ma.MaskedArray) and np.ma.count_masked(given) > 0:  # type: ignore[no-untyped-call]
        raise InvalidInput(f"{name} has masked entries; fill them in")
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise InvalidInput(f"{name} is no rectangular array: {error}") from None
    if array.dtype.kind not in kinds and array.size > 0:
        held = array.dtype if array.ndim > 0 else type(given).__name__
        raise TypeError(f"{name} must be an array of {contents}, not of {held}")
    return array


def _packed(array: Array, dtype: npt.DTypeLike) -> Array:
    return np.require(array, dtype, ["C", "A"])


def numbers(given: object, name: str) -> Array:
    """As float64 or complex128, in any layout."""
    array = _array(given, name, "biufc", "real or complex numbers")
    return np.require(array, np.complex128 if array.dtype.kind == "c" else np.float64, ["A"])


def integers(given: object, name: str, ndim: int = 1) -> Array:
    """As int64, row after row."""
    array = _array(given, name, "iu", "integers")
    if array.ndim != ndim:
        raise InvalidInput(f"{name} has the shape {array.shape}, and must be {ndim}-dimensional")
    return _packed(array, np.int64)


def _scalar_format(values: Array) -> int:
    return _core.COMPLEX if values.dtype.kind == "c" else 0


def dense(given: object, name: str) -> Dense:
    """A vector counts as one column."""
    array = numbers(given, name)
    if array.ndim not in (1, 2):
        raise InvalidInput(f"{name} has the shape {array.shape}, and must be a vector or have one in each column")
    if not array.flags.c_contiguous:
        array = np.asfortranarray(array)
    layout = _core.BY_COLUMNS if array.flags.f_contiguous else 0
    return Dense(_scalar_format(array) | layout, len(array), array.shape[1] if array.ndim == 2 else 1, array)


def compressed(matrix: Sparse, name: str, wide: bool = False) -> Compressed:
    """With `wide` the indices have 64 bits, whatever they had."""
    if not scipy.sparse.issparse(matrix):
        hint = "; use scipy.sparse.csr_array on it" if isinstance(matrix, (np.ndarray, list)) else ""
        raise TypeError(f"{name} must be a SciPy sparse matrix or array, not {type(matrix).__name__}{hint}")
    if len(matrix.shape) != 2:
        raise InvalidInput(f"{name} has the shape {matrix.shape}, and must be 2-dimensional")
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    values = numbers(matrix.data, f"{name}.data")
    offsets = _array(matrix.indptr, f"{name}.indptr", "iu", "integers")
    indices = _array(matrix.indices, f"{name}.indices", "iu", "integers")
    by_columns = matrix.format == "csc"
    if (offsets.shape != (matrix.shape[by_columns] + 1,) or indices.ndim != 1 or values.ndim != 1
            or offsets[0] != 0 or not 0 <= offsets[-1] <= min(len(indices), len(values))):
        raise InvalidInput(f"{name} is corrupt: its indptr, indices and data do not fit its shape or each other")
    wide = wide or offsets.dtype != np.int32 or indices.dtype != np.int32
    index = np.int64 if wide else np.int32
    flags = _scalar_format(values) | _core.INDEX64 * wide | _core.BY_COLUMNS * by_columns
    return Compressed(flags, matrix.shape[0], matrix.shape[1], _packed(offsets, index), _packed(indices, index),
                      _packed(values, values.dtype))


def parts(subdomains: Iterable[tuple[Sparse, npt.ArrayLike]]) -> list[Part]:
    if scipy.sparse.issparse(subdomains):
        raise TypeError("the subdomains must be a list of pairs (matrix, indices), not one sparse matrix")
    result = []
    for k, pair in enumerate(subdomains):
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise TypeError(f"subdomain {k} must be a pair (matrix, indices)")
        indices = integers(pair[1], f"the indices of subdomain {k}")
        narrow = indices.astype(np.int32)
        matrix = compressed(pair[0], f"the matrix of subdomain {k}", wide=not np.array_equal(narrow, indices))
        if len(indices) != matrix.rows:
            raise InvalidInput(f"subdomain {k} has {matrix.rows} rows and {len(indices)} indices; give one for each")
        result.append(Part(matrix, indices if matrix.format & _core.INDEX64 else narrow))
    return result


def _kinds(given: object, ndim: int) -> list[object]:
    """`given` is an array of `ndim` dimensions, or a list of such arrays."""
    if isinstance(given, (list, tuple)) and len(given) > 0 and np.ndim(given[0]) == ndim:
        return list(given)
    return [given]


def _joined(arrays: list[Array]) -> Array:
    flat = [array.reshape(-1) for array in arrays]
    whole = flat[0] if len(flat) == 1 else np.concatenate(flat)
    return _packed(whole, whole.dtype)


def connectivity(elements: object) -> list[Array]:
    """A copy, with one array for each kind of element."""
    return [integers(kind, "elements", ndim=2).copy() for kind in _kinds(elements, 2)]


def fixed_unknowns(fixed: object, unknowns: int) -> Array:
    """A copy, as indices. `fixed` may also be a mask, which covers at least so many unknowns."""
    array = _array([] if fixed is None else fixed, "fixed", "biu", "indices or booleans")
    if array.dtype.kind != "b":
        return integers(array, "fixed").copy()
    if array.size < unknowns:
        raise InvalidInput(f"the mask fixed has {array.size} entries, and needs one for each of {unknowns} unknowns")
    return np.flatnonzero(array).astype(np.int64)


def elements(kinds: list[Array], matrices: object, block_size: int, fixed: Array) -> Elements:
    blocks = [numbers(block, "matrices") for block in _kinds(matrices, 3)]
    if len(blocks) != len(kinds):
        raise InvalidInput(f"there are {len(kinds)} arrays of elements and {len(blocks)} of matrices")
    for nodes, block in zip(kinds, blocks):
        order = nodes.shape[1] * block_size
        if block.shape != (len(nodes), order, order):
            raise InvalidInput(f"matrices has the shape {block.shape}, but {len(nodes)} elements of {nodes.shape[1]} "
                               f"nodes with block_size={block_size} need {(len(nodes), order, order)}")
    widths = np.concatenate([[0]] + [np.full(len(nodes), nodes.shape[1]) for nodes in kinds])
    values = _joined(blocks)
    return Elements(_scalar_format(values) | _core.INDEX64, np.cumsum(widths, dtype=np.int64), _joined(kinds), values,
                    fixed)
