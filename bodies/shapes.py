"""Solids, described by the share of a small box that lies inside them.

Behind a plane at signed distance d, a box of thickness h along the plane's normal n holds

    share = clip(1/2 - d / h, 0, 1),    h = |(n_x h_x, n_y h_y, n_z h_z)|.

Shares across and along a solid multiply, which keeps edges sharp and gives thin plates their true volume.
Points and box sizes are triples of arrays that broadcast against each other.
"""

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import jax.numpy as jnp

from bodies.frames import Frame
from bodies.pytree import Array, pytree, static

Triple: TypeAlias = Sequence[Array]

_TINY = 1e-20  # [m2] keeps roots and their gradients finite on an axis


def _dot(a: Triple, b: Triple) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _length(a: Triple) -> Array:
    return jnp.sqrt(_dot(a, a) + _TINY)


def _thickness(normal: Triple, size: Triple) -> Array:
    return _length([normal[d] * size[d] for d in range(3)])


def _behind(distance: Array, thickness: Array) -> Array:
    return jnp.clip(0.5 - distance / thickness, 0, 1)


def _between(s: Array, low: Array, high: Array, thickness: Array) -> Array:
    return _behind(s - high, thickness) - _behind(s - low, thickness)


@pytree
class Sphere:
    center: Array  # (3,) [m]
    radius: Array  # [m]

    def placed(self, frame: Frame) -> "Sphere":
        return Sphere(frame.place(self.center), self.radius)

    def share(self, point: Triple, size: Triple) -> Array:
        arm = [point[d] - self.center[d] for d in range(3)]
        r = _length(arm)
        h = _thickness(arm, size) / r
        # Smoothing a convex surface adds volume; moving it in by h^2 / 12 R takes that back.
        return _behind(r - self.radius + h**2 / (12 * jnp.maximum(self.radius, h)), h)


@pytree
class Box:
    center: Array  # (3,) [m]
    axes: Array  # (3, 3) one unit vector in each row
    size: Array  # (3,) [m]

    def placed(self, frame: Frame) -> "Box":
        return Box(frame.place(self.center), frame.turn(self.axes), self.size)

    def share(self, point: Triple, size: Triple) -> Array:
        arm = [point[d] - self.center[d] for d in range(3)]
        x, y, z = (
            _between(_dot(arm, axis), -side / 2, side / 2, _thickness(axis, size))
            for axis, side in zip(self.axes, self.size, strict=True)
        )
        return x * y * z


@pytree
class Column:
    """A stack of cones on one axis; a cylinder is the simplest."""

    base: Array  # (3,) the point on the axis from which stations count [m]
    axis: Array  # (3,) unit vector
    stations: Array  # (n,) along the axis, never falling [m]
    radii: Array  # (n,) [m]

    def placed(self, frame: Frame) -> "Column":
        return Column(frame.place(self.base), frame.turn(self.axis), self.stations, self.radii)

    def share(self, point: Triple, size: Triple) -> Array:
        arm = [point[d] - self.base[d] for d in range(3)]
        s = _dot(arm, self.axis)
        radial = [arm[d] - s * self.axis[d] for d in range(3)]
        r = _length(radial)
        along, across = _thickness(self.axis, size), _thickness(radial, size) / r
        total = 0
        for i in range(len(self.stations) - 1):
            low, high = self.stations[i], self.stations[i + 1]
            taper = (self.radii[i + 1] - self.radii[i]) / jnp.maximum(high - low, 1e-9)
            # The cone is judged on the stretch of its axis that the box covers.
            start, end = jnp.clip(s - along / 2, low, high), jnp.clip(s + along / 2, low, high)
            radius = self.radii[i] + taper * ((start + end) / 2 - low)
            h = jnp.sqrt(across**2 + (taper * (end - start)) ** 2 + _TINY)
            total += (end - start) / along * _behind(r - radius + h**2 / (24 * jnp.maximum(radius, h)), h)
        return total


Solid: TypeAlias = Sphere | Box | Column


@pytree
class Union:
    parts: tuple[Solid, ...]
    abutting: tuple[tuple[int, int], ...] = static(default=())  # pairs that touch without overlapping

    def placed(self, frame: Frame) -> "Union":
        return Union(tuple(part.placed(frame) for part in self.parts), self.abutting)

    def share(self, point: Triple, size: Triple) -> Array:
        shares = [part.share(point, size) for part in self.parts]
        # Across a joint the two shares add up; the larger alone would leave a half-open seam.
        joints = [jnp.minimum(shares[i] + shares[j], 1) for i, j in self.abutting]
        return reduce(jnp.maximum, shares + joints)
