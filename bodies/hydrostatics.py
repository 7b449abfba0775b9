"""Nonlinear hydrostatics: still-water pressure on a hull in any position, exact for a surface of triangles.

    F = -rho g  integral of max(-z, 0) n dA,    M = -rho g  integral of max(-z, 0) (x - origin) x n dA

The waterline cuts one corner off a triangle. A wet corner is integrated alone; a dry one is taken
off the integral over the whole triangle.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from bodies.frames import Frame
from bodies.pytree import Array, sum_arrays


def buoyancy(skin: Array, frame: Frame) -> jax.Array:
    """Returns the hydrostatic force and moment about the body's origin in world axes, per unit of rho g.

    Args:
        skin: (n, 3, 3) triangles in body axes [m].

    Returns:
        (6,) [m3 and m4]; for a closed skin the third is the displaced volume.
    """
    # Corners and components are kept in lists of (n,) arrays: XLA is slow along an axis of three.
    x = [[sum_arrays(frame.R[d, e] * skin[:, i, e] for e in range(3)) for d in range(3)] for i in range(3)]
    depth = [-(frame.origin[2] + corner[2]) for corner in x]
    area = _cross(*([(far - near) for near, far in zip(x[0], x[i], strict=True)] for i in (1, 2)))
    wet = [d > 0 for d in depth]
    mostly_wet = (wet[0] & wet[1]) | (wet[2] & (wet[0] | wet[1]))

    # Means of depth and of depth times position over each triangle.
    mean = mostly_wet * sum_arrays(depth) / 3
    first = [mostly_wet * sum_arrays((depth[i] + 3 * mean) * x[i][d] for i in range(3)) / 12 for d in range(3)]
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        alone = wet[i] != mostly_wet
        tj, tk = (depth[i] / jnp.where(alone, depth[i] - depth[n], 1) for n in (j, k))
        corner = jnp.where(alone, jnp.where(mostly_wet, -1, 1) * tj * tk * depth[i] / 3, 0)
        center = [x[i][d] + (tj * (x[j][d] - x[i][d]) + tk * (x[k][d] - x[i][d])) / 4 for d in range(3)]
        mean, first = mean + corner, [first[d] + corner * center[d] for d in range(3)]
    return -jnp.stack([mean * a for a in area] + _cross(first, area)).sum(axis=1) / 2


def _cross(a: Sequence[Array], b: Sequence[Array]) -> list[Array]:
    return [a[d - 2] * b[d - 1] - a[d - 1] * b[d - 2] for d in range(3)]
