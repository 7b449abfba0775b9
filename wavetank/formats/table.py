"""Tables of numbers over time, as loggers, spreadsheets and OpenFAST write them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wavetank.errors import InputError
from wavetank.formats import units
from wavetank.formats.text import read_text

_MISSING = {"", "nan", "na", "n/a", "#n/a", "-", "null"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+|[-+]\d{3})?", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)[ _]*[\[(]([^\[\]()]*)[\])]")
_MOST_PREAMBLE = 200  # lines


class Column(NamedTuple):
    values: np.ndarray  # NaN where a cell is empty
    unit: str  # "" where none is given


class Table(NamedTuple):
    time: np.ndarray  # rising [s]
    columns: dict[str, Column]


def number(cell: str) -> float:
    """Also with a decimal comma, a typographic minus or a Fortran exponent. Raises ValueError."""
    cell = cell.strip().replace("\u2212", "-")
    if len(cell) > 60 or not _NUMBER.fullmatch(cell):
        raise ValueError(cell)
    return float(re.sub(r"[dD]|(?<=[\d.])(?=[-+])", "e", cell.replace(",", ".")))


def _value(cell: str) -> float:
    try:
        value = float(cell) if "_" not in cell else number(cell)
    except ValueError:
        return np.nan if cell.strip().lower() in _MISSING else number(cell)
    if np.isinf(value):
        raise ValueError(cell)
    return value


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return re.findall(r"[^\s\[(]+(?:\s[\[(][^\])]*[\])]|[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line)
    return (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if '"' in line
        else line.split(delimiter)
    )


def _is_data(cells: list[str]) -> bool:
    try:
        values = [_value(cell) for cell in cells]
    except ValueError:
        return False
    return len(values) > 1 and np.isfinite(values[0]) and np.isfinite(values[1:]).any()


def _start(lines: list[tuple[int, str]], path: Path) -> tuple[int, str | None]:
    """The first row of numbers, and what separates its cells."""
    for first, (_, line) in enumerate(lines[:_MOST_PREAMBLE]):
        for delimiter in (";", "\t", ",", "|", None):
            if _is_data(_cells(line, delimiter)):
                return first, delimiter
    raise InputError(
        f"{path}: there is no row of two or more numbers near its top. Save it as CSV, with the time in the "
        "first column."
    )


def _headings(above: list[str], delimiter: str | None, count: int, path: Path) -> list[tuple[str, str]]:
    """Names and units, from the lines just above the numbers."""
    rows = [[cell.strip().removeprefix("'") for cell in _cells(line.lstrip("#% "), delimiter)] for line in above[-2:]]
    rows = [
        row + [""] * (count - len(row)) if delimiter else row
        for row in rows
        if sum(map(bool, row)) > 1 or (row and row is rows[-1])
    ]
    if not rows or any(rows[-1][count:]) or len(rows[-1]) < count:
        fault = f"has {len(rows[-1])} names for {count} columns" if rows else "is missing"
        raise InputError(
            f"{path}: the row of names above the numbers {fault}. Name each column, as in: time [s], hull.heave [m]"
        )
    in_units = [cell.strip("[]() ") for cell in rows[-1][:count]]
    if (
        len(rows) == 2
        and len(rows[0]) >= count
        and sum(map(units.is_unit, in_units)) >= max(sum(map(bool, in_units)) / 2, 1)
    ):
        return list(zip(rows[0], in_units, strict=False))
    return [
        (found[1], found[2].strip()) if (found := _UNIT.fullmatch(cell[:300])) else (cell, "")
        for cell in rows[-1][:count]
    ]


def read_table(path: Path) -> Table:
    text = read_text(path)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as CSV.")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    try:
        first, delimiter = _start(lines, path)
        rows = [
            (n, _cells(line, delimiter) if delimiter else line.split()) for n, line in lines[first:] if line[0] != "#"
        ]
        count = (
            max(max(i for i, cell in enumerate(cells) if cell.strip(' "') or i == 0) for _, cells in rows[:1000]) + 1
        )
        if delimiter == "," and first and count > len(_cells(lines[first - 1][1], ",")) > 1:
            raise InputError(
                f"{path}: line {rows[0][0]} has more cells than there are names. If it has decimal commas, "
                "save it with semicolons between the cells."
            )
        headings = _headings([line for _, line in lines[:first]], delimiter, count, path)
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}). Save it as CSV.") from None
    data = np.empty((len(rows), count))
    for i, (n, cells) in enumerate(rows):
        if len(cells) < count or any(cell.strip() for cell in cells[count:]):
            raise InputError(
                f"{path}: line {n} has {len(cells)} cells where the others have {count}. Complete it or remove it."
            )
        try:
            data[i] = [_value(cell) for cell in cells[:count]]
        except ValueError as error:
            raise InputError(
                f"{path}: line {n} has {str(error)[:40]!r} where a number belongs. Correct it, or leave the cell empty."
            ) from None
    return _over_time(headings, data, [n for n, _ in rows], path)


def _over_time(headings: list[tuple[str, str]], data: np.ndarray, lines: list[int], path: Path) -> Table:
    clock = next((i for i, (name, _) in enumerate(headings) if name.lower() in ("time", "t")), 0)
    scale = units.factor(headings[clock][1] or "s", "s")
    if scale is None:
        raise InputError(
            f"{path}: the column {headings[clock][0]} [{headings[clock][1]}] is not a time. Put the time in "
            "seconds first."
        )
    if len(data) < 2 or not (np.diff(data[:, clock]) > 0).all():
        line = lines[int(np.argmin(np.diff(data[:, clock]) > 0)) + 1] if len(data) > 1 else lines[0]
        raise InputError(
            f"{path}: the time does not rise at line {line}. Give two rows or more, in order and each time once."
        )
    columns: dict[str, Column] = {}
    for i, (name, unit) in enumerate(headings):
        if i != clock and name:
            columns[name if name not in columns else f"{name} ({i + 1})"] = Column(data[:, i], unit)
    return Table(scale * data[:, clock], columns)
