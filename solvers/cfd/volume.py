"""Keeping the water's volume, which a level set by itself does not.

A ledger holds the volume that there should be: that of the start, and what came through zones and walls.
Each step takes back part of the error by shifting the surface in proportion to its own speed,

    phi += s |u| dt,    s = share * error / integral of |u| dt dA,

so that the repair falls where the error is made, and water at rest is left alone.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from bodies.pytree import Array
from solvers.cfd.grid import Faces, Z, index
from solvers.cfd.immersed import Hulls
from solvers.cfd.stencil import difference, halo, keep, lower, upper
from solvers.cfd.tank import Tank

_SHARE = 0.5  # of the error, in each step
_MOST = 0.25  # of the surface's own movement


class Ledger(NamedTuple):
    """In the computed part of the tank [m3]."""

    expected: Array  # `excess` at the time of the velocities
    error: Array
    mended: Array  # added by `mend` over the whole run


def _fullness(phi: Array, change: Array) -> Array:
    """The share of each cell that is under the surface, where phi changes by `change` across the cell."""
    return jnp.clip(0.5 - phi / change, 0, 1)


def between(tank: Tank, phi: Array, other: Array) -> Array:
    """The volume under one gentle surface less that under another [m3]."""
    dz = tank.band_grid.size(Z)
    return jnp.sum(keep((_fullness(phi, dz) - _fullness(other, dz)) * dz * tank.band_grid.area(Z))).astype(float)


def excess(tank: Tank, phi: Array, hulls: Hulls | None) -> Array:
    """The volume of water above that of the still, empty tank [m3]."""
    grid, f = tank.band_grid, halo(tank.band_grid, phi)
    # The flow stretches phi where it is next to the surface, so its own slope towards the surface is the
    # yardstick.
    square, sign = 0, jnp.where(f() < 0, -1, 1).astype(phi.dtype)
    for d in grid.directions:
        slope = difference(f.span(d, 1, 1), d) * grid.field(d, np.pad(1 / np.diff(grid.line(d)), 1))
        square += (jnp.maximum(jnp.maximum(sign * lower(slope, d), -sign * upper(slope, d)), 0) * grid.size(d)) ** 2
    full = keep(_fullness(f(), jnp.sqrt(square + 1e-20)))
    volume = jnp.sum(keep((full - (grid.points()[Z] < 0)) * grid.size(Z) * grid.area(Z))).astype(float)
    if hulls is not None and tank.box is not None:
        box, wet = tank.box_grid, tank.whole(full, 1)[index(tank.box)]
        volume -= jnp.sum(keep(wet * hulls.inside * box.size(Z) * box.area(Z)))
    return volume


def mend(tank: Tank, phi: Array, move: Faces, error: Array) -> tuple[Array, Array]:
    """The level set with part of the error taken back, and the volume that this added."""
    grid = tank.band_grid
    path = keep(jnp.sqrt(sum(m**2 for m in move.values()) + 1e-30))
    swept = jnp.sum(keep(jnp.maximum(1 - jnp.abs(phi) / (2 * grid.size(Z)), 0) * path * (grid.area(Z) / 2)))
    shift = jnp.clip(_SHARE * error / (swept.astype(float) + 1e-20), -_MOST, _MOST)
    return phi + shift.astype(phi.dtype) * path, -shift * swept
