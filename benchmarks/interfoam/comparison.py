"""The time that each program needs for an error, their ratio, and the tables and plot of these."""

from typing import NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.common import figure, write_table
from benchmarks.interfoam.runs import OURS, THEIRS, Run

ERRORS = (0.1, 0.07, 0.05, 0.04, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005)


class Point(NamedTuple):
    """A run with its score. The times are those on all the cores, over which interFoam is taken to scale perfectly."""

    run: Run
    deviations: dict
    error: float
    seconds: float
    stepping: float


def scored(problem, run, cores):
    deviations, share = problem.deviations(run.record), run.cores / cores
    return Point(run, deviations, problem.error(deviations), run.seconds * share, run.stepping * share)


def kept_errors(points):
    """The error of each grid, from coarse to fine, or that of a finer one if it is greater."""
    return np.maximum.accumulate([point.error for point in points][::-1])[::-1]


def time_to_reach(points, error):
    """The time for an error [s], and how the true one compares with it.

    It is "=" where it is interpolated between two grids, in the logarithms; "<" where the coarsest grid is within the
    error already; and ">" where not even the finest is. Nothing is extrapolated.
    """
    errors = kept_errors(points)
    if errors[-1] > error:
        return points[-1].seconds, ">"
    n = int(np.argmax(errors <= error))
    if n == 0:
        return points[0].seconds, "=" if errors[0] == error else "<"
    share = np.log(errors[n - 1] / error) / np.log(errors[n - 1] / errors[n])
    return points[n - 1].seconds ** (1 - share) * points[n].seconds ** share, "="


def _figures(value):
    return f"{float(f'{value:.2g}'):g}"


def ratios(ours, theirs):
    """Rows of error [%], the two times and interFoam's over wavetank's, at round errors.

    An error that one program does not reach gives a bound on the ratio. One that neither reaches is left out, and so
    is one that both meet on their coarsest grids.
    """
    words = {"=": "", "<": "at most ", ">": "over "}
    for error in ERRORS:
        (us, our_side), (them, their_side) = time_to_reach(ours, error), time_to_reach(theirs, error)
        if our_side == their_side != "=":
            continue
        bound = words[their_side] or {"=": "", "<": "at least ", ">": "under "}[our_side]
        times = [words[our_side] + _figures(us), words[their_side] + _figures(them)]
        yield [_figures(100 * error), *times, bound + _figures(them / us)]


def _run_rows(found):
    for problem, programs in found.items():
        for program, points in programs.items():
            for run, deviations, error, seconds, stepping in points:
                parts = ", ".join(f"{name} {100 * value:+.1f}" for name, value in deviations.items())
                row = [problem.title, program, f"{run.refinement:g}", run.cells, run.steps, f"{100 * error:.2f}", parts]
                yield [*row, f"{seconds:.1f}", f"{stepping:.1f}", round(1e9 * stepping / run.cells / run.steps)]


def _plot(found, cores):
    columns = min(len(found), 3)
    rows = -(-len(found) // columns)
    with figure("interfoam", rows, columns, 3.0) as panels:
        for axes, (problem, programs) in zip(panels, found.items(), strict=False):
            for (program, points), color in zip(programs.items(), ("C0", "C1"), strict=True):
                errors = [100 * point.error for point in points]
                axes.loglog([point.seconds for point in points], errors, "o-", color=color, label=program)
                if program == OURS:
                    stepping = [point.stepping for point in points]
                    axes.loglog(stepping, errors, ".:", color=color, label="wavetank's stepping alone")
            for axis, steps in ((axes.xaxis, (1, 3)), (axes.yaxis, (1, 2, 5))):
                # The plots' style leaves text as it is, so powers of ten would show as their markup.
                axis.set(major_locator=LogLocator(subs=steps), major_formatter="{x:g}", minor_formatter=NullFormatter())
            axes.set(title=problem.title, xlabel=f"time on {cores} cores [s]", ylabel="error [%]")
        for axes in panels[len(found) :]:
            axes.set_axis_off()
        panels[-1].legend(*panels[0].get_legend_handles_labels())


def report(found, cores):
    """Writes the tables and the plot. `found` holds the points by problem and program."""
    head = ["Problem", "Program", "Refinement", "Cells", "Steps", "Error [%]", "Deviations [%]"]
    head += [f"Job on {cores} cores [s]", "Stepping [s]", "ns per cell and step"]
    write_table("interfoam-runs", head, _run_rows(found))
    both = {problem: programs for problem, programs in found.items() if all(programs.values())}
    rows = ([problem.title, *row] for problem, own in both.items() for row in ratios(own[OURS], own[THEIRS]))
    write_table("interfoam", ["Problem", "Error [%]", "wavetank [s]", "interFoam [s]", "Ratio"], rows)
    _plot(found, cores)
