"""What the studies share: running a case, reference data, and writing tables and plots."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import wavetank
from wavetank.report import plots
from wavetank.report.html import number

ROOT = Path(__file__).parents[1]
OUTPUT = ROOT / "results" / "benchmarks"
REFERENCE = Path(os.environ.get("WAVETANK_REFERENCE", ROOT.parent / "shared" / "reference"))
RESOLUTIONS = ("coarse", "medium", "fine")


class NoReference(SystemExit):
    """Ends a study with its message."""


def reference(name):
    if not (REFERENCE / name).exists():
        raise NoReference(f"Skipped: {REFERENCE / name} is missing. Set WAVETANK_REFERENCE to the reference data.")
    return REFERENCE / name


def measured(name):
    """The columns of a reference table."""
    return np.genfromtxt(reference(name), delimiter=",", skip_header=1, ndmin=2).T


def run(case, changes=None, model=None):
    """A bundled case, a file or a dictionary of tables, in memory. Its warnings are in the summary."""
    from wavetank.case.reading import validate

    case = validate(case, "study") if isinstance(case, dict) else case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return wavetank.run(wavetank.load_case(case, changes), model=model)


def steady(result, channel):
    return result.summary["channels"][channel]["steady"]


def decay(result, channel):
    return result.summary["channels"][channel]["decay"]


def write_table(name: str, head: Sequence[str], rows) -> None:
    """As Markdown, to the terminal row by row and to a file."""
    OUTPUT.mkdir(parents=True, exist_ok=True)
    with open(OUTPUT / f"{name}.md", "w", encoding="utf-8") as file:
        for block in ([head, ["---"] * len(head)], rows):
            for row in block:
                line = f"| {' | '.join(map(number, row))} |"
                print(line, flush=True)
                print(line, file=file, flush=True)
    print()


@contextmanager
def figure(name: str, rows: int = 1, columns: int = 1, height: float = 2.4) -> Iterator[np.ndarray]:
    """Yields a flat array of axes, and saves them afterwards."""
    OUTPUT.mkdir(parents=True, exist_ok=True)
    with plots.style():
        page = Figure((9.5, height * rows), layout="constrained")
        yield page.subplots(rows, columns, squeeze=False).ravel()
        page.savefig(OUTPUT / f"{name}.png", dpi=100)
