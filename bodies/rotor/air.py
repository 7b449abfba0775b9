"""What the loads of a turbine ask of their surroundings, beyond `load.World`."""

from typing import Any, Protocol

import jax.numpy as jnp

from bodies.pytree import Array


class Air(Protocol):
    """Points are (..., 3) in world axes."""

    @property
    def density(self) -> Array: ...

    @property
    def direction(self) -> Array:
        """(2,) cosine and sine of the heading."""

    def velocity(self, points: Array, t: Array) -> Array: ...

    def outside(self, points: Array) -> Array:
        """How far the points reach beyond where the wind is known [m]."""


def air_of(world: Any) -> Air:
    return world.wind


def along(x: Array, xs: Array, ys: Array) -> Array:
    """Linear interpolation in a short table, held beyond its ends. Unlike a search, it fuses into one kernel."""
    return ys[0] + jnp.sum(jnp.diff(ys) * jnp.clip((x[..., None] - xs[:-1]) / jnp.diff(xs), 0, 1), axis=-1)
