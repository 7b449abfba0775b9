"""Optimisation barriers, which store fields between the kernels of a step and of its gradient.

On a CPU, XLA recomputes a cheap producer inside every stencil that reads it, so fields are stored by hand.
On a GPU it weighs that choice itself, and left alone makes fewer kernels that move less.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from jax import lax
from jax.core import Tracer
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from bodies.pytree import Array

T = TypeVar("T")
_KEEPING = ContextVar("keeping", default=True)


@contextmanager
def compiled_for(platform: str) -> Iterator[None]:
    """Within this context, trace steps for the platform: with barriers on a CPU, and without them elsewhere."""
    token = _KEEPING.set(platform == "cpu")
    try:
        yield
    finally:
        _KEEPING.reset(token)


def keep(fields: T) -> T:
    """Returns the fields behind an optimisation barrier, so that they are computed once and stored."""
    return lax.optimization_barrier(fields) if _KEEPING.get() else fields


def keep_apart(a: Array) -> Array:
    """Like `keep`, and in a buffer that none of the kernel's inputs has.

    XLA writes a result over an input of its shape that is needed no more, and its older code generator then gives up
    vectorising.
    """
    return keep(a[None])[0]


_keep_cotangent = Primitive("keep_cotangent")
_keep_cotangent.def_impl(lambda a: a)
_keep_cotangent.def_abstract_eval(lambda a: a)
mlir.register_lowering(_keep_cotangent, lambda _, a: [a])
ad.deflinear2(_keep_cotangent, lambda cotangent, _: [lax.optimization_barrier(cotangent)])
batching.defvectorized(_keep_cotangent)


def keep_in_reverse(a: Array) -> Array:
    """The same field, whose part in a gradient is stored.

    In reverse the slices of a stencil become a sum of padded fields, which as one kernel is ten times slower.
    """
    return _keep_cotangent.bind(a) if _KEEPING.get() and isinstance(a, Tracer) else a
