"""What a CFD run costs: `run` times the turbine from an empty cache, `scaling` grows its grid, `profile` splits its
step.

Run it with nothing else on the machine.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import jax
import numpy as np

import wavetank
from benchmarks.common import ROOT, write_table
from wavetank import machine
from wavetank.engine import Engine
from wavetank.simulation import set_up

PHASES = ("structure", "hulls", "surface", "momentum", "pressure", "extension", "readings")


def command(folder, *arguments):
    """Wall time [s], time to the first sample [s], peak memory [bytes] and summary of a run in a process of its own."""
    output = Path(folder, f"run-{time.monotonic_ns()}")
    line = [sys.executable, "-m", "wavetank", "run", "tlp-wave", "-o", output, *arguments]
    started, first = time.perf_counter(), None
    child = subprocess.Popen(
        line,
        cwd=ROOT,
        env=os.environ | {"WAVETANK_CACHE": folder},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
        if first is None and (output / "series.csv").exists() and (output / "series.csv").stat().st_size:
            first = time.perf_counter() - started
        time.sleep(0.05)
    return (
        time.perf_counter() - started,
        first,
        1024 * ended[2].ru_maxrss,
        json.loads((output / "summary.json").read_text()),
    )


def run():
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "250 s, nothing cached": command(folder),
            "Then H = 6 m, 1 s": command(folder, "--set", "waves.height=6", "--set", "run.duration=1"),
        }
    rows = [
        [
            name,
            s["cells"],
            s["steps"],
            *np.round([first, s["compile_seconds"], s["run_seconds"], wall], 1),
            round(peak / 1e6),
        ]
        for name, (wall, first, peak, s) in runs.items()
    ]
    write_table(
        "cost",
        ["tlp-wave", "Cells", "Steps", "First step [s]", "Compile [s]", "Run [s]", "In all [s]", "Memory [MB]"],
        rows,
    )


def warmed(changes, steps=40):
    """The engine, and a state with waves at the hull."""
    engine = Engine(set_up(wavetank.load_case("tlp-wave", {"waves.ramp": 3.0} | changes)))
    state = engine.first_state()
    engine.compile(state)
    return engine, engine.advance(state, np.inf, steps).state


def scaling():
    def row(factor):
        cells = {
            "cells_per_wavelength": 30 * factor,
            "cells_per_body": 12 * factor,
            "cells_per_wave_height": 10 * factor,
        }
        engine, state = warmed({"grid": cells}, 25)
        before, started = int(state.tally.iterations), time.perf_counter()
        state = engine.advance(state, np.inf, 15).state
        seconds, count, memory = (
            time.perf_counter() - started,
            engine.simulation.cells,
            engine.program.memory_analysis(),
        )
        stored = (
            memory.temp_size_in_bytes
            + memory.argument_size_in_bytes
            + memory.output_size_in_bytes
            - memory.alias_size_in_bytes
        )
        return [
            count,
            round(1e9 * seconds / 15 / count),
            (int(state.tally.iterations) - before) / 15,
            round(stored / count),
        ]

    with machine.numerics():
        write_table(
            "scaling", ["Cells", "ns per cell and step", "Pressure iterations", "Bytes per cell"], map(row, (1.0, 2.9))
        )


def profile(steps=10):
    with machine.numerics(), tempfile.TemporaryDirectory() as folder:
        engine, state = warmed({})
        phases = {}
        for name, scope in re.findall(
            r'^\s*(?:ROOT )?%?([\w.-]+) = .*?(?:op_name="([^"]*)".*)?$', engine.program.as_text(), re.MULTILINE
        ):
            if not name.startswith(("while", "call", "cond")):
                phases[name] = next((phase for phase in PHASES if f"/{phase}/" in scope), "copies and others")
        with jax.profiler.trace(folder):
            engine.advance(state, np.inf, steps)
        trace = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
    spent, kernels = Counter(), Counter()
    for event in (
        event for plane in trace.planes for line in plane.lines for event in line.events if event.name in phases
    ):
        spent[phases[event.name]] += event.duration_ns
        kernels[phases[event.name]] += 1
    rows = [
        [phase, round(100 * ns / spent.total()), round(kernels[phase] / steps)] for phase, ns in spent.most_common()
    ]
    write_table("profile", ["Phase", "Share of the step [%]", "Kernels in a step"], rows)


if __name__ == "__main__":
    studies = {"run": run, "scaling": scaling, "profile": profile}
    for name in sys.argv[1:] or studies:
        studies[name]()
