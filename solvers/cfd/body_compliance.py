"""The compliance of free hulls under pressure: the term G Y G^T of the Poisson equation, in a box of cells."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from bodies.pytree import Array, sum_arrays
from solvers.cfd.grid import Grid, Window, index
from solvers.cfd.stencil import dot, insert
from solvers.cfd.storing import keep


class BodyCompliance(NamedTuple):
    """The operator G Y G^T, which couples the pressure to the hulls' acceleration."""

    grid: Grid
    box: Window
    G: Array  # see `immersed.py`
    mobility: Array  # Y

    def load(self, p: Array) -> Array:
        """Returns the load of a pressure on the hulls, G^T p."""
        return dot(self.grid, self.G, keep(p[index(self.box)]))

    def acceleration(self, p: Array) -> jax.Array:
        """Returns the hulls' acceleration under a pressure, Y G^T p."""
        return jnp.asarray(sum_arrays(y * f for y, f in zip(self.mobility.T, self.load(p), strict=True)))

    def added_to(self, field: Array, twist: Array) -> Array:
        """Returns the field plus the volume flux that the hulls displace in each cell, G twist."""
        flux = sum_arrays(g * t for g, t in zip(self.G, twist, strict=True))
        field = keep(field)  # fused with a reshape, the update would copy the whole field
        return keep(insert(field, keep(field[index(self.box)] + flux), self.box))
