"""The tank and grid that a case needs.

Cells are finest round the surface and at the hulls' walls and ends, and grow away from there. The working
section holds the bodies and instruments; the zones that make and absorb waves lie outside it on every side.
"""

from typing import NamedTuple

import numpy as np

from bodies import shapes, skin
from bodies.frames import Frame, rotation
from solvers.linear_waves import wave_number
from wavetank.case.schema import Case, Key, filled, refuse
from wavetank.plan.hulls import slice_width
from wavetank.plan.plan import Plan
from wavetank.plan.sea import Swell, mirrored_by
from wavetank.plan.spacing import Axis, Request, rounded, rung
from wavetank.plan.survey import largest_size
from wavetank.plan.symmetry import mirrors

REFINEMENT = {"coarse": 2**-0.5, "medium": 1.0, "fine": 2**0.5}
_CELLS_PER_WAVELENGTH, _CELLS_PER_HEIGHT = 30.0, 10.0
_SECTION = 0.7  # wavelengths from the bodies' middle to the zones
_SECTION_IN_CALM = 1.8  # a release also sends out waves longer than the zones absorb well
_ZONE = 1.0  # wavelengths
_ACROSS = 2.5  # times the size along the incident wave, for cells that only scattered waves cross
_ALONG_PRISM = 3  # times the size across it, for cells beside a straight wall


class Scales(NamedTuple):
    """Lengths that the grid follows [m]."""

    wavelength: float
    crest: float  # the highest and lowest that the surface is expected to go
    trough: float
    dx: float
    dz: float


class Reach(NamedTuple):
    """Where the hulls may be."""

    bounds: np.ndarray  # (2, 3) [m]
    requests: list[list[Request]]  # for each direction
    cells_across: float  # the main dimension of a body
    warnings: list[str]


class Layout(NamedTuple):
    case: Case
    axes: list[Axis | None]  # no y in 2-D
    scales: Scales
    reach: Reach | None
    mirrors: list[int]

    def counts(self) -> list[int]:
        return [1 if axis is None else axis.count() for axis in self.axes]

    def edges(self) -> list[np.ndarray]:
        return [np.array([-0.5, 0.5]) * slice_width(self.case) if a is None else a.edges() for a in self.axes]


def design_height(swell: Swell) -> float:
    """The wave height that the grid is made for. The surface is sharp, so gentle waves need no finer cells."""
    return float(swell.limit * max(np.ceil(4 * swell.highest / swell.limit), 2) / 4)


def _swing(plan: Plan, number: int) -> np.ndarray:
    """(3,) how far the points of a hull move in each direction [m]."""
    assert plan.floaters is not None
    first = plan.floaters.firsts()[number]
    travel, free = plan.rhythm.travel[first : first + 6], plan.floaters.structure.free[first : first + 6]
    arm = np.abs(skin.bounds(plan.floaters.solids[number])).max(axis=0)
    turn = np.minimum(travel[3:], 1)
    swing = travel[:3] + np.roll(turn, 1) * np.roll(arm, 2) + np.roll(turn, 2) * np.roll(arm, 1)
    if plan.swell is not None:
        heading = np.radians(plan.swell.heading)
        soft = [
            mode.coordinate - first for mode in plan.natural if mode.omega_squared < 9 * plan.rhythm.omega**2
        ]
        follows = np.isin([0, 1, 2], soft) & free[:3]
        swing += 0.5 * design_height(plan.swell) * np.abs([np.cos(heading), np.sin(heading), 1]) * follows
    return swing


def _part_requests(
    part: shapes.Solid, frame: Frame, cell: float, swing: np.ndarray, growth: float
) -> list[list[Request]]:
    placed = skin.solid(part).transform(np.column_stack([frame.R, frame.origin]))
    low, high = skin.bounds(placed)
    straight = np.zeros(3, bool)
    if isinstance(part, shapes.Box):
        straight = np.abs(part.axes @ frame.R.T).max(axis=0) > 0.999
    elif isinstance(part, shapes.Column):
        straight = np.abs(frame.R @ part.axis) > 0.999
    requests = []
    for d in range(3):
        ends = [low[d], high[d]]
        if straight[d] and isinstance(part, shapes.Column):
            ends = list((frame.origin + (part.base + np.outer(part.stations, part.axis)) @ frame.R.T)[:, d])
        if straight[d]:
            pad = swing[d] + cell
            own = [Request(x - pad, x + pad, cell, growth) for x in ends]
            requests.append([*own, Request(low[d], high[d], _ALONG_PRISM * cell, growth)])
        else:
            requests.append([Request(low[d] - swing[d], high[d] + swing[d], cell, growth)])
    return requests


