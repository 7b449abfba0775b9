"""Fifty kills at random moments, each followed by `resume`; and the memory of a run ten times as long."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wavetank
from benchmarks.common import ROOT, write_table

SETTINGS = ["flume", "--set", "run.checkpoint_interval=0.1", "--resolution", "coarse"]


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "wavetank", *map(str, arguments)],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def peak_memory(child):
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return round(usage.ru_maxrss / 1024)


def main(kills=50):
    random, opened = np.random.default_rng(0), 0
    with tempfile.TemporaryDirectory() as folder:
        whole, killed, short = (Path(folder, name) for name in ("whole", "killed", "short"))
        frames = ["--set", "output.field_interval=20"]
        peak_memory(start("run", *SETTINGS, "-o", Path(folder, "compiled"), "--set", "run.duration=1"))
        memory = [
            peak_memory(start("run", *SETTINGS, *frames, "-o", out, "--set", f"run.duration={s}"))
            for out, s in ((short, 400), (whole, 4000))
        ]
        for n in range(kills):
            child = (
                start("resume", killed)
                if n
                else start("run", *SETTINGS, *frames, "-o", killed, "--set", "run.duration=4000")
            )
            # Most kills wait until the run writes again; the rest fall while it starts up.
            stamp = (killed / "series.csv").stat().st_mtime_ns if n else None
            while (
                child.poll() is None
                and n % 5 != 4
                and (not (killed / "series.csv").exists() or (killed / "series.csv").stat().st_mtime_ns == stamp)
            ):
                time.sleep(0.01)
            time.sleep(random.uniform(0, 3 if n % 5 == 4 else 1.2))
            child.kill()
            if child.wait() == 0:
                break
            opened += wavetank.open_result(killed).summary["status"] == "running"
        assert start("resume", killed).wait() == 0
        names = ["series.csv", "fields.pvd", *(f"fields/{path.name}" for path in (whole / "fields").iterdir())]
        same = sum((whole / name).read_bytes() == (killed / name).read_bytes() for name in names)
    head = [
        "Kills after which the folder opened",
        "Files equal to those of an unbroken run",
        "Memory for 400 s and 4000 s [MB]",
    ]
    write_table("faults", head, [[f"{opened} of {n + 1}", f"{same} of {len(names)}", memory]])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
