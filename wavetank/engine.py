"""A simulation compiled for the device."""

import time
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


class Engine:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.scene = simulation, jax.device_put(simulation.scene)
        self.names: list[str] = []
        self.compile_seconds = 0.0

    def first_state(self) -> Any:
        started = time.perf_counter()
        state = jax.jit(self.simulation.first_state)(self.scene)
        self.compile_seconds += time.perf_counter() - started
        return state

    def compile(self, state: Any) -> None:
        started = time.perf_counter()
        loop = jax.jit(partial(advance, self.simulation, self.names, self.simulation.chunk), donate_argnums=1)
        self.program = loop.lower(self.scene, state, np.float64(0), np.int32(0)).compile(machine.compiler_options())
        self.compile_seconds += time.perf_counter() - started

    def advance(self, state: Any, until: float, steps: int) -> Chunk:
        """The state given is used up."""
        chunk = self.program(self.scene, state, np.float64(until), np.int32(min(steps, self.simulation.chunk)))
        taken = int(chunk.steps)
        return Chunk(chunk.state, np.asarray(chunk.rows)[:taken], taken, int(chunk.stop))

    def snapshot(self, state: Any) -> Snapshot:
        hulls, towers, lines = [], [], []
        if self.scene.structure is not None:
            hulls, towers, lines = jax.device_get(_outlines(self.scene.structure, self.scene.world, state.motion))
        return Snapshot(clock(state), self.simulation.water(state), list(map(Mesh.of, hulls)), towers, lines)


def clock(state: Any) -> float:
    """The time of the newest readings [s]."""
    return float(state.t) - float(state.dt) / 2
