"""Advection and viscous stress: all of the momentum equation but pressure and gravity.

    du/dt = -(u . grad) u + div(mu (grad u + grad u^T)) / rho

Water is advected to third order. Air is advected upwind, capped at one cell a step so that it never sets the step.
"""

from itertools import combinations

import jax.numpy as jnp

from bodies.pytree import Array
from solvers.cfd.grid import Faces, Grid
from solvers.cfd.stencil import Halo, difference, keep, lower, mean, mirror_halo, pad, slopes, upper


def _halos(grid: Grid, u: Faces, width: int) -> dict[int, Halo]:
    return {d: mirror_halo(grid, u[d], width, odd=[d]) for d in grid.directions}


def _carrier(u: dict[int, Halo], d: int, e: int) -> Array:
    """Component e on the faces across d."""
    return u[d]() if e == d else mean(mean(u[e].span(d, 1, 1), d), e)


def water_advection(grid: Grid, velocity: Faces) -> Faces:
    """(u . grad) u [m / s2]."""
    u = _halos(grid, velocity, 2)

    def term(d: int, e: int) -> Array:
        a, b, c, f = slopes(grid, u[d], e, 2, face=d)
        v = _carrier(u, d, e)
        return v * jnp.where(v > 0, 5 * b - a + 2 * c, 5 * c - f + 2 * b)

    return keep({d: sum(term(d, e) for e in grid.directions) * (1 / 6) for d in grid.directions})


def advect_air(grid: Grid, velocity: Faces, dt: Array) -> Faces:
    u = _halos(grid, velocity, 1)
    new = {}
    for d in grid.directions:
        courant = {e: _carrier(u, d, e) * (dt / grid.extent(e, d)) for e in grid.directions}
        change = sum(jnp.abs(c) * (jnp.where(c > 0, u[d](e, -1), u[d](e, 1)) - u[d]()) for e, c in courant.items())
        new[d] = u[d]() + change / jnp.maximum(sum(jnp.abs(c) for c in courant.values()), 1)
    return keep(new)


def viscous_force(grid: Grid, u: Faces, mu: Array) -> Faces:
    """Per volume [N / m3], with the viscosity mu in cells. Walls and the lid take no shear.

    An edge takes the least viscosity of its four cells. That frees the surface and the hulls of shear, while
    the normal stress of the last wet cell enters the pressure, as the free-surface condition asks.
    """

    def inner(a: Array, d: int) -> Array:
        return lower(upper(a, d), d)

    def slope(a: Array, d: int) -> Array:
        return difference(a, d) * inner(1 / grid.gap(d), d)

    def least(a: Array, d: int) -> Array:
        return jnp.minimum(lower(a, d), upper(a, d))

    shear = {}
    for d, e in combinations(grid.directions, 2):
        stress = least(least(mu, d), e) * (slope(inner(u[d], d), e) + slope(inner(u[e], e), d))
        shear[d, e] = shear[e, d] = keep(pad(pad(stress, d, 1, 1), e, 1, 1))
    force = {}
    for d in grid.directions:
        normal = keep(pad(mu * difference(u[d], d) * (2 / grid.size(d)), d, 1, 1))
        force[d] = difference(normal, d) * (1 / grid.gap(d)) + sum(
            difference(shear[d, e], e) * (1 / grid.size(e)) for e in grid.directions if e != d
        )
    return force
