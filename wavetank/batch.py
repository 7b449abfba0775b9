"""Several seeds of one case, stepped side by side in one compiled program.

A step of the potential and Morison models is many small operations, whose overhead the members then share.
"""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from solvers.model import Model, Stop
from wavetank import machine, runner
from wavetank.case.reading import load_case
from wavetank.case.schema import Case
from wavetank.engine import form
from wavetank.errors import RunFailed
from wavetank.models.base import Simulation
from wavetank.progress import Progress
from wavetank.results import folder
from wavetank.results.result import Result
from wavetank.results.series import SeriesWriter

_STEPS = 256  # between two visits of the host
_MOST_ROWS = 2e6  # held in memory until a batch ends
_MOST_MEMBERS = 12
_programs: dict[Any, Any] = {}  # the last one only


def groups(count: int, simulation: Simulation) -> list[np.ndarray]:
    """The members in batches of a size that fits the memory."""
    steps = simulation.case.run.duration / float(simulation.scene.longest_step)
    return np.array_split(np.arange(count), -(-count // int(np.clip(_MOST_ROWS / steps, 1, _MOST_MEMBERS))))


def _advance(model: Model, names: list[str], scene: Any, state: Any, stop: Any, until: Any) -> Any:
    """One member's next steps. Once it has ended it stands still, and its rows are marked as void."""

    def once(carry: Any, _: None) -> Any:
        state, stop = carry
        going = (stop == Stop.NONE) & (state.t - state.dt / 2 < until)
        after, readings, why = model.step(scene, state)
        names[:] = readings
        row = jnp.stack([after.t - after.dt / 2, *readings.values()])
        why = jnp.where(jnp.isfinite(row).all(), why, Stop.DIVERGED).astype(np.int32)
        carry = jax.tree.map(partial(jnp.where, going), (after, why), carry)
        return carry, jnp.where(going & (why != Stop.DIVERGED), row, np.nan)

    return lax.scan(once, (state, stop), length=_STEPS)


@dataclasses.dataclass
class _Trace:
    """What became of one member."""

    state: Any
    stop: Stop
    rows: np.ndarray
    names: list[str]
    compile_seconds: float
    run_seconds: float


def _together(simulations: list[Simulation], progress: Progress) -> list[_Trace]:
    scenes = jax.device_put(jax.tree.map(lambda *own: np.stack(own), *(s.scene for s in simulations)))
    model, count, began = simulations[0].model(), len(simulations), time.perf_counter()
    until, stops = np.array([s.case.run.duration for s in simulations]), np.zeros(count, np.int32)
    progress.stage("Compiling")
    if (key := (count, form(simulations[0]))) not in _programs:
        names: list[str] = []
        start = jax.jit(jax.vmap(model.first_state)).lower(scenes).compile()
        loop = jax.jit(jax.vmap(partial(_advance, model, names))).lower(scenes, start(scenes), stops, until)
        _programs.clear()
        _programs[key] = start, loop.compile(machine.compiler_options(fields=False)), names
    (start, program, names), compiled, blocks = _programs[key], time.perf_counter(), []
    states, reached = start(scenes), np.zeros(count)
    while (going := (stops == Stop.NONE) & (reached < until)).any():
        progress.reach(reached[going].min(), until.max())
        (states, stopped), rows = program(scenes, states, stops, until)
        stops, reached = np.asarray(stopped), np.asarray(states.t) - np.asarray(states.dt) / 2
        blocks.append(np.asarray(rows))
    seconds, states = (np.array([compiled - began, time.perf_counter() - compiled]) / count, jax.device_get(states))
    own = (np.vstack([block[n] for block in blocks]) for n in range(count))
    return [
        _Trace(
            jax.tree.map(lambda a, n=n: a[n], states),
            Stop(stops[n]),
            rows[np.isfinite(rows[:, 0])],
            names,
            *seconds.tolist(),
        )
        for n, rows in enumerate(own)
    ]


class _Replay(runner._Run):
    """Writes a member's folder as if it had run alone."""

    trace: _Trace

    def _loop(self, file: Any) -> Stop:
        trace = self.trace
        self.state, self.steps, self.ended = (jax.device_put(trace.state), len(trace.rows), trace.rows[-1:, 0].sum())
        self.run_seconds, self.engine.compile_seconds = trace.run_seconds, trace.compile_seconds
        series = SeriesWriter(file, trace.names, self.case.output.sample_interval or 0, None)
        series.add(trace.rows, self.case.run.duration)
        if trace.stop == Stop.NONE:
            self._save(series)
        return trace.stop


def run_batch(
    cases: Sequence[Case], outputs: Sequence[Path | None], progress: Progress
) -> Iterator[Result | RunFailed]:
    """In the order of the cases, which use the potential or Morison model. No frames are written."""

    def prepared(n: int) -> Simulation:
        return runner._prepared(load_case(cases[n], {"output.field_interval": 0.0}), progress)

    with machine.numerics():
        first = prepared(0)
    for group in groups(len(cases), first):
        found: list[Result | RunFailed] = []
        with machine.numerics():
            simulations = [prepared(n) if n else first for n in group]
            # Members whose arrays differ in size cannot be stacked.
            alike = all(form(s) == form(simulations[0]) for s in simulations)
            parts = [simulations] if alike else [[s] for s in simulations]
            traces = [trace for part in parts for trace in _together(part, progress)]
            for n, simulation, trace in zip(group, simulations, traces, strict=True):
                output = outputs[n]
                with nullcontext() if output is None else folder.claimed(output, True):
                    replay = _Replay(simulation, output, progress)
                    replay.trace = trace
                    try:
                        found.append(replay.to_the_end())
                    except RunFailed as failure:
                        found.append(failure)
        yield from found
