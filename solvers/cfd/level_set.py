"""The level set method: the free surface as the zero of a signed distance phi that is negative in the water.

    dphi/dt + u . grad phi = 0                     fifth-order upwind, third-order Runge-Kutta
    dphi/dtau = sign(phi) (1 - |grad phi|)         one sweep each step, which restores the distance

Everything here works on the band of layers that the surface can reach.
"""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np

from bodies.pytree import Array, Number, sum_arrays
from solvers.cfd.grid import Faces, Grid, Z
from solvers.cfd.stencil import Halo, halo, lower, mean, minmod, sides, transport, upper
from solvers.cfd.storing import keep, keep_apart, keep_in_reverse


def of_blocks(grid: Grid, blocks: Array) -> Array:
    """The signed distance to (n, 3, 2) boxes; a side that lies on a wall is no surface."""
    far, distances = 10 * max(np.ptp(edges) for edges in grid.edges), []
    for limits in blocks:
        beyond = []
        for d in grid.directions:
            (low, high), x = limits[d], grid.points()[d]
            low, high = low - far * (low <= grid.edges[d][0]), high + far * (high >= grid.edges[d][-1]) * (d != Z)
            beyond.append(jnp.maximum(low - x, x - high).astype(grid.dtype))
        outside = jnp.sqrt(sum(jnp.maximum(b, 0) ** 2 for b in beyond) + 1e-30)
        distances.append(outside + jnp.minimum(reduce(jnp.maximum, beyond), 0))
    return reduce(jnp.minimum, distances)


def moves(grid: Grid, u: Faces, dt: Array) -> Faces:
    """Returns how far the flow carries each cell's centre [m]."""
    move = {d: dt * mean(u[d], d) for d in grid.directions}
    # Far from the water u is the air's, which does not set the step: hold it to a stable Courant number.
    courant = sum(jnp.abs(move[d]) * (1 / grid.size(d)) for d in grid.directions)
    return keep({d: move[d] / jnp.maximum(courant, 1) for d in grid.directions})


def advect(grid: Grid, phi: Array, move: Faces) -> Array:
    """Advect the level set by `move`.

    A distance has no jumps, so the slopes need no limiter. But in spray they would overshoot without end, so no cell
    may leave the range of its neighbours.
    """

    def change(f: Halo) -> Array:
        return -sum_arrays(transport(grid, f, move[d], d, face=False, odd=d == Z) for d in grid.directions)

    # In increments, so that rounding cannot move a surface at rest.
    start = halo(grid, phi, 3)
    first = halo(grid, phi + keep(change(start)), 3)
    second = halo(grid, phi + 0.25 * (first() - phi + keep(change(first))), 3)
    third = phi + 2 / 3 * (second() - phi + keep_apart(change(second)))
    return keep_apart(jnp.clip(third, *_range(grid, start, move[Z])))


def _range(grid: Grid, f: Halo, rise: Array) -> tuple[Array, Array]:
    """Returns the least and greatest value of each cell and its neighbours.

    Through the band's floor and lid the distance goes on. Ghost cells hold 0 there, and a sum is faster than a choice.
    """
    around = [f()]
    for d in grid.directions:
        line = f.along(d)
        for k, at_wall in zip((-1, 1), (lower(grid.walls(d)[0], d), upper(grid.walls(d)[1], d)), strict=True):
            beyond = line() + k * jnp.abs(rise) if d == Z else line()
            around.append(keep_in_reverse(line(d, k) + at_wall.astype(grid.dtype) * beyond))
    return reduce(jnp.minimum, around), reduce(jnp.maximum, around)


def under_the_lid(grid: Grid, phi: Array) -> jax.Array:
    """Returns the level set with air in the top layer, or water would be drawn in through the open lid."""
    least = np.append(np.full(grid.count(Z) - 1, -np.inf), np.diff(grid.edges[Z])[-1] / 2)
    return jnp.maximum(phi, grid.field(Z, least))


def redistance(grid: Grid, phi: Array) -> jax.Array:
    """Reinitialise the level set by one second-order Godunov sweep.

    Cells next to the surface stay as they are, so it does not move.
    """
    f = halo(grid, phi, 2)
    sign = jnp.where(f() < 0, -1, 1).astype(phi.dtype)
    square: Number = 0
    beside = []
    for d in grid.directions:
        n, inverse_spacing = grid.count(d), np.pad(1 / np.diff(grid.line(d)), 2)
        line = f.along(d)
        rises = (keep_in_reverse(line(d, k - 1) - line(d, k - 2)) for k in range(4))
        a, b, c, e = (rise * grid.field(d, inverse_spacing[k : k + n]) for k, rise in enumerate(rises))
        below, above = b + 0.5 * minmod(b - a, c - b), c - 0.5 * minmod(c - b, e - c)
        square += jnp.maximum(jnp.maximum(sign * below, -sign * above), 0) ** 2
        beside += [((f(d, k) < 0) != (f() < 0)) & (slope != 0) for k, slope in ((-1, b), (1, c))]
    step = 0.4 * reduce(jnp.minimum, (grid.size(d) for d in grid.directions))
    change = jnp.maximum(step * (1 - jnp.sqrt(square + 1e-12)), -0.5 * jnp.abs(f()))
    return keep(jnp.where(reduce(jnp.logical_or, beside), f(), f() + sign * change))


def wet_share(a: Array, b: Array) -> jax.Array:
    """The share under water of a segment with the level set a at one end and b at the other."""
    under = jnp.maximum(-a, 0) + jnp.maximum(-b, 0)
    return jnp.where((a < 0) == (b < 0), a < 0, under / jnp.maximum(jnp.abs(a - b), 1e-15))


def still_share(grid: Grid) -> Array:
    """The wet share of each level face in still water."""
    heights = np.pad(grid.points()[Z], ((1, 1), (0, 0), (0, 0)), "edge")
    return wet_share(lower(heights, Z), upper(heights, Z))


def wet_faces(grid: Grid, phi: Array) -> Faces:
    """The wet share of the segment between the cell centres on either side of each face."""
    f = halo(grid, phi)
    return keep({d: wet_share(*sides(grid, f, d)) for d in grid.directions})
