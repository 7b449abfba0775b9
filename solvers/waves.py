"""The incident sea, as a sum of harmonics that each satisfy Laplace's equation above a flat seabed.

    eta = sum a_j cos(theta_j),    theta_j = k_j (x cos(heading_j) + y sin(heading_j)) - omega_j t
    u = sum U_j cosh k_j (z + h) / cosh k_j h  cos(theta_j) along the heading
    w = sum U_j sinh k_j (z + h) / cosh k_j h  sin(theta_j)

Phases are formed in float64 and only then rounded, so a long run keeps them.
"""

import jax.numpy as jnp
from jax import lax

from bodies.motion import ramp
from bodies.pytree import Array, pytree


@pytree
class Sea:
    amplitude: Array  # (n,) a [m]
    speed: Array  # (n,) U [m / s]
    k: Array  # (n,) [1 / m]
    omega: Array  # (n,) [rad / s]
    heading: Array  # (n,) [rad]
    depth: Array  # [m]
    ramp: Array  # [s]

    def _along(self, d: int) -> Array:
        return jnp.sin(self.heading) if d else jnp.cos(self.heading)

    def _harmonics(self, x: Array, y: Array, t: Array) -> tuple[Array, Array]:
        """(n, ny, nx) cos and sin of theta, ramped, from the 1-D x and y of a rectilinear grid."""
        px = jnp.outer(self.k * self._along(0), x) - (self.omega * t)[:, None]
        py = jnp.outer(self.k * self._along(1), y)
        # Angle sums: the sines and cosines are taken along the two axes alone.
        cx, sx = (lax.optimization_barrier(f(px).astype(x.dtype))[:, None, :] for f in (jnp.cos, jnp.sin))
        cy, sy = (
            lax.optimization_barrier((ramp(t, self.ramp) * f(py)).astype(x.dtype))[:, :, None]
            for f in (jnp.cos, jnp.sin)
        )
        return cx * cy - sx * sy, sx * cy + cx * sy

    def surface(self, x: Array, y: Array, t: Array) -> tuple[Array, Array]:
        """(ny, nx) elevation [m] and the square of its slope."""
        cos, sin = self._harmonics(x, y, t)

        def total(weights: Array, harmonics: Array) -> Array:
            return jnp.sum(weights.astype(x.dtype)[:, None, None] * harmonics, axis=0)

        slopes = [total(self.amplitude * self.k * self._along(d), sin) for d in (0, 1)]
        return total(self.amplitude, cos), slopes[0] ** 2 + slopes[1] ** 2

    def _profile(self, d: int, z: Array) -> Array:
        """(..., n) amplitude of velocity component d at the heights z."""
        # High harmonics grow without bound above the water; hold them from a little over the crest.
        z = jnp.minimum(z, 1.5 * jnp.sum(jnp.abs(self.amplitude)) + 0.1 / self.k.min())[..., None]
        direct, image = jnp.exp(self.k * z), jnp.exp(-self.k * (z + 2 * self.depth))
        profile = direct - image if d == 2 else (direct + image) * self._along(d)
        return profile * self.speed / (1 + jnp.exp(-2 * self.k * self.depth))

    def velocity(self, d: int, x: Array, y: Array, z: Array, t: Array) -> Array:
        """(nz, ny, nx) component d [m / s]."""
        harmonics = self._harmonics(x, y, t)[d == 2]
        return jnp.tensordot(self._profile(d, z).astype(x.dtype), harmonics, 1, precision=lax.Precision.HIGHEST)

    def _phase(self, points: Array, t: Array) -> Array:
        reach = sum(points[..., d, None] * self._along(d) for d in (0, 1))
        return self.k * reach - self.omega * t

    def elevation(self, points: Array, t: Array) -> Array:
        """(...) over any points [m]."""
        return ramp(t, self.ramp) * jnp.sum(self.amplitude * jnp.cos(self._phase(points, t)), axis=-1)

    def flow(self, points: Array, t: Array) -> tuple[Array, Array]:
        """(..., 3) velocity and its rate of change at any fixed points."""
        theta = self._phase(points, t)
        cos, sin = jnp.cos(theta), jnp.sin(theta)
        profile = ramp(t, self.ramp) * jnp.stack([self._profile(d, points[..., 2]) for d in range(3)], axis=-2)
        velocity = jnp.sum(profile * jnp.stack([cos, cos, sin], axis=-2), axis=-1)
        return velocity, jnp.sum(profile * self.omega * jnp.stack([sin, sin, -cos], axis=-2), axis=-1)
