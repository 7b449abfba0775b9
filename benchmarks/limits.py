"""`refusals` gives the command line input past each limit, under a cap on memory and time. `growth` times ten times
the input below them.
"""

import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyvista

import wavetank
from benchmarks.common import ROOT, write_table
from bodies.repair import repair
from wavetank.formats import meshes, table, wamit
from wavetank.formats.text import MEGABYTE

MEMORY, SECONDS = 2000 * MEGABYTE, 20
QUICK = {"run.model": "morison", "output.field_interval": 0}


def capped(*arguments):
    """Exit status, seconds of CPU, peak memory [MB] and the message."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))

    line = [sys.executable, "-m", "wavetank", *map(str, arguments)]
    child = subprocess.Popen(line, cwd=ROOT, stderr=subprocess.PIPE, text=True, preexec_fn=cap)
    said = child.stderr.read()
    _, status, usage = os.wait4(child.pid, 0)
    return os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024, said.strip()


def written(path, start, size=None):
    """The rest of the size is zeros, which take no room on disk."""
    path.write_bytes(start)
    os.truncate(path, size or len(start))
    return path


def refusals(folder):
    def hull(path):
        return "check", "tlp-wave", "--set", f"bodies.hull.shape={{type='mesh', file='{path}'}}"

    def record(path):
        return "compare", path, path, "-o", folder / "out"

    many = meshes.MOST_TRIANGLES + 1
    trials = {
        "Case of 11 MB": ("check", written(folder / "a.toml", b"", 11 * MEGABYTE)),
        "Table of 10 GB": record(written(folder / "a.csv", b"t,a\n", 10_000 * MEGABYTE)),
        "Table of 11 million rows": record(written(folder / "b.csv", b"t,a\n" + b"0.5,1.5\n" * 11_000_000)),
        "STL of 10 GB": hull(written(folder / "a.stl", b"", 10_000 * MEGABYTE)),
        "STL of a triangle too many": hull(written(folder / "b.stl", struct.pack("<80xI", many), 84 + 50 * many)),
        "OBJ of a triangle too many": hull(written(folder / "a.obj", b"v 0 0 0\n" + b"f 1 1 1\n" * many)),
        "GDF that announces 1e9 panels": hull(written(folder / "a.gdf", b"hull\n1 9.81\n0 0\n1000000000\n0 0 0\n")),
        "30,000 cells in a wavelength": ("check", "tlp-wave", "--set", "grid.cells_per_wavelength=30000"),
        "A run of 1e9 s": ("check", "tlp-wave", "--set", "run.duration=1e9"),
    }
    rows = ([label, *capped(*arguments)] for label, arguments in trials.items())
    write_table("limits-refusals", ["Input", "Exit status", "CPU [s]", "Memory [MB]", "Message"], rows)


def ball(triangles):
    side = round(np.sqrt(triangles / 2))
    return pyvista.Sphere(theta_resolution=side, phi_resolution=side + 2)


def growth(folder):
    """Each trial prepares an input of a size, and returns the work to be timed."""

    def rows(count):
        values = np.column_stack([np.arange(count), np.random.default_rng(0).random((count, 4))])
        np.savetxt(folder / "a.csv", values, "%.7g", ",", header="t,a,b,c,d", comments="")
        return lambda: table.read_table(folder / "a.csv")

    def radiation(count):
        keys = 1 + np.indices((count // 36, 6, 6)).reshape(3, -1).T
        np.savetxt(folder / "a.1", np.hstack([keys, np.ones((len(keys), 2))]), "%14.6E")
        return lambda: wamit.read_radiation(folder / "a.1", 1, 1)

    def mesh(name, binary):
        def prepare(count):
            ball(count).save(folder / name, binary=binary)
            return lambda: meshes.read_mesh(folder / name)

        return prepare

    def hull(count):
        surface = ball(count)
        return lambda: repair(np.array(surface.points, float)[surface.regular_faces])

    def samples(count):
        case = wavetank.load_case("tlp-wave", QUICK | {"run.duration": count / 50, "output.sample_interval": 0.02})
        return lambda: wavetank.run(case, folder / "out", overwrite=True)

    trials = {
        "Rows of a table": (rows, 50_000),
        "Rows of a WAMIT file": (radiation, 20_000),
        "Triangles of a text STL": (mesh("a.stl", False), 20_000),
        "Triangles of an OBJ": (mesh("a.obj", False), 20_000),
        "Triangles of a PLY": (mesh("a.ply", True), 20_000),
        "Triangles made into a hull": (hull, 20_000),
        "Samples run, analysed and reported": (samples, 20_000),
    }

    def seconds(work):
        started = time.process_time()
        work()
        return time.process_time() - started

    def timed(label, prepare, count):
        prepare(count // 10)()  # imports and compiling
        small, large = (seconds(prepare(n)) for n in (count, 10 * count))
        return [label, count, small, large, large / small]

    head = ["Input", "Count", "CPU [s]", "Ten times as many [s]", "Ratio"]
    write_table("limits-growth", head, (timed(label, *trial) for label, trial in trials.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("refusals", "growth"):
            {"refusals": refusals, "growth": growth}[part](Path(scratch))
