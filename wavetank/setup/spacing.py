"""Cell edges along one axis, from the sizes that stretches of it ask for.

    size(x) = min over the requests of (its size + growth * distance to its stretch),

where the part of the distance beyond the request's `near` counts twice. The edges divide the integral of 1 / size
evenly, so cells are counted without being made.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_FEWEST = 4  # cells along an axis, which the widest stencil needs


class Request(NamedTuple):
    """A stretch of an axis, and the size of cell that it asks for [m]."""

    low: float
    high: float
    size: float
    growth: float = 0.14  # from one cell to the next
    near: float = np.inf  # the distance beyond which cells grow twice as fast [m]

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Returns the largest cells that it allows at these places [m]."""
        distance = np.maximum(np.maximum(self.low - x, x - self.high), 0)
        return self.size + self.growth * (distance + np.maximum(distance - self.near, 0))


class Axis(NamedTuple):
    """One axis of the grid: its limits, and the sizes of cell asked for along it."""

    low: float
    high: float
    requests: list[Request]

    def _pieces(self) -> list[tuple[np.ndarray, np.ndarray, int]]:
        """Returns for each piece its points, the cells up to each, and the whole number of cells.

        0 is always an edge.
        """
        stations = [self.low, *([0.0] if self.low < 0 < self.high else []), self.high]
        pieces = []
        for start, end in pairwise(stations):
            offsets = np.append(0, np.geomspace(min(r.size for r in self.requests) / 4, end - start, 300))
            marks = [x + side * offsets for r in self.requests for x in (r.low, r.high) for side in (-1, 1)]
            x = np.unique(np.clip(np.concatenate([[start, end], *marks]), start, end))
            size = np.min([request.sizes(x) for request in self.requests], axis=0)
            cells = np.append(0, np.cumsum(np.diff(x) * (1 / size[1:] + 1 / size[:-1]) / 2))
            pieces.append((x, cells, max(int(np.ceil(cells[-1] - 0.01)), _FEWEST // (len(stations) - 1))))
        return pieces

    def cells(self) -> int:
        """Returns the number of cells."""
        return sum(n for _, _, n in self._pieces())

    def edges(self) -> np.ndarray:
        """Returns the boundaries of the cells [m]."""
        pieces = [np.interp(np.linspace(0, cells[-1], n + 1)[1:], cells, x) for x, cells, n in self._pieces()]
        return np.concatenate([[self.low], *pieces])


def rounded(value: float, digits: int = 4) -> float:
    """Returns a value to so many significant digits."""
    return float(f"{value:.{digits}g}")


def rung(value: float, unit: float, ratio: float) -> float:
    """Returns the least of unit * ratio^n that is not under the value.

    Cases on one rung share a grid, and its compiled step.
    """
    return unit * ratio ** np.ceil(np.log(value / unit) / np.log(ratio) - 1e-9)
