"""Finding OpenFOAM v2412, writing a case in its syntax, running it and reading what it wrote."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import NoReference

VERSION = "2412"
_INSTALL = (
    f"Skipped: interFoam v{VERSION} was not found. Install it with `micromamba create -p DIR -c conda-forge "
    f"openfoam={VERSION}` and set OPENFOAM_PREFIX=DIR, or load the environment of your own installation."
)


def environment():
    """The variables for OpenFOAM's programs: those under OPENFOAM_PREFIX if it is set, else those on the PATH."""
    found = {name: value for name, value in os.environ.items() if name != "PWD"}
    if prefix := found.get("OPENFOAM_PREFIX"):
        found |= {"PATH": f"{Path(prefix, 'bin')}{os.pathsep}{found.get('PATH', '')}", "WM_PROJECT_DIR": prefix}
    if not shutil.which("interFoam", path=found.get("PATH")):
        raise NoReference(_INSTALL)
    if VERSION not in subprocess.run(["interFoam", "-help"], env=found, capture_output=True, text=True).stdout:
        raise NoReference(_INSTALL)
    return found


def text(value):
    """A Python value in the syntax of OpenFOAM's dictionaries."""
    if isinstance(value, dict):
        return "{\n" + entries(value) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"({' '.join(map(text, value))})"
    return str(value).lower() if isinstance(value, bool) else str(value)


def entries(table):
    return "".join(f"{key} {text(value)}{'' if isinstance(value, dict) else ';'}\n" for key, value in table.items())


class File(NamedTuple):
    """A file of another class than a dictionary."""

    kind: str
    content: dict | list


def write(folder, files):
    for path, file in files.items():
        kind, content = file if isinstance(file, File) else ("dictionary", file)
        head = {"FoamFile": {"version": 2.0, "format": "ascii", "class": kind, "object": Path(path).name}}
        body = entries(content) if isinstance(content, dict) else text(content)
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(entries(head) + body + "\n")


def call(folder, *line):
    """Runs a utility in the case's folder, and returns its output."""
    done = subprocess.run(line, cwd=folder, env=environment(), capture_output=True, text=True)
    (folder / f"log.{line[0]}").write_text(done.stdout)
    if done.returncode:
        raise RuntimeError(f"{line[0]} failed:\n{done.stdout[-1500:]}{done.stderr[:1500]}")
    return done.stdout


def prepare(folder, files):
    """Writes and meshes a case, and fills it with still water. Returns the number of cells."""
    write(folder, {path: file for path, file in files.items() if not path.startswith("0/")})
    if "system/blockMeshDict" in files:
        call(folder, "blockMesh")
    if "system/snappyHexMeshDict" in files:
        call(folder, "snappyHexMesh", "-overwrite")
    cells = int(re.search(r"cells:\s+(\d+)", call(folder, "checkMesh"))[1])
    write(folder, {path: file for path, file in files.items() if path.startswith("0/")})
    call(folder, "setAlphaField")
    return cells


def _last_step(log):
    with open(log, "rb") as file:
        file.seek(max(log.stat().st_size - 10_000, 0))
        return float([np.inf, *re.findall(rb"deltaT = (\S+)\n", file.read())][-1])


def solve(folder, control):
    """Runs the solver in one process. Returns its steps, and its user and system time [s].

    Raises RuntimeError if it diverges, which shows as a step that shrinks without end.
    """
    log, solver = folder / "log", control["application"]
    with open(log, "w") as file:
        child = subprocess.Popen([solver], cwd=folder, env=environment(), stdout=file, stderr=file)
        while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
            if _last_step(log) < control["maxDeltaT"] / 40:
                os.kill(child.pid, signal.SIGTERM)
            time.sleep(0.2)
    child.returncode, said = os.waitstatus_to_exitcode(ended[1]), log.read_text()
    if child.returncode:
        raise RuntimeError(f"{solver} failed:\n{said.split('[stack trace]')[0][-2500:]}")
    return said.count("\nTime = "), ended[2].ru_utime + ended[2].ru_stime


def readings(folder, name):
    """What a function object wrote, a row for each time."""
    lines = next(folder.glob(f"postProcessing/*/*/{name}")).read_text().replace("(", " ").replace(")", " ")
    return np.loadtxt(lines.splitlines())
