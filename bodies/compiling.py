"""Compiling quickly, for the functions of the set-up: they run a few times, so compiling is nearly all their cost."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec

import jax
from jax.core import Tracer

from bodies.pytree import T

P = ParamSpec("P")
# The code generator that JAX 0.10 still has beside its new one needs under half the time.
OLDER_EMITTERS = {"xla_cpu_use_fusion_emitters": False}


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Returns those of the options that this XLA knows. They only add speed, and any release may rename them."""
    return {name: value for name, value in options.items() if _is_known(name, value)}


@cache
def _is_known(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: ()).lower().compile({name: value})
    except (RuntimeError, ValueError):
        return False
    return True


def quick_options() -> dict[str, Any]:
    """Returns XLA's options for a program that is to be compiled in the least time."""
    return known_options(OLDER_EMITTERS | {"xla_backend_optimization_level": 0})


def quick_jit(function: Callable[P, T]) -> Callable[P, T]:
    """Like `jax.jit`, but with the machine code left unoptimised."""
    nested = jax.jit(function)
    outermost = cache(lambda: jax.jit(function, compiler_options=quick_options()))

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        # Only the outermost `jit` may have options.
        traced = any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves((arguments, keywords)))
        return (nested if traced else outermost())(*arguments, **keywords)

    return call
