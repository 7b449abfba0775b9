"""Volume correction, since a level set by itself does not conserve the water's mass.

A ledger holds the volume that there should be: that of the start, and what came through zones and walls.
Each step takes back part of the error by shifting the surface in proportion to its own speed,

    phi += s |u| dt,    s = share * error / integral of |u| dt dA,

so that the repair falls where the error is made, and water at rest is left alone.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bodies.pytree import Array, Number
from solvers.cfd.grid import Faces, Grid, Z, index
from solvers.cfd.immersed import Hulls
from solvers.cfd.stencil import difference, halo, lower, total, upper
from solvers.cfd.storing import keep
from solvers.cfd.tank import Tank

_SHARE = 0.5  # of the error, in each step
_MOST = 0.25  # of the surface's own movement


class Ledger(NamedTuple):
    """The volume balance in the computed part of the tank [m3]."""

    expected: Array  # `excess` at the time of the velocities
    error: Array
    mended: Array  # added by `mend` over the whole run


def _integral(grid: Grid, a: Array) -> Array:
    return total(grid, keep(a * grid.size(Z) * grid.area(Z))).astype(float)


def _fullness(phi: Array, change: Array) -> jax.Array:
    """The share of each cell that is under the surface, where phi changes by `change` across the cell."""
    return jnp.clip(0.5 - phi / change, 0, 1)


def _outside_hulls(tank: Tank, on_band: Array, below: float, level: Array | int, hulls: Hulls | None) -> Array:
    """Returns the volume of the cells' shares above the `level` ones, less their part in the hulls [m3]."""
    volume = _integral(tank.band_grid, on_band - level)
    if hulls is not None and tank.box is not None:
        volume -= _integral(tank.box_grid, tank.whole(on_band, below)[index(tank.box)] * hulls.inside)
    return volume


def between(tank: Tank, phi: Array, other: Array, hulls: Hulls | None) -> Array:
    """The volume under one gentle surface less that under another [m3]."""
    dz = tank.band_grid.size(Z)
    return _outside_hulls(tank, _fullness(phi, dz) - _fullness(other, dz), 0, 0, hulls)


def excess(tank: Tank, phi: Array, hulls: Hulls | None) -> Array:
    """The volume of water above that of the still, empty tank [m3]."""
    grid, f = tank.band_grid, halo(tank.band_grid, phi)
    # The flow stretches phi where it is next to the surface, so its own slope towards the surface is the
    # measure.
    square: Number = 0
    sign = jnp.where(f() < 0, -1, 1).astype(phi.dtype)
    for d in grid.directions:
        slope = difference(f.span(d, 1, 1), d) * grid.field(d, np.pad(1 / np.diff(grid.line(d)), 1))
        square += (jnp.maximum(jnp.maximum(sign * lower(slope, d), -sign * upper(slope, d)), 0) * grid.size(d)) ** 2
    full = keep(_fullness(f(), jnp.sqrt(square + 1e-20)))
    return _outside_hulls(tank, full, 1, grid.points()[Z] < 0, hulls)


def mend(tank: Tank, phi: Array, move: Faces, error: Array) -> tuple[Array, Array]:
    """The level set with part of the error taken back, and the volume that this added."""
    grid = tank.band_grid
    path = keep(jnp.sqrt(sum(m**2 for m in move.values()) + 1e-30))
    swept = _integral(grid, jnp.maximum(1 - jnp.abs(phi) * (0.5 / grid.size(Z)), 0) * path * (0.5 / grid.size(Z)))
    shift = jnp.clip(_SHARE * error / (swept + 1e-20), -_MOST, _MOST)
    return phi + shift.astype(phi.dtype) * path, -shift * swept
