"""Compiled programs, kept for the next simulation of the same form.

JAX keeps machine code on disk, but finds it only after tracing the step again, which takes seconds. So the traced
program is kept beside it.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax import export

import bodies
import solvers
from wavetank import machine
from wavetank.devices import choice
from wavetank.models.base import Simulation

_MOST = 16
_PROGRAMS: dict[Any, Any] = {}  # the least recently used first


def form(simulation: Simulation) -> Any:
    """All that a compiled step depends on: simulations of one form can share it."""
    case, (leaves, tree) = simulation.case, jax.tree.flatten(simulation.scene)
    fixed = repr((case.gauges, case.probes, case.cfd, case.tank.dimensions, case.tank.seabed))
    layout = tuple((name, values.tobytes()) for name, values in simulation.layout().items())
    return type(simulation), fixed, layout, tree, tuple((np.shape(a), np.result_type(a)) for a in leaves)


def remembered(key: Any, make: Callable[[], Any]) -> Any:
    key = (key, tuple(choice.chosen()))
    _PROGRAMS[key] = _PROGRAMS.pop(key, None) or make()
    while len(_PROGRAMS) > _MOST:
        del _PROGRAMS[next(iter(_PROGRAMS))]
    return _PROGRAMS[key]


@cache
def _code() -> str:
    """Changes with the source."""
    digest = hashlib.sha256(version("jax").encode())
    for package in (bodies.__file__, solvers.__file__, machine.__file__):
        for path in sorted(Path(str(package)).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def traced(key: Any, function: Callable[..., list[Any]], names: list[str], *arguments: Any) -> Callable[..., Any]:
    """A function of arrays and lists of them, without tracing it if that was done before.

    Tracing fills `names`, which are therefore kept too.
    """
    platform, folder = choice.chosen()[0].platform, machine.code_folder()
    path = folder and folder / f"traced-{hashlib.sha256(repr((key, platform, _code())).encode()).hexdigest()}"
    with suppress(OSError, ValueError):
        digest, _, body = (path.read_bytes() if path else b"").partition(b"\n")
        if hashlib.sha256(body).hexdigest().encode() == digest:
            listed, _, program = body.partition(b"\n\n")
            names[:] = listed.decode().split("\n")
            # Importing the routines of linear algebra is a side effect of tracing them.
            jax.jit(jax.numpy.linalg.inv).lower(np.eye(2))
            return export.deserialize(bytearray(program)).call
    exported = export.export(jax.jit(function), platforms=["cuda" if platform == "gpu" else platform])(*arguments)
    with suppress(OSError):
        if path:
            body = "\n".join(names).encode() + b"\n\n" + exported.serialize()
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(hashlib.sha256(body).hexdigest().encode() + b"\n" + body)
            draft.replace(path)
    return exported.call
