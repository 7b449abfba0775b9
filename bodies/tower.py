"""A rigid tower with a mass on top, on a sprung and damped hinge.

Its coordinates are two angles against the hull, about the hull's x and y axes: M = -k theta - c dtheta/dt.
"""

import jax.numpy as jnp
import numpy as np

from bodies import mass
from bodies.frames import Frame, rotation
from bodies.pytree import Array, pytree


@pytree
class Tower:
    base: Array  # (3,) body axes [m]
    height: Array  # [m]
    points: mass.Points  # from the base
    stiffness: Array  # (2,) [N m / rad]
    damping: Array  # (2,) [N m s / rad]

    @property
    def coordinates(self) -> tuple[str, ...]:
        return ("side-side", "fore-aft")

    def _hinge(self, q: Array) -> Frame:
        return Frame(self.base, rotation(jnp.append(q, 0.0)))

    def mass_positions(self, q: Array) -> Array:
        """(n, 3) in the hull's axes."""
        return self._hinge(q).place(self.points.position)

    def axis(self, q: Array) -> Array:
        """(k, 3) points from base to top, in the hull's axes."""
        return self._hinge(q).place(jnp.array([[0, 0, 0], [0, 0, 1]]) * self.height)

    def top(self, q: Array) -> Frame:
        """In the hull's axes."""
        return Frame(self.axis(q)[-1], self._hinge(q).R)


def mast(height: float, tower_mass: float, top_mass: float, top_inertia: Array) -> mass.Points:
    """A uniform rod, which two Gauss points represent exactly, under a rigid rotor and nacelle."""
    stations = height * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))
    rod = mass.Points(np.full(2, tower_mass / 2), np.outer(stations, [0, 0, 1]))
    return mass.together(rod, mass.rigid(top_mass, [0, 0, height], top_inertia)) if top_mass else rod
