"""The undisturbed surroundings, which every model of the water starts from and every load may ask.

A current of speed U at the surface has the profile U (1 + z / h)^exponent.
"""

from typing import NamedTuple

import jax.numpy as jnp

from bodies.motion import ramp
from bodies.pytree import Array, Scalar, pytree
from solvers.waves import Kinematics, Sea
from solvers.wind import Wind


class Current(NamedTuple):
    """A steady current with a power-law profile."""

    velocity: Array  # (3,) at the surface [m / s]
    exponent: Scalar
    ramp: Scalar  # [s]


@pytree
class World:
    """The environment: water depth, sea state, current and wind."""

    depth: Scalar  # [m]
    density: Scalar  # of the water [kg / m3]
    gravity: Scalar  # [m / s2]
    sea: Sea | None = None
    current: Current | None = None
    wind: Wind | None = None

    def stream(self, z: Array, t: Array) -> Array:
        """Returns the (..., 3) velocity of the current at the heights z."""
        if self.current is None:
            return jnp.zeros((*z.shape, 3))
        profile = jnp.clip(1 + z / self.depth, 1e-9, 1) ** self.current.exponent
        return ramp(t, self.current.ramp) * profile[..., None] * self.current.velocity

    def wave_velocity(self, d: int, x: Array, y: Array, z: Array, t: Array) -> Array | int:
        """Returns velocity component d of the waves alone on a rectilinear grid; broadcasts to (nz, ny, nx)."""
        return 0 if self.sea is None else self.sea.velocity(d, x, y, z, t)

    def velocity(self, d: int, x: Array, y: Array, z: Array, t: Array) -> Array | int:
        """Returns velocity component d of waves and current on a rectilinear grid; broadcasts to (nz, ny, nx)."""
        waves = self.wave_velocity(d, x, y, z, t)
        return waves if self.current is None else waves + self.stream(z, t)[:, d, None, None].astype(x.dtype)

    def elevation(self, points: Array, t: Array) -> Array:
        """Returns the (...) surface elevation over the points [m]."""
        return jnp.zeros(points.shape[:-1]) if self.sea is None else self.sea.elevation(points, t)

    def kinematics(self, points: Array, t: Array) -> Kinematics:
        """Returns the kinematics of waves and current at (..., 3) points."""
        stream = self.stream(points[..., 2], t)
        if self.sea is None:
            return Kinematics(stream, jnp.zeros_like(stream), jnp.zeros(points.shape[:-1]))
        waves = self.sea.kinematics(points, t)
        return waves._replace(velocity=waves.velocity + stream)

    def flow(self, points: Array, t: Array) -> tuple[Array, Array, Array]:
        """Returns the (..., 3) velocity and acceleration of the water, and the (...) elevation over the points."""
        rounded = points if self.sea is None else self.sea.for_sums(points)
        velocity, acceleration, _ = self.kinematics(rounded, t)
        return velocity.astype(float), acceleration.astype(float), self.elevation(rounded, t).astype(float)
