"""The free surface, as the zero of a signed distance phi that is negative in the water.

    dphi/dt + u . grad phi = 0                     fifth-order WENO, third-order Runge-Kutta
    dphi/dtau = sign(phi) (1 - |grad phi|)         one sweep each step, which restores the distance

Everything here works on the band of layers that the surface can reach.
"""

from functools import reduce

import jax.numpy as jnp

from bodies.pytree import Array
from solvers.cfd.grid import Faces, Grid, Z
from solvers.cfd.stencil import Halo, keep, lower, mean, minmod, mirror_halo, slopes, upper


def halo(grid: Grid, phi: Array, width: int) -> Halo:
    return mirror_halo(grid, phi, width, odd=[Z])


def _weno(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    """The slope at a point from five one-sided slopes, upwind first (Jiang and Peng, 2000)."""
    rough = [
        13 / 12 * (a - 2 * b + c) ** 2 + 0.25 * (a - 4 * b + 3 * c) ** 2,
        13 / 12 * (b - 2 * c + d) ** 2 + 0.25 * (b - d) ** 2,
        13 / 12 * (c - 2 * d + e) ** 2 + 0.25 * (3 * c - 4 * d + e) ** 2,
    ]
    # Slopes of a distance are of order one, so the floor needs no scale. One division serves all weights.
    r0, r1, r2 = ((r + 1e-3) ** 2 for r in rough)
    w0, w1, w2 = r1 * r2, 6 * r0 * r2, 3 * r0 * r1
    total = w0 * (2 * a - 7 * b + 11 * c) + w1 * (5 * c - b + 2 * d) + w2 * (2 * c + 5 * d - e)
    return total / (6 * (w0 + w1 + w2))


def advect(grid: Grid, phi: Array, u: Faces, dt: Array) -> Array:
    # Far from the water u is the air's, which does not set the step: hold it to a stable Courant number.
    moves = {d: dt * mean(u[d], d) for d in grid.directions}
    courant = sum(jnp.abs(moves[d]) * (1 / grid.size(d)) for d in grid.directions)
    moves = keep({d: move / jnp.maximum(courant, 1) for d, move in moves.items()})

    def euler(phi: Array) -> Array:
        f = halo(grid, phi, 3)
        for d, move in moves.items():
            s = slopes(grid, f, d, 3)
            phi = keep(phi - move * _weno(*(jnp.where(move > 0, s[k], s[5 - k]) for k in range(5))))
        return phi

    second = keep(0.75 * phi + 0.25 * euler(euler(phi)))
    # As an increment, so that rounding cannot move a surface at rest.
    return keep(phi + 2 / 3 * (euler(second) - phi))


def redistance(grid: Grid, phi: Array) -> Array:
    """One second-order Godunov sweep. Cells next to the surface stay as they are, so it does not move."""
    f = halo(grid, phi, 2)
    sign = jnp.where(phi < 0, -1, 1).astype(phi.dtype)
    square, beside = 0, []
    for d in grid.directions:
        a, b, c, e = slopes(grid, f, d, 2)
        below, above = b + 0.5 * minmod(b - a, c - b), c - 0.5 * minmod(c - b, e - c)
        square += jnp.maximum(jnp.maximum(sign * below, -sign * above), 0) ** 2
        beside += [(f(d, k) < 0) != (phi < 0) for k in (-1, 1)]
    step = 0.4 * reduce(jnp.minimum, (grid.size(d) for d in grid.directions))
    change = jnp.maximum(step * (1 - jnp.sqrt(square + 1e-12)), -0.5 * jnp.abs(phi))
    return keep(jnp.where(reduce(jnp.logical_or, beside), phi, phi + sign * change))


def wet_share(a: Array, b: Array) -> Array:
    """The share under water of a segment with the level set a at one end and b at the other."""
    under = jnp.maximum(-a, 0) + jnp.maximum(-b, 0)
    return jnp.where((a < 0) == (b < 0), a < 0, under / jnp.maximum(jnp.abs(a - b), 1e-15))


def wet_faces(grid: Grid, phi: Array) -> Faces:
    """The wet share of the segment between the cell centres on either side of each face."""
    f = halo(grid, phi, 1)
    return keep({d: wet_share(lower(f.span(d, 1, 1), d), upper(f.span(d, 1, 1), d)) for d in grid.directions})
