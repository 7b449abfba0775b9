"""`python -m benchmarks.interfoam [theirs|ours|table] [problems]`. Run it with nothing else on the machine.

`theirs` runs interFoam and `ours` wavetank. Each run is saved with its time series, which `table` scores.
"""

import argparse
from pathlib import Path

from benchmarks.cost import CORES
from benchmarks.interfoam import comparison, openfoam, runs
from benchmarks.interfoam.decay import PitchDecay
from benchmarks.interfoam.flume import Flume
from benchmarks.interfoam.runs import OURS, THEIRS
from benchmarks.interfoam.sphere import Sphere
from benchmarks.interfoam.tlp import FixedHull, MooredFloater

PROBLEMS = {"flume": Flume(), "sphere": Sphere(), "hull": FixedHull(), "decay": PitchDecay(), "moored": MooredFloater()}
STAGES = ("theirs", "ours", "table")


def _grids(problem):
    return {OURS: problem.our_grids, THEIRS: problem.their_grids}


def run(program, problems, grids=None, keep=None):
    for name, problem in problems.items():
        for refinement in grids or _grids(problem)[program]:
            if program == OURS:
                done = runs.ours(problem, refinement)
            else:
                done = runs.theirs(problem, refinement, keep and keep / f"{name}-{refinement:g}")
            runs.save(name, program, done)
            error = problem.error(problem.deviations(done.record))
            print(f"{name}, {program}: {done.cells:,} cells, {done.seconds:.1f} s, error {error:.2%}", flush=True)


def table(problems, cores=None):
    saved = {
        problem: {program: runs.load(name, program, grids) for program, grids in _grids(problem).items()}
        for name, problem in problems.items()
    }
    saved = {problem: programs for problem, programs in saved.items() if any(programs.values())}
    if not saved:
        raise SystemExit(f"There are no runs in {runs.FOLDER}. Run `theirs` and `ours` first.")
    cores = cores or max((run.cores for programs in saved.values() for run in programs[OURS]), default=CORES)

    def points(problem, program):
        return [
            comparison.scored(problem, run, cores if program == THEIRS else run.cores)
            for run in saved[problem][program]
        ]

    comparison.report({problem: {own: points(problem, own) for own in (OURS, THEIRS)} for problem in saved}, cores)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.interfoam", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help=f"of {', '.join([*STAGES, *PROBLEMS])}; all of a kind if none is named"
    )
    parser.add_argument("--grids", nargs="+", type=float, help="run only these refinements")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave interFoam's cases")
    parser.add_argument(
        "--cores", type=int, help="what interFoam's CPU time is divided by; else the cores of wavetank's runs"
    )
    options = parser.parse_args()
    if unknown := set(options.words) - {*STAGES, *PROBLEMS}:
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join([*STAGES, *PROBLEMS])}")
    stages = [stage for stage in STAGES if stage in options.words] or STAGES
    problems = {name: problem for name, problem in PROBLEMS.items() if name in options.words} or PROBLEMS
    if "theirs" in stages:
        openfoam.environment()
        run(THEIRS, problems, options.grids, options.keep)
    if "ours" in stages:
        run(OURS, problems, options.grids)
    if "table" in stages:
        table(problems, options.cores)


if __name__ == "__main__":
    main()
