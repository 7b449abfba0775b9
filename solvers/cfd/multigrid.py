"""A multigrid V-cycle for  (L x)_cell = sum over faces of c (x_cell - x_neighbour),  with x = 0 outside.

Each level merges pairs of cells only where they are still the finest, so stretched and flat cells even out
and point smoothing is enough. The cycle is symmetric, as conjugate gradients need. Vectors carry a halo of
zeros.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from bodies.pytree import Array
from solvers.cfd.grid import Faces, Grid
from solvers.cfd.stencil import Halo, halo, keep, lower, upper

_COARSEST = 64  # cells, solved directly
_WEIGHTS = (0.57, 1.73)  # of two Jacobi sweeps: reciprocal Chebyshev roots on [1/3, 2]


class Level(NamedTuple):
    grid: Grid
    c: Faces
    inverse_diagonal: Array  # 0 in cells that a hull closes
    kept: dict[int, Array]  # the faces that the next level keeps, in the directions that it coarsens


class Hierarchy(NamedTuple):
    levels: list[Level]
    coarsest_inverse: Array


def _kept_faces(grid: Grid) -> dict[int, Array]:
    def merge(edges: Array, limit: float) -> Array:
        kept = [0]
        while (i := kept[-1]) < len(edges) - 1:
            kept.append(i + 2 if i + 2 < len(edges) and edges[i + 2] - edges[i] <= limit else i + 1)
        return np.array(kept, np.int32)

    limit = 3 * min(np.diff(grid.edges[d]).min() for d in grid.directions)
    widest = 2 * max(np.diff(grid.edges[d]).max() for d in grid.directions)
    while True:
        kept = {d: merge(grid.edges[d], limit) for d in grid.directions}
        # A level that hardly shrinks costs as much as the one before it.
        if np.prod([(len(k) - 1) / grid.count(d) for d, k in kept.items()]) < 0.4 or limit > widest:
            return {d: k for d, k in kept.items() if len(k) <= grid.count(d)}
        limit *= 1.1


def _take(a: Array, indices: Array, d: int) -> Array:
    return jnp.take(a, indices.astype(np.int32), axis=2 - d, mode="clip")


def _sum_pairs(a: Array, kept: Array, d: int) -> Array:
    paired = np.diff(kept) == 2
    weight = paired.astype(a.dtype).reshape([-1] + [1] * d)
    return keep(_take(a, kept[:-1], d) + weight * _take(a, kept[:-1] + paired, d))


def _coarser(level: Level) -> tuple[Grid, Faces]:
    fine = level.grid
    x, y, z = (edges[level.kept[d]] if d in level.kept else edges for d, edges in enumerate(fine.edges))
    grid, c = Grid((x, y, z), fine.directions, fine.dtype), dict(level.c)
    for d in c:
        for e, kept in sorted(level.kept.items(), reverse=True):
            if e == d:
                c[d] = keep(_take(c[d], kept, d) * (np.take(fine.gap(d), kept, 2 - d) / grid.gap(d)))
            else:
                c[d] = _sum_pairs(c[d], kept, e)
    return grid, c


def _diagonal(c: Faces) -> Array:
    return sum(lower(c[d], d) + upper(c[d], d) for d in c)


def _dense_inverse(grid: Grid, c: Faces) -> Array:
    number = np.arange(grid.cells).reshape(grid.shape())
    diagonal = _diagonal(c).ravel()
    # The slight shift keeps water that a hull seals off from making the matrix singular.
    matrix = jnp.diag(jnp.where(diagonal > 0, diagonal * (1 + 1e-6), 1))
    for d in c:
        link = np.zeros((grid.cells, grid.cells), grid.dtype)
        link[lower(number, d).ravel(), upper(number, d).ravel()] = 1
        above = upper(c[d], d).reshape(-1, 1) * link
        matrix -= above + above.T
    scale = lax.rsqrt(jnp.diag(matrix))
    scale = scale[:, None] * scale
    return jnp.linalg.inv(matrix * scale) * scale


def build(grid: Grid, c: Faces) -> Hierarchy:
    levels = []
    while True:
        diagonal = _diagonal(c)
        inverse = keep(jnp.where(diagonal > 0, 1 / jnp.where(diagonal > 0, diagonal, 1), 0))
        levels.append(Level(grid, c, inverse, _kept_faces(grid) if grid.cells > _COARSEST else {}))
        if not levels[-1].kept:
            return Hierarchy(levels, _dense_inverse(grid, c))
        grid, c = _coarser(levels[-1])


def laplacian(c: Faces, x: Halo) -> Array:
    return sum(lower(c[d], d) * (x() - x(d, -1)) + upper(c[d], d) * (x() - x(d, 1)) for d in c)


def v_cycle(hierarchy: Hierarchy, b: Array, depth: int = 0) -> Array:
    """An approximation to the x of L x = b."""
    grid, c, inverse_diagonal, kept = hierarchy.levels[depth]
    if not kept:
        return keep(jnp.sum(hierarchy.coarsest_inverse * b.ravel(), axis=1).reshape(b.shape))

    def smooth(x: Halo, weight: float) -> Array:
        return x() + weight * inverse_diagonal * (b - laplacian(c, x))

    x = halo(grid, _WEIGHTS[0] * inverse_diagonal * b)
    x = halo(grid, smooth(x, _WEIGHTS[1]))
    residual = keep(b - laplacian(c, x))
    for d in sorted(kept, reverse=True):
        residual = _sum_pairs(residual, kept[d], d)
    correction = v_cycle(hierarchy, residual, depth + 1)
    for d in sorted(kept):
        parents = np.repeat(np.arange(len(kept[d]) - 1), np.diff(kept[d]))
        correction = keep(_take(correction, parents, d))
    x = halo(grid, x() + correction)
    x = halo(grid, smooth(x, _WEIGHTS[1]))
    return keep(smooth(x, _WEIGHTS[0]))
