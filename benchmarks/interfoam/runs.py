"""One run of either program on one grid, and the file that keeps it."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wavetank
from benchmarks.common import OUTPUT
from benchmarks.cost import CORES, command
from benchmarks.interfoam import openfoam
from wavetank.case.reading import to_toml
from wavetank.case.schema import written_tables
from wavetank.case.tank import REFINEMENT
from wavetank.setup.resolve import resolve

FOLDER = OUTPUT / "interfoam"
OURS, THEIRS = "wavetank", "interFoam"


class Run(NamedTuple):
    refinement: float
    cells: int
    steps: int
    cores: int
    seconds: float  # of the whole job: wavetank's wall time, and interFoam's CPU time
    stepping: float  # the part of that
    settings: dict
    record: dict


def _grid(case, refinement):
    """The keys of wavetank's grid: a named resolution, or the coarse one with fewer cells."""
    for name, factor in REFINEMENT.items():
        if abs(factor - refinement) < 0.01:
            return {"resolution": name}
    defaults = resolve(case).case.grid.model_dump(exclude={"resolution"}, exclude_none=True)
    return {"resolution": "coarse"} | {key: n * refinement / REFINEMENT["coarse"] for key, n in defaults.items()}


def ours(problem, refinement):
    """Runs `wavetank run` from its command line, with nothing cached. Like interFoam it writes no fields."""
    grid = _grid(problem.case(), refinement)
    case = wavetank.load_case(problem.case(), {"grid": grid, "output.field_interval": 0.0})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(to_toml(written_tables(case)), encoding="utf-8")
        cost = command(folder, Path(folder, "case.toml"))
        summary, record = cost.summary, problem.our_record(wavetank.open_result(cost.output))
    return Run(
        refinement, summary["cells"], summary["steps"], CORES, cost.seconds, summary["run_seconds"], grid, record
    )


def theirs(problem, refinement, keep=None):
    """Runs interFoam in one process, in the new folder `keep` if that is given. Meshing is not timed."""
    files = problem.files(refinement)
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=not keep)
        cells = openfoam.prepare(folder, files)
        steps, seconds = openfoam.solve(folder, files["system/controlDict"])
        record = problem.their_record(folder, refinement)
    return Run(refinement, cells, steps, 1, seconds, seconds, problem.settings._asdict(), record)


def _path(name, program, refinement):
    return FOLDER / f"{name}-{program}-{refinement:g}.json"


def save(name, program, run):
    FOLDER.mkdir(parents=True, exist_ok=True)
    _path(name, program, run.refinement).write_text(json.dumps(run._asdict(), default=np.ndarray.tolist))


def load(name, program, refinements):
    """Those of the runs that have been saved."""
    paths = (_path(name, program, refinement) for refinement in refinements)
    return [Run(**json.loads(path.read_text())) for path in paths if path.exists()]
