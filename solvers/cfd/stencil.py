"""Neighbours, ghost cells and windows of (z, y, x) arrays.

XLA recomputes a cheap producer inside every stencil that reads it, and vectorises plain slices best.
So a field is given its ghost cells once and stored (`keep`), and stencils read slices of that.
"""

from collections.abc import Collection
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax

from bodies.pytree import Array
from solvers.cfd.grid import Grid, Window, index

T = TypeVar("T")


def keep(fields: T) -> T:
    """Compute these now and store them."""
    return lax.optimization_barrier(fields)


def cut(a: Array, d: int, start: int | None, stop: int | None) -> Array:
    return a[(slice(None),) * (2 - d) + (slice(start, stop),)]


def lower(a: Array, d: int) -> Array:
    return cut(a, d, None, -1)


def upper(a: Array, d: int) -> Array:
    return cut(a, d, 1, None)


def difference(a: Array, d: int) -> Array:
    """From faces to the cells between them, or the other way."""
    return upper(a, d) - lower(a, d)


def mean(a: Array, d: int) -> Array:
    return (upper(a, d) + lower(a, d)) * 0.5


def pad(a: Array, d: int, before: int, after: int, value: float = 0) -> Array:
    widths = [(before, after, 0) if axis == d else (0, 0, 0) for axis in (2, 1, 0)]
    return lax.pad(a, jnp.asarray(value, a.dtype), widths)


def embed(a: Array, window: Window, grid: Grid, value: float = 0) -> Array:
    """The cells or faces of a window, set in a whole field of `value`."""
    widths = [(window[d].start, grid.count(d) - window[d].stop, 0) for d in (2, 1, 0)]
    return lax.pad(a, jnp.asarray(value, a.dtype), widths)


def insert(a: Array, part: Array, window: Window) -> Array:
    return lax.dynamic_update_slice(a, part, [np.int32(s.start) for s in index(window)])


class Halo(NamedTuple):
    """A field with ghost cells; calling it gives the field as seen k cells further along d."""

    data: Array
    width: tuple[int, ...]  # in x, y, z

    def span(self, d: int, before: int, after: int) -> Array:
        """The field with some of its ghost cells along d and none across."""
        shape = self.data.shape[::-1]
        reach = [(before, after) if axis == d else (0, 0) for axis in range(3)]
        return self.data[
            tuple(
                slice(self.width[axis] - reach[axis][0], shape[axis] - self.width[axis] + reach[axis][1])
                for axis in (2, 1, 0)
            )
        ]

    def __call__(self, d: int = 0, k: int = 0) -> Array:
        return self.span(d, -k, k)


def widths(grid: Grid, width: int) -> tuple[int, ...]:
    return tuple(width * (d in grid.directions) for d in range(3))


def zero_halo(grid: Grid, a: Array) -> Halo:
    w = widths(grid, 1)
    return Halo(keep(lax.pad(a, jnp.zeros((), a.dtype), [(n, n, 0) for n in w[::-1]])), w)


def mirror_halo(grid: Grid, a: Array, width: int, odd: Collection[int] = ()) -> Halo:
    """Ghost cells that mirror the field, or along the directions in `odd` continue its slope."""
    for d in grid.directions:
        n = a.shape[2 - d]
        if d in odd:
            first = [2 * cut(a, d, 0, 1) - cut(a, d, k, k + 1) for k in range(width, 0, -1)]
            last = [2 * cut(a, d, n - 1, n) - cut(a, d, n - 1 - k, n - k) for k in range(1, width + 1)]
        else:
            first = [cut(a, d, k - 1, k) for k in range(width, 0, -1)]
            last = [cut(a, d, n - k, n - k + 1) for k in range(1, width + 1)]
        a = keep(jnp.concatenate([*first, a, *last], axis=2 - d))
    return Halo(a, widths(grid, width))


def slopes(grid: Grid, f: Halo, d: int, reach: int, face: int | None = None) -> list[Array]:
    """The 2 `reach` slopes along d between neighbouring points, from far below each point to far above."""
    if d == face:
        spacing = np.pad(np.diff(grid.edges[d]), reach, "symmetric")
    else:
        spacing = np.pad(grid.gap(d).ravel(), reach - 1, "reflect")
    n = grid.count(d) + (d == face)
    return [
        (f(d, k - reach + 1) - f(d, k - reach)) * grid.field(d, 1 / spacing[k : k + n])
        for k in range(2 * reach)
    ]


def minmod(a: Array, b: Array) -> Array:
    return jnp.maximum(jnp.minimum(a, b), 0) + jnp.minimum(jnp.maximum(a, b), 0)