def _reach(plan: Plan, refinement: float, growth: float) -> Reach | None:
    if plan.floaters is None:
        return None
    case, structure = plan.case, plan.floaters.structure
    directions = [0, 2] if case.tank.dimensions == 2 else [0, 1, 2]
    boxes, warnings = [], []
    requests: list[list[Request]] = [[], [], []]
    for number, (body, own) in enumerate(structure.split(np.where(structure.free, 0, structure.start))):
        frame = Frame(
            body.position + own[:3], np.asarray(rotation(own[3:6])) if own[3:6].any() else np.eye(3)
        )
        solids = [skin.solid(part) for part in body.shape.parts]
        widths = [skin.main_width(part, directions) for part in body.shape.parts]
        width = widths[int(np.argmax([solid.volume() for solid in solids]))]
        cell = rounded(width / (case.grid.cells_per_body * refinement), 6)
        swing = np.array([rung(max(s, width / 12), width / 12, 2) for s in _swing(plan, number)])
        for part in body.shape.parts:
            for d, more in enumerate(_part_requests(part, frame, cell, swing, growth)):
                requests[d] += more
        corners = frame.origin + body.skin.reshape(-1, 3) @ frame.R.T
        boxes += [corners.min(axis=0) - swing, corners.max(axis=0) + swing]
        if thin := [
            n for n, part in enumerate(body.shape.parts) if skin.least_width(part, directions) < 1.5 * cell
        ]:
            least = min(skin.least_width(body.shape.parts[n], directions) for n in thin)
            warnings.append(
                f"{len(thin)} of the parts of {body.name} are thinner than the grid resolves: down to {least:.3g} m, in cells of "
                f"{cell:.3g} m. They keep their buoyancy, but lose added mass and drag. "
                f"grid.cells_per_body = {np.ceil(1.5 * width / least / refinement):.0f} resolves them."
            )
    return Reach(
        np.array([np.min(boxes, axis=0), np.max(boxes, axis=0)]),
        requests,
        case.grid.cells_per_body * refinement,
        warnings,
    )


def _scales(plan: Plan, reach: Reach | None, refinement: float) -> Scales:
    case = plan.case
    wavelength = 2 * np.pi / wave_number(plan.rhythm.omega, case.water.depth, case.water.gravity)
    stir = 0.0
    if plan.floaters is not None:
        # A moving hull raises waves no higher than its swing, and none where it stays deep down.
        size = largest_size(plan.floaters)
        travel = [plan.rhythm.travel[first : first + 6] for first in plan.floaters.firsts()]
        stir = max(
            max(t[2] + t[3:5].max() * size / 2, min(1, size / wavelength) * t[:2].max()) for t in travel
        )
        stir = rung(np.clip(0.6 * stir, size / 50, size / 2), size / 50, 2)
        if case.waves is None:
            # Waves much shorter than the body take no energy from it.
            wavelength = rung(max(wavelength, size), size, 2**0.25)
    dx = wavelength / ((case.grid.cells_per_wavelength or 1) * refinement)
    if plan.swell is None:
        dz, crest, trough = min(dx / 2, case.water.depth / (8 * refinement)), stir, stir
    else:
        height = design_height(plan.swell)
        dz = plan.swell.height / (case.grid.cells_per_wave_height or 1) / refinement
        crest, trough = max(0.7 * height, stir), max(0.5 * height, stir)
    if reach is not None and reach.bounds[1, 2] > -trough:
        dz = min(dz, *(request.size for request in reach.requests[2]))
    return Scales(*(rounded(length, 6) for length in (wavelength, crest, trough, dx, dz)))


def _section(plan: Plan, reach: Reach | None, wavelength: float, d: int) -> list[float]:
    """The limits of the working section in a horizontal direction, where the case gives none."""
    case, half = plan.case, (_SECTION if plan.case.waves else _SECTION_IN_CALM) * wavelength
    low, high = -half, half
    if reach is not None and plan.floaters is not None:
        middle, size = reach.bounds[:, d].mean(), largest_size(plan.floaters)
        half = max(half, np.ptp(reach.bounds[:, d]) / 2 + max(size, wavelength / 2))
        low, high = middle - half, middle + half
    for point in [*case.gauges.values(), *case.probes.values()]:
        low, high = min(low, point[d] - wavelength / 10), max(high, point[d] + wavelength / 10)
    if mirrored_by(case, d):
        if low < 0 < high and (reach is None or abs(reach.bounds[:, d].sum()) < 1e-6 * wavelength):
            low, high = min(low, -high), max(high, -low)
    digits = 2 - int(np.floor(np.log10(high - low)))
    return [round(float(low), digits + 1), round(float(high), digits + 1)]


