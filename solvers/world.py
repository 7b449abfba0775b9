"""The undisturbed surroundings, which every model of the water starts from and every load may ask."""

import jax.numpy as jnp

from bodies.pytree import Array, pytree
from solvers.waves import Sea


@pytree
class World:
    depth: Array  # [m]
    density: Array  # of the water [kg / m3]
    gravity: Array  # [m / s2]
    sea: Sea | None = None

    def elevation(self, points: Array, t: Array) -> Array:
        return jnp.zeros(points.shape[:-1]) if self.sea is None else self.sea.elevation(points, t)

    def flow(self, points: Array, t: Array) -> tuple[Array, Array]:
        if self.sea is None:
            return jnp.zeros_like(points), jnp.zeros_like(points)
        return self.sea.flow(points, t)
