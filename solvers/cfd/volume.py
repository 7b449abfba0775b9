"""Keeping the water's volume, which a level set by itself does not.

A ledger holds the volume that there should be: that of the start, and what came through zones and walls.
Each step takes back part of the error by shifting the surface in proportion to its own speed,

    phi += s |u| dt,    s = share * error / integral of |u| dt dA,

so that the repair falls where the error is made, and water at rest is left alone.
"""

from typing import NamedTuple

import jax.numpy as jnp

from bodies.pytree import Array
from solvers.cfd.grid import Faces, Z, index
from solvers.cfd.immersed import Hulls
from solvers.cfd.stencil import keep
from solvers.cfd.tank import Tank

_SHARE = 0.3  # of the error, in each step
_MOST = 0.25  # of the surface's own movement


class Ledger(NamedTuple):
    """In the computed part of the tank [m3]."""

    expected: Array  # `excess` at the time of the velocities
    error: Array
    mended: Array  # added by `mend` over the whole run


def _fullness(tank: Tank, phi: Array) -> Array:
    """The share of each cell of the band that is under the surface."""
    return jnp.clip(0.5 - phi * (1 / tank.band_grid.size(Z)), 0, 1)


def between(tank: Tank, phi: Array, other: Array) -> Array:
    """The volume under one surface less that under another [m3]."""
    grid = tank.band_grid
    return jnp.sum(keep((_fullness(tank, phi) - _fullness(tank, other)) * grid.size(Z) * grid.area(Z))).astype(float)


def excess(tank: Tank, phi: Array, hulls: Hulls | None) -> Array:
    """The volume of water above that of the still, empty tank [m3]."""
    volume = between(tank, phi, tank.band_grid.points()[Z])
    if hulls is not None and tank.box is not None:
        box, wet = tank.box_grid, tank.whole(_fullness(tank, phi), 1)[index(tank.box)]
        volume -= jnp.sum(keep(wet * hulls.inside * box.size(Z) * box.area(Z)))
    return volume


def mend(tank: Tank, phi: Array, move: Faces, error: Array) -> tuple[Array, Array]:
    """The level set with part of the error taken back, and the volume that this added."""
    grid = tank.band_grid
    path = keep(jnp.sqrt(sum(m**2 for m in move.values()) + 1e-30))
    swept = jnp.sum(keep(jnp.where(jnp.abs(phi) < grid.size(Z) / 2, path * grid.area(Z), 0)))
    shift = jnp.clip(_SHARE * error / (swept.astype(float) + 1e-20), -_MOST, _MOST)
    return phi + shift.astype(phi.dtype) * path, -shift * swept
