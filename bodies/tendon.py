"""Straight lines. A tendon pulls but never pushes: T = max(EA (l / l0 - 1) + c dl/dt, 0) while l > l0.

Its points move in proportion to their distance from the anchor, so the fairlead carries a third of its mass.
A spring also pushes: T = T0 + k (l - l0) + c dl/dt.
"""

from typing import Any, ClassVar

import jax.numpy as jnp

from bodies.lines import events
from bodies.load import Load, Seats, World, forces_only
from bodies.pytree import Array, pytree

NEVER = 1e30  # [s]


def _span(at: Seats, least: Array) -> tuple[Array, Array, Array]:
    """Length, its rate, and the direction towards the anchor."""
    span = at.x[1] - at.x[0]
    # Clamping under the root keeps the gradient finite when the ends meet.
    length = jnp.sqrt(jnp.maximum(jnp.sum(span**2), least**2))
    return length, jnp.sum(span * (at.v[1] - at.v[0])) / length, span / length


def _on_both_ends(pull: Array) -> Array:
    return forces_only(jnp.array([[1.0], [-1.0]]) * pull)


@pytree
class Tendon(Load):
    """Its mounts are the fairlead and the anchor; its state is its events, and whether it is whole."""

    length: Array  # unstretched [m]
    EA: Array  # [N]
    damping: Array  # [N s / m]
    mass: Array  # [kg]
    breaks: Array = NEVER  # [s]

    stiff: ClassVar[bool] = True
    mooring: ClassVar[bool] = True

    def _tension(self, at: Seats, t: Array) -> Array:
        length, rate, _ = _span(at, self.length / 2)
        pull = self.EA * (length / self.length - 1) + self.damping * rate
        return jnp.where((length > self.length) & (t < self.breaks), jnp.maximum(pull, 0), 0)

    def start(self, world: World, at: Seats) -> Any:
        return events.none(), jnp.asarray(True)

    def advance(self, world: World, state: Any, at: Seats, t: Array, span: Array) -> Any:
        tension, intact = self._tension(at, t), t < self.breaks
        return events.count(state[0], tension, tension, intact, t, span), intact

    def wrench(self, world: World, state: Any, at: Seats, t: Array) -> Array:
        return _on_both_ends(self._tension(at, t) * _span(at, self.length / 2)[2])

    def inertia(self, world: World, state: Any, at: Seats) -> Array:
        return jnp.broadcast_to(state[1] * self.mass / 3 * jnp.eye(3), (2, 3, 3))

    def read(self, world: World, state: Any, at: Seats, t: Array) -> dict[str, Array]:
        return {
            "tension [N]": self._tension(at, t),
            "slack_events [-]": state[0].slack,
            "snap_events [-]": state[0].snaps,
        }

    def may_snap(self, state: Any, at: Seats, horizon: Array) -> Array:
        length, rate, _ = _span(at, self.length / 2)
        return state[1] & (jnp.abs(length - self.length) < horizon * jnp.abs(rate))

    def outline(self, world: World, state: Any, at: Seats) -> list[Array]:
        return [jnp.where(state[1], at.x, at.x[0])]


@pytree
class Spring(Load):
    """Its mounts are the fairlead and the anchor."""

    length: Array  # at rest [m]
    pretension: Array  # [N]
    stiffness: Array  # [N / m]
    damping: Array  # [N s / m]
    breaks: Array  # [s]

    stiff: ClassVar[bool] = True
    mooring: ClassVar[bool] = True

    def _tension(self, at: Seats, t: Array) -> Array:
        length, rate, _ = _span(at, 1e-6 * self.length)
        return (t < self.breaks) * (self.pretension + self.stiffness * (length - self.length) + self.damping * rate)

    def wrench(self, world: World, state: Any, at: Seats, t: Array) -> Array:
        return _on_both_ends(self._tension(at, t) * _span(at, 1e-6 * self.length)[2])

    def read(self, world: World, state: Any, at: Seats, t: Array) -> dict[str, Array]:
        return {"tension [N]": self._tension(at, t)}

    def outline(self, world: World, state: Any, at: Seats) -> list[Array]:
        return [at.x]
