"""Preconditioned conjugate gradients for A x = b, with A symmetric and positive.

Derivatives do not pass through the iterations, but solve  A dx = db - dA x  in the same way.
"""

from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import lax

from bodies.pytree import Array
from solvers.cfd.grid import Grid
from solvers.cfd.stencil import dot, greatest
from solvers.cfd.storing import keep

MOST_ITERATIONS = 80
_EXACT = 1e-7  # of the solution's energy; it ends a solve that has no other reference, as from rest or for a derivative

Operator = Callable[[Array], Array]
_Carry: TypeAlias = tuple[Array, Array, Array, Array, Array, Array, Array | np.int32]


def conjugate_gradients(
    grid: Grid,
    operator: Operator,
    precondition: Operator,
    b: Array,
    enough: Array,
    share: float = _EXACT,
) -> tuple[Array, Array]:
    """Iterate on A x = b; returns (x, iterations).

    It ends once an iteration lowers the error's energy by less than `enough`, or by next to nothing beside what all
    have.
    """
    zero, nothing = jnp.zeros_like(b), jnp.zeros((), b.dtype)

    def iterate(carry: _Carry) -> _Carry:
        x, r, before, rz_old, _, gained, n = carry
        z = precondition(r)
        rz = dot(grid, r, z)
        direction = keep(z + rz / jnp.where(rz_old > 0, rz_old, 1) * before)
        image = operator(direction)
        curvature = dot(grid, direction, image)
        length = rz / jnp.where(curvature > 0, curvature, 1)
        gain = length * rz
        return x + length * direction, r - length * image, direction, rz, gain, gained + gain, n + 1

    def unfinished(carry: _Carry) -> Array:
        *_, gain, gained, n = carry
        return (gain > jnp.maximum(enough, share * gained)) & (n < MOST_ITERATIONS)

    first: _Carry = (zero, b, zero, nothing, nothing + np.inf, nothing, np.int32(0))
    x, *_, n = lax.while_loop(unfinished, iterate, first)
    return x, jnp.asarray(n)


def solve(grid: Grid, operator: Operator, precondition: Operator, b: Array, enough: Array) -> tuple[Array, Array]:
    """Solve A x = b so that it can be differentiated; returns (x, iterations)."""
    given = greatest(grid, jnp.abs(lax.stop_gradient(b)))

    def inverse(_: Operator, side: Array) -> tuple[Array, Array]:
        # This also solves for derivatives. They have a scale of their own, and are measured against themselves.
        size = greatest(grid, jnp.abs(side))
        scale, plain = jnp.where(size > 0, size, 1), size == given
        limit = jnp.where(plain, enough / scale / scale, 0)
        x, n = conjugate_gradients(grid, operator, precondition, side * (1 / scale), limit)
        return x * scale, n

    return lax.custom_linear_solve(operator, b, inverse, symmetric=True, has_aux=True)
