"""The tables of a case. None stands for a default that follows from the physics; `plan` fills those in."""

import json
import re
from collections.abc import Mapping
from functools import reduce
from operator import getitem
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, PrivateAttr, model_validator

from wavetank.case.bodies import Body
from wavetank.case.lines import Line
from wavetank.case.values import Length, Misfit, Name, NotNegative, Number, Pair, Point, Positive, Table
from wavetank.errors import InputError

FORMAT = 1
Key: TypeAlias = tuple[str | int, ...]
ModelName: TypeAlias = Literal["cfd"]


class Water(Table):
    depth: Length
    density: Annotated[float, Field(ge=10, le=1e5)] = 1025.0
    viscosity: Annotated[float, Field(ge=0, le=1e3)] = 1.19e-6
    gravity: Annotated[float, Field(ge=1e-3, le=1e3)] = 9.81


class Regular(Table):
    type: Literal["regular"]
    height: Length
    period: Annotated[float, Field(ge=1e-3, le=1e5)]
    heading: Number = 0.0
    ramp: NotNegative | None = None
    theory: Literal["linear", "stokes", "stream"] | None = None


class Tank(Table):
    dimensions: Literal[2, 3] = 3
    width: Length | None = None
    x: Pair | None = None
    y: Pair | None = None
    symmetry: bool = True

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        for key, limits in (("x", self.x), ("y", self.y)):
            if limits is not None and limits[0] >= limits[1]:
                raise Misfit(key, "does not rise. Give the lower limit first.")
        if self.dimensions == 2 and self.y is not None:
            raise Misfit("y", "has no meaning in a 2-D tank. Give its width instead.")
        if self.dimensions == 3 and self.width is not None:
            raise Misfit("width", "is that of a 2-D slice. Set dimensions = 2, or give the limits y.")
        return self


class Grid(Table):
    resolution: Literal["coarse", "medium", "fine"] = "medium"
    cells_per_wavelength: Annotated[float, Field(ge=8, le=1e9)] = 30.0
    cells_per_wave_height: Positive | None = None
    cells_per_body: Annotated[float, Field(ge=2, le=1e9)] = 12.0


class Run(Table):
    duration: Positive
    model: ModelName = "cfd"
    checkpoint_interval: Positive = 300.0


class Output(Table):
    sample_interval: Positive | None = None
    field_interval: NotNegative | None = None


class Case(Table):
    format: Annotated[int, Field(ge=1)] = FORMAT
    title: str = ""
    water: Water
    waves: Regular | None = None
    bodies: Annotated[dict[Name, Body], Field(max_length=20)] = {}
    lines: Annotated[dict[Name, Line], Field(max_length=200)] = {}
    gauges: Annotated[dict[Name, Pair], Field(max_length=500)] = {}
    probes: Annotated[dict[Name, Point], Field(max_length=500)] = {}
    tank: Tank = Tank()
    grid: Grid = Grid()
    run: Run
    output: Output = Output()

    _source: str = PrivateAttr("case")


def tables_of(case: Case) -> dict[str, Any]:
    return case.model_dump(exclude_none=True)


def source_of(case: Case) -> str:
    """The file or bundled name that the case came from."""
    return case._source


def build(tables: dict[str, Any], source: str) -> Case:
    case = Case.model_validate(tables)
    case._source = source
    return case


def filled(case: Case, defaults: Mapping[Key, Any]) -> Case:
    """The case with these values wherever it gives none."""
    tables = tables_of(case)
    for (*path, last), value in defaults.items():
        reduce(getitem, path, tables).setdefault(last, value)  # type: ignore[arg-type]
    return build(tables, source_of(case))


def refuse(case: Case, key: Key, problem: str) -> InputError:
    return refusal(source_of(case), tables_of(case), key, problem)


def dotted(key: Key) -> str:
    plain = re.compile(r"[\w*-]+")
    return ".".join(str(part) if plain.fullmatch(str(part)) else json.dumps(part, ensure_ascii=False) for part in key)


def refusal(source: str, tables: Any, key: Key, problem: str) -> InputError:
    """'FILE: KEY = VALUE problem', without the value where there is none or it is a whole table."""
    try:
        for part in key:
            tables = tables[part]
        shown = json.dumps(tables, ensure_ascii=False, default=str).replace("Infinity", "inf").replace("NaN", "nan")
        value = "" if isinstance(tables, dict) else f" = {shown if len(shown) < 100 else shown[:96] + ' ...'}"
    except (KeyError, IndexError, TypeError, ValueError):
        value = ""
    return InputError(f"{source}: {dotted(key)}{value} {problem}")
