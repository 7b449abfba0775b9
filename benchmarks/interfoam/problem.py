"""What a problem gives to the two programs, and how their answers are scored."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.interfoam.dictionaries import Settings


class Problem(ABC):
    """One job for both programs, with one duration and one score.

    A record is a dictionary of arrays over its entry "time". A grid's refinement multiplies its counts of cells along
    each axis, and of steps.
    """

    title: str
    duration: float  # [s]
    settings: Settings
    their_grids: tuple[float, ...]
    our_grids = (0.5, 0.71, 1.0, 1.41)  # 0.71, 1 and 1.41 are coarse, medium and fine

    @abstractmethod
    def case(self):
        """wavetank's case."""

    @abstractmethod
    def our_record(self, result):
        """The record of wavetank's run."""

    @abstractmethod
    def files(self, refinement):
        """interFoam's case, by path."""

    @abstractmethod
    def their_record(self, folder, refinement):
        """The record of interFoam's run."""

    @abstractmethod
    def deviations(self, record):
        """The relative deviations of a record from the truth, by name."""

    def error(self, deviations):
        """The one figure that the programs are compared at."""
        return max(map(abs, deviations.values()))


def resampled(record, start, end, count):
    """The times and the series of a record, evenly spaced over a window that it must cover to within a step."""
    time = np.asarray(record["time"])
    if time[-1] + np.diff(time).max() < end:
        raise ValueError(f"The record ends at {time[-1]:g} s, before its window does at {end:g} s.")
    even = np.linspace(start, end, count)
    return even, {name: CubicSpline(time, values)(even) for name, values in record.items() if name not in ("time", "x")}
