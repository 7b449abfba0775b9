"""What a CFD run costs: `run` times the turbine from an empty cache, `scaling` changes its grid and its cores, and
`profile` splits its step. Run it with nothing else on the machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jax import lax

import wavetank
from benchmarks import hlo
from benchmarks.common import ROOT, write_table
from wavetank import machine
from wavetank.models.build import build
from wavetank.runner.engine import Engine
from wavetank.setup.resolve import resolve

CORES = len(os.sched_getaffinity(0))
LARGE = 2.5  # times the default counts of cells, which makes about ten times as many


class Cost(NamedTuple):
    seconds: float
    first_step: float  # [s]
    memory: int  # at its peak [bytes]
    summary: dict
    output: Path


def command(folder, *arguments):
    """`wavetank run` in a process of its own, with its cache in the folder."""
    output = Path(folder, f"run-{time.monotonic_ns()}")
    line = [sys.executable, "-m", "wavetank", "run", "-o", output, *arguments]
    started, first, quiet = time.perf_counter(), None, subprocess.DEVNULL
    child = subprocess.Popen(line, cwd=ROOT, env=os.environ | {"WAVETANK_CACHE": folder}, stdout=quiet, stderr=quiet)
    while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
        if first is None and (output / "series.csv").exists() and (output / "series.csv").stat().st_size:
            first = time.perf_counter() - started
        time.sleep(0.05)
    seconds, summary = time.perf_counter() - started, json.loads((output / "summary.json").read_text())
    return Cost(seconds, first, 1024 * ended[2].ru_maxrss, summary, output)


def run():
    changed = ["--set", "waves.height=6", "--set", "bodies.hull.mass=4.6e6", "--set", "run.duration=1"]
    with tempfile.TemporaryDirectory() as folder:
        runs = {"250 s, nothing cached": command(folder, "tlp-wave")}
        runs["Then another height, mass and duration"] = command(folder, "tlp-wave", *changed)
    head = ["tlp-wave", "Cells", "Steps", "First step [s]", "Compile [s]", "Run [s]", "In all [s]", "Memory [MB]"]
    rows = [
        [name, s["cells"], s["steps"], *np.round([first, s["compile_seconds"], s["run_seconds"], wall], 1), peak >> 20]
        for name, (wall, first, peak, s, _) in runs.items()
    ]
    write_table("cost", head, rows)


def turbine(factor=1.0):
    counts = {"cells_per_wavelength": 30 * factor, "cells_per_body": 12 * factor, "cells_per_wave_height": 10 * factor}
    return build(resolve(wavetank.load_case("tlp-wave", {"waves.ramp": 3.0, "grid": counts})))


def warmed(factor=1.0):
    """The engine, and a state with waves in the tank."""
    engine = Engine(turbine(factor))
    state = engine.first_state()
    engine.compile(state)
    return engine, engine.advance(state, 4.0, 256).state


def pace(factor, steps):
    """Cells, seconds per cell and step, pressure iterations in a step, and bytes held per cell."""
    with machine.numerics():
        engine, state = warmed(factor)
        cells, seconds, before = engine.simulation.cells, [], int(state.tally.iterations)
        for _ in range(3):
            started = time.perf_counter()
            state = engine.advance(state, np.inf, steps).state
            seconds.append((time.perf_counter() - started) / steps / cells)
        iterations = (int(state.tally.iterations) - before) / steps / 3
        return [cells, np.median(seconds), iterations, hlo.held(engine.program) / cells]


def pace_on(cores, factor, steps):
    """`pace` in a process that has so many cores from its start. XLA sizes its threads by them, and idle ones spin."""
    line = [sys.executable, "-c", f"from benchmarks.cost import *; print(json.dumps(pace({factor}, {steps})))"]
    own = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        # The cache does not tell a step that was compiled for one core from one for several.
        environment = os.environ | {"WAVETANK_CACHE": folder}
        line = ["taskset", "-c", ",".join(map(str, own)), *line]
        return json.loads(subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, check=True).stdout)


def scaling():
    def row(factor, steps):
        (cells, every, iterations, held), (_, one, *_) = (pace_on(cores, factor, steps) for cores in (CORES, 1))
        return [cells, round(1e9 * every), round(1e9 * one), round(iterations, 1), round(held)]

    head = ["Cells", f"ns per cell and step on {CORES} cores", "On one", "Pressure iterations", "Bytes per cell"]
    write_table("scaling", head, map(row, (1.0, LARGE), (30, 4)))


def bandwidth(size):
    """Of a triad over arrays of this many bytes in all [bytes / s]."""
    a, b, c = np.ones((3, size // 12), np.float32)
    triad = jax.jit(lambda a, b, c: lax.fori_loop(0, 200, lambda _, a: a + b * lax.optimization_barrier((a, c))[1], a))
    triad, seconds = triad.lower(a, b, c).compile(machine.compiler_options(np.inf)), []
    for _ in range(3):
        started = time.perf_counter()
        triad(a, b, c).block_until_ready()
        seconds.append(time.perf_counter() - started)
    return 200 * 4 * a.nbytes / min(seconds)


def profile(steps=20):
    with machine.numerics(), tempfile.TemporaryDirectory() as folder:
        engine, state = warmed()
        kernels, cells = {k.name: k for k in hlo.kernels(engine.program.as_text())}, engine.simulation.cells
        started = time.perf_counter()
        state = engine.advance(state, np.inf, steps).state
        step, streaming = (time.perf_counter() - started) / steps, bandwidth(hlo.held(engine.program))
        with jax.profiler.trace(folder):
            engine.advance(state, np.inf, steps)
        trace = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
    spent, count, moved = Counter(), Counter(), Counter()
    for event in (e for plane in trace.planes for line in plane.lines for e in line.events if e.name in kernels):
        kernel = kernels[event.name]
        spent[kernel.phase] += event.duration_ns
        count[kernel.phase] += 1 / steps
        moved[kernel.phase] += (kernel.read + kernel.written) / steps / cells
    # Tracing slows the step, so it gives only the shares.
    times = {phase: step / cells * ns / spent.total() for phase, ns in spent.most_common()}
    rows = [[phase, count[phase], moved[phase], 1e9 * t, 1e9 * moved[phase] / streaming] for phase, t in times.items()]
    rows.append(["all", *np.sum([row[1:] for row in rows], axis=0)])
    head = ["Phase", "Kernels", "Bytes per cell", "ns per cell", f"Floor at {streaming / 1e9:.0f} GB/s [ns]"]
    write_table("profile", head, ([name, round(a), round(b), *np.round(rest, 1)] for name, a, b, *rest in rows))


if __name__ == "__main__":
    studies = {"run": run, "scaling": scaling, "profile": profile}
    for name in sys.argv[1:] or studies:
        studies[name]()
