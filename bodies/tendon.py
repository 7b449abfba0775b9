"""A straight elastic line that pulls but never pushes: T = max(EA (l / l0 - 1) + c dl/dt, 0) while l > l0.

Its points move in proportion to their distance from the anchor, so the fairlead carries a third of its mass.
"""

from typing import Any, ClassVar

import jax.numpy as jnp

from bodies.load import Load, Seats, World, forces_only
from bodies.pytree import Array, pytree


@pytree
class Tendon(Load):
    """Its mounts are the fairlead and the anchor."""

    length: Array  # unstretched [m]
    EA: Array  # [N]
    damping: Array  # [N s / m]
    mass: Array  # [kg]

    stiff: ClassVar[bool] = True

    def _span(self, at: Seats) -> tuple[Array, Array, Array]:
        """Length, its rate, and the direction towards the anchor."""
        span = at.x[1] - at.x[0]
        # Clamping under the root keeps the gradient finite when the ends meet.
        length = jnp.sqrt(jnp.maximum(jnp.sum(span**2), (self.length / 2) ** 2))
        return length, jnp.sum(span * (at.v[1] - at.v[0])) / length, span / length

    def _tension(self, at: Seats) -> Array:
        length, rate, _ = self._span(at)
        pull = self.EA * (length / self.length - 1) + self.damping * rate
        return jnp.where(length > self.length, jnp.maximum(pull, 0), 0)

    def wrench(self, world: World, state: Any, at: Seats, t: Array) -> Array:
        return forces_only(jnp.array([[1.0], [-1.0]]) * self._tension(at) * self._span(at)[2])

    def inertia(self, world: World, state: Any, at: Seats) -> Array:
        return jnp.broadcast_to(self.mass / 3 * jnp.eye(3), (2, 3, 3))

    def read(self, world: World, state: Any, at: Seats, t: Array) -> dict[str, Array]:
        return {"tension [N]": self._tension(at)}

    def may_snap(self, state: Any, at: Seats, horizon: Array) -> Array:
        length, rate, _ = self._span(at)
        return jnp.abs(length - self.length) < horizon * jnp.abs(rate)

    def outline(self, world: World, state: Any, at: Seats) -> list[Array]:
        return [at.x]
