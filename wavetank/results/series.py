"""`series.csv`: the readings of uneven steps, sampled evenly and appended as the run goes."""

import csv
import io
import os
from typing import BinaryIO, NamedTuple

import numpy as np

_FORMULA = ("=", "+", "-", "@", "'")


def inert(text: str) -> str:
    """A cell that a spreadsheet shows and does not evaluate."""
    return "'" + text if text.startswith(_FORMULA) else text


def split_header(header: str) -> tuple[str, str]:
    """Name and unit of "name [unit]"."""
    name, _, unit = header.rpartition(" [")
    return name, unit.rstrip("]")


def csv_text(rows: list[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [inert(c) if isinstance(c, str) else c for c in row] for row in rows
    )
    return text.getvalue()


class Mark(NamedTuple):
    """How far the series has come."""

    samples: int
    size: int  # of the file [bytes]
    last: np.ndarray  # the newest readings, from which the next samples are interpolated


class SeriesWriter:
    def __init__(self, file: BinaryIO, headers: list[str], interval: float, mark: Mark | None) -> None:
        """With a mark, the file is cut back to it and continued."""
        self.file, self.interval = file, interval
        if mark is None:
            file.write(csv_text([["time [s]", *headers]]).encode())
            mark = Mark(0, file.tell(), np.zeros((0, 1 + len(headers))))
        file.truncate(mark.size)
        file.seek(mark.size)
        self.mark = mark

    def add(self, rows: np.ndarray, duration: float) -> None:
        """Rows of time and readings. Samples are written up to the last row's time, and no further than
        `duration`.
        """
        rows = np.vstack([self.mark.last, rows[np.isfinite(rows).all(axis=1)]])
        if not len(rows):
            return
        count = int(min(rows[-1, 0] / self.interval, duration / self.interval + 1e-6)) + 1
        times = np.arange(self.mark.samples, count) * self.interval
        columns = [times, *(np.interp(times, rows[:, 0], values) + 0.0 for values in rows.T[1:])]
        line = ",".join(["%.10g"] + ["%.9g"] * (len(columns) - 1)) + "\n"
        self.file.write((line * len(times) % tuple(np.column_stack(columns).ravel().tolist())).encode())
        self.file.flush()
        self.mark = Mark(max(count, self.mark.samples), self.file.tell(), rows[-2:])

    def secure(self) -> None:
        os.fsync(self.file.fileno())


def read_series(data: bytes) -> tuple[list[str], np.ndarray]:
    """Headers and samples, without a last line that is still being written."""
    header, _, body = data[: data.rfind(b"\n") + 1].partition(b"\n")
    headers = [cell.removeprefix("'") for cell in next(csv.reader([header.decode()]), [])] or ["time [s]"]
    return headers, np.loadtxt(io.BytesIO(body), delimiter=",", ndmin=2) if body else np.zeros((0, len(headers)))
