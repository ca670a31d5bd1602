"""Model problems, made with NumPy and SciPy alone."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

Array = Any


def laplacian(*points: int, wind: float = 0.0) -> sp.csr_matrix:
    """Finite differences with zeros all round, and upwind convection along the first axis."""
    A = sp.diags([-1 - wind, 2 + wind, -1.0], [-1, 0, 1], (points[0], points[0]))
    for n in points[1:]:
        A = sp.kronsum(A, sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)))
    A = sp.csr_matrix(A)
    A.eliminate_zeros()
    return A


def random(*shape: int, seed: int = 1) -> Array:
    return np.random.default_rng(seed).standard_normal(shape)


def error(x: Array, expected: Array) -> float:
    assert x.shape == expected.shape
    return float(np.linalg.norm(x - expected) / np.linalg.norm(expected))


@dataclass
class Cube:
    """Linear tetrahedra on a grid, for diffusion or for elasticity."""

    points: Array
    elements: Array
    matrices: Array
    block_size: int

    @staticmethod
    def of(cells: int, elastic: bool = False) -> Cube:
        n = cells + 1
        points = np.array(list(itertools.product(range(n), repeat=3))) / cells
        corners = np.flatnonzero((points < 1).all(axis=1))
        paths = [np.cumsum([0, *steps]) for steps in itertools.permutations([n * n, n, 1])]
        elements = (corners[:, None, None] + np.array(paths)).reshape(-1, 4)
        affine = np.concatenate([np.ones((len(elements), 4, 1)), points[elements]], axis=2)
        g, volume = np.linalg.inv(affine)[:, 1:], 1 / (6 * cells**3)
        K = np.einsum("eia,eib->eab", g, g)
        if elastic:
            K = (np.einsum("eia,ejb->eaibj", g, g) + np.einsum("eja,eib->eaibj", g, g)
                 + np.einsum("eab,ij->eaibj", K, np.eye(3))).reshape(-1, 12, 12)
        return Cube(points, elements, volume * K, 3 if elastic else 1)

    @property
    def size(self) -> int:
        return len(self.points) * self.block_size

    @property
    def face(self) -> Array:
        """The unknowns at x = 0."""
        return np.flatnonzero(np.repeat(self.points[:, 0] == 0, self.block_size))

    def assemble(self, chosen: Any = slice(None)) -> sp.csr_matrix:
        unknowns = (self.elements[chosen, :, None] * self.block_size + np.arange(self.block_size))
        unknowns = unknowns.reshape(-1, 4 * self.block_size)
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
        return sp.csr_matrix((self.matrices[chosen].ravel(), (rows.ravel(), columns.ravel())), (self.size, self.size))

    def subdomains(self, count: int) -> list[tuple[sp.csr_matrix, Array]]:
        result = []
        for chosen in np.array_split(np.arange(len(self.elements)), count):
            K = self.assemble(chosen)
            indices = np.unique(K.indices)
            result.append((K[indices][:, indices], indices))
        return result

    def rigid_body_modes(self) -> Array:
        axes = np.eye(3)
        return np.column_stack([np.tile(axis, len(self.points)) for axis in axes]
                               + [np.cross(axis, self.points).ravel() for axis in axes])

    def solution(self, b: Array, x0: Array) -> Array:
        """With the values of x0 on the face, by a direct solve."""
        A, free = self.assemble(), np.setdiff1d(np.arange(self.size), self.face)
        x = np.array(x0, np.result_type(A.dtype, b, x0))
        x[free] = 0
        x[free] = spsolve(A[free][:, free].tocsc(), (b - A @ x)[free])
        return x