def _check_inside(plan: Plan, case: Case, d: int) -> None:
    key: Key = ("tank", "xy"[d])
    low, high = (case.tank.x, case.tank.y)[d] or (0, 0)
    for table, points in (("gauges", case.gauges), ("probes", case.probes)):
        for name, point in points.items():
            if not low <= point[d] <= high:
                raise refuse(
                    case,
                    (table, name),
                    f"is outside the tank, tank.{key[1]} = [{low:g}, {high:g}]. Move it, or widen the tank.",
                )
    if plan.floaters is not None:
        for body, own in plan.floaters.structure.split(plan.floaters.structure.start):
            x = body.position[d] + own[d] + body.skin[..., d]
            if (x.min() < low or x.max() > high) and (
                case.bodies[body.name].free_modes or x.max() < low or x.min() > high
            ):
                raise refuse(
                    case,
                    key,
                    f"leaves bodies.{body.name} outside the tank: it reaches from {x.min():.4g} to {x.max():.4g} m. "
                    "Widen these limits, leave them out, or move the body.",
                )


def _horizontal(
    case: Case, scales: Scales, reach: Reach | None, d: int, mirrored: bool, growth: float
) -> Axis:
    low, high = (case.tank.x, case.tank.y)[d] or (0, 0)
    start, end = low - _ZONE * scales.wavelength, high + _ZONE * scales.wavelength
    requests = [
        Request(start, end, _ACROSS * (1 if case.waves else 1.6) * scales.dx, growth),
        *(reach.requests[d] if reach else []),
    ]
    if case.waves is not None:
        share = max(
            abs(np.sin(np.radians(case.waves.heading + 90 * (d == 0)))),
            0.7 * bool(getattr(case.waves, "spreading", None)),
        )
        requests.append(Request(start, end, scales.dx / max(share, 1 / _ACROSS), growth))
    else:
        middle = reach.bounds[:, d] if reach else (low, high)
        requests.append(
            Request(middle[0] - scales.wavelength / 2, middle[1] + scales.wavelength / 2, scales.dx, growth)
        )
        requests += [
            Request(middle[0], p[d], scales.dx, growth) for p in case.gauges.values() if p[d] > middle[0]
        ]
        requests += [
            Request(p[d], middle[1], scales.dx, growth) for p in case.gauges.values() if p[d] < middle[1]
        ]
    if mirrored:
        requests += [r._replace(low=-r.high, high=-r.low) for r in requests]
    return Axis(0.0 if mirrored else start, end, requests)


def _vertical(case: Case, scales: Scales, reach: Reach | None, growth: float) -> Axis:
    depth, lid = case.water.depth, 2 * scales.crest + 3 * scales.dz
    requests = [
        Request(-scales.trough, scales.crest, scales.dz, growth),
        Request(-scales.wavelength / 4, 0, scales.dx, growth),
    ]
    if reach is not None:
        requests += reach.requests[2]
        # A body dropped from the air starts with its keel inside the tank.
        lid = max(
            lid, min(r.high for r in reach.requests[2]) + 3 * scales.dz if reach.bounds[1, 2] > 0 else 0
        )
    for name, point in case.probes.items():
        if point[2] < -depth:
            raise refuse(
                case, ("probes", name), f"lies under the seabed. Raise it to z = {-depth:g} or above."
            )
        lid = max(lid, point[2] + 2 * scales.dz)
    return Axis(-depth, lid, requests)


def lay_out(plan: Plan) -> Layout:
    case, refinement = plan.case, REFINEMENT[plan.case.grid.resolution]
    growth = 0.14 / refinement
    if plan.swell is not None:
        case = filled(
            case,
            {
                ("grid", "cells_per_wave_height"): _CELLS_PER_HEIGHT
                * plan.swell.height
                / design_height(plan.swell)
            },
        )
    case = filled(
        case,
        {
            ("grid", "cells_per_wavelength"): _CELLS_PER_WAVELENGTH
            * (plan.swell.sharpness if plan.swell else 1)
        },
    )
    plan = plan._replace(case=case)
    reach = _reach(plan, refinement, growth)
    scales = _scales(plan, reach, refinement)
    flat = case.tank.dimensions == 2
    defaults: dict[Key, object] = {
        ("tank", "xy"[d]): _section(plan, reach, scales.wavelength, d) for d in range(2 - flat)
    }
    case = filled(case, defaults | ({("tank", "width"): 1.0} if flat else {}))
    for d in range(2 - flat):
        _check_inside(plan, case, d)
    planes = mirrors(case, plan.floaters, plan.natural)
    x, y = (None if flat and d else _horizontal(case, scales, reach, d, d in planes, growth) for d in (0, 1))
    return Layout(case, [x, y, _vertical(case, scales, reach, growth)], scales, reach, planes)
