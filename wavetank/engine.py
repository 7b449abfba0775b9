"""A simulation compiled for the device."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from bodies.motion import Motion
from bodies.structure import Structure
from solvers.model import Chunk, advance
from solvers.world import World
from wavetank import machine
from wavetank.models.base import Simulation
from wavetank.results.snapshot import Mesh, Snapshot

_MOST_PROGRAMS = 16
_PROGRAMS: dict[Any, Any] = {}  # the least recently used first


@jax.jit
def _outlines(structure: Structure, world: World, motion: Motion) -> tuple[list, list, list]:
    """Hulls, towers and lines in the world."""
    own = structure.split(motion.q)
    seats = structure.each_load(structure.linkage(motion.q, motion.v).mounts)
    loads = zip(structure.loads, motion.states, seats, strict=True)
    return (
        [body.frame(q).place(body.skin) for body, q in own],
        [body.frame(q).place(body.tower.axis(q[6:])) for body, q in own if body.tower],
        [line for load, state, at in loads for line in load.outline(world, state, at)],
    )


def form(simulation: Simulation) -> Any:
    """All that a compiled step depends on: simulations of one form can share it."""
    case, (leaves, tree) = simulation.case, jax.tree.flatten(simulation.scene)
    fixed = repr((case.gauges, case.probes, case.cfd, case.tank.dimensions, case.tank.seabed))
    layout = tuple((name, values.tobytes()) for name, values in simulation.layout().items())
    return type(simulation), fixed, layout, tree, tuple((np.shape(a), np.result_type(a)) for a in leaves)


class Engine:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.scene = simulation, jax.device_put(simulation.scene)
        self.compile_seconds = 0.0

    def _compiled(self, purpose: str, make: Callable[[], Any]) -> Any:
        """Even with its machine code on disk, tracing a step takes seconds; a sweep would pay that each time."""
        started, key = time.perf_counter(), (purpose, form(self.simulation))
        _PROGRAMS[key] = _PROGRAMS.pop(key, None) or make()
        while len(_PROGRAMS) > _MOST_PROGRAMS:
            del _PROGRAMS[next(iter(_PROGRAMS))]
        self.compile_seconds += time.perf_counter() - started
        return _PROGRAMS[key]

    def first_state(self) -> Any:
        return self._compiled(
            "start", lambda: jax.jit(self.simulation.model().first_state).lower(self.scene).compile()
        )(self.scene)

    def compile(self, state: Any) -> None:
        def make() -> tuple[Any, list[str]]:
            names: list[str] = []
            loop = jax.jit(partial(advance, self.simulation.model(), names, self.simulation.chunk), donate_argnums=1)
            options = machine.compiler_options(fields=self.simulation.cells > 0)
            return loop.lower(self.scene, state, np.float64(0), np.int32(0)).compile(options), names

        self.program, self.names = self._compiled("loop", make)

    def advance(self, state: Any, until: float, steps: int) -> Chunk:
        """The state given is used up."""
        chunk = self.program(self.scene, state, np.float64(until), np.int32(min(steps, self.simulation.chunk)))
        taken = int(chunk.steps)
        return Chunk(chunk.state, np.asarray(chunk.rows)[:taken], taken, int(chunk.stop))

    def snapshot(self, state: Any) -> Snapshot:
        hulls, towers, lines = [], [], []
        if self.scene.structure is not None:
            hulls, towers, lines = jax.device_get(_outlines(self.scene.structure, self.scene.world, state.motion))
            lines += _outriggers(hulls, lines)
        return Snapshot(clock(state), self.simulation.water(state), list(map(Mesh.of, hulls)), towers, lines)


def _outriggers(hulls: list[np.ndarray], lines: list[np.ndarray]) -> list[np.ndarray]:
    """Arms from the hulls to the fairleads, which the shape may leave out."""
    corners = np.concatenate(hulls).reshape(-1, 3)
    arms = [np.array([corners[np.argmin(np.sum((corners - line[0]) ** 2, axis=1))], line[0]]) for line in lines]
    return [arm for arm in arms if np.linalg.norm(arm[1] - arm[0]) < np.ptp(corners, axis=0).max()]


def clock(state: Any) -> float:
    """The time of the newest readings [s]."""
    return float(state.t) - float(state.dt) / 2
