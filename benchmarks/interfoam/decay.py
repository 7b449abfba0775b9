"""The OC6 floater's decay in pitch, against NREL's simulation of load case 4.6 of that project."""

import numpy as np
from scipy.spatial.transform import Rotation

import wavetank
from benchmarks.common import measured
from benchmarks.interfoam import dictionaries, meshes
from benchmarks.interfoam.dictionaries import Settings, Water
from benchmarks.interfoam.problem import Problem, resampled

WATER, PERIOD, EXTREMA = Water(), 31.4, 6
# The project's tolerances for this test are 3 % of the period and 20 % of the damping, so those count alike.
DAMPING_WEIGHT = 3 / 20
_MORPHING = (4.0, 70.0)  # [m]
_FAR = 1e5  # the length of a spring that is to keep its direction [m]


def period_and_damping(time, pitch):
    """The mean period [s] and the logarithmic decrement of a half cycle, from the first extrema after the release.

    Each extremum is that of a parabola fitted over a fifth of a period, which ripples do not disturb. The decrement
    is that of the swings between them, so the level of rest need not be known.
    """
    times, peaks = [0.0], [pitch[0]]
    for n in range(EXTREMA):
        ahead = np.abs(time - times[-1] - PERIOD / 2) < PERIOD / 4
        guess = time[ahead][np.argmax(-np.sign(pitch[0]) * (-1) ** n * pitch[ahead])]
        near = np.abs(time - guess) < PERIOD / 10
        a, b, c = np.polyfit(time[near] - guess, pitch[near], 2)
        times.append(guess - b / (2 * a))
        peaks.append(c - b**2 / (4 * a))
    swings = np.abs(np.diff(peaks))
    return 2 * np.polyfit(range(EXTREMA + 1), times, 1)[0], -np.polyfit(range(EXTREMA), np.log(swings), 1)[0]


class Floater:
    """The bundled case's hull, split into the columns that interFoam meshes and the braces that it does not."""

    def __init__(self, case):
        self.body = case.bodies["hull"]
        self.columns = []  # (centre in plan, [(from z, radius), ...])
        self.braces = []
        for part in self.body.shape:
            if part.type == "column":
                steps = [(z, d / 2) for z, d in zip(part.z[::2], part.diameter[::2], strict=True)]
                self.columns.append((np.array(part.center), steps))
            elif part.start is None:
                self.columns.append((np.array(part.center or (0.0, 0.0)), [(part.bottom, part.diameter / 2)]))
            else:
                self.braces.append(part)

    def solid(self, points):
        inside = np.zeros(points.shape[:-1], bool)
        for center, steps in self.columns:
            radius = np.select([points[..., 2] > z for z, _ in steps[::-1]], [r for _, r in steps[::-1]])
            inside |= np.linalg.norm(points[..., :2] - center, axis=-1) < radius
        return inside

    def column_volume(self):
        """Under water [m^3]."""
        return sum(np.pi * np.diff([*(z for z, _ in s), 0]) @ np.square([r for _, r in s]) for _, s in self.columns)

    def brace_pieces(self, count=2000):
        """The wet pieces of the braces outside the columns: (n, 3) positions, (n, 3) axes, diameters and lengths."""
        pieces = []
        for brace in self.braces:
            span = np.subtract(brace.end, brace.start)
            points = brace.start + np.outer((np.arange(count) + 0.5) / count, span)
            length = np.linalg.norm(span)
            wet = points[(points[:, 2] < 0) & ~self.solid(points)]
            pieces += [(point, span / length, brace.diameter, length / count) for point in wet]
        return map(np.array, zip(*pieces, strict=True))

    def brace_waterplanes(self):
        """For each brace that pierces the surface, where it does so and the area that it cuts [m^2]."""
        for brace in self.braces:
            span = np.subtract(brace.end, brace.start)
            if brace.start[2] < 0 < brace.end[2]:
                area = np.pi * brace.diameter**2 / 4 * np.linalg.norm(span) / span[2]
                yield brace.start - span * brace.start[2] / span[2], area


class PitchDecay(Problem):
    """The bundled `oc6-pitch-decay` for three periods, on half of the tank.

    The error is the worse of that in the period and 0.15 times that in the damping. Surge, heave, the level of rest
    and the way the damping changes with the amplitude are forgiven. The truth is a model with tuned drag, not a
    measurement, so neither program need converge to it.

    The braces are 1.6 m thick. wavetank treats them by Morison's equation. Meshing them would cost interFoam many
    times the cells, so it gets them for nothing: their buoyancy and waterplanes as springs, their added inertia
    (Ca = 1) and their drag (Cd = 1) as a linear damper for the mean amplitude.
    """

    title, duration = "OC6 pitch decay", 100.0
    settings = Settings(steps=200, fastest=2, outer=2, correctors=1, relaxation=0.55, tolerance=1e-7)
    their_grids = (0.25, 0.35, 0.5, 0.71, 1.0, 1.41)
    edge, around, growth = 1.0, 40, 0.25  # interFoam's cells at refinement 1: at a base's edges [m], and round it

    def case(self):
        return wavetank.load_case("oc6-pitch-decay", {"run.duration": self.duration})

    def our_record(self, result):
        return {"time": result.time, "pitch": result["hull.pitch"]}

    def deviations(self, record):
        time, *_, pitch = measured("oc6-decay/pitch.csv")
        found = []
        for own in (record, {"time": time, "pitch": pitch}):
            t, series = resampled(own, 0, self.duration, 2001)
            found.append(period_and_damping(t, series["pitch"]))
        return dict(zip(("period", "damping"), np.divide(*found) - 1, strict=True))

    def error(self, deviations):
        return max(abs(deviations["period"]), DAMPING_WEIGHT * abs(deviations["damping"]))

    def _mesh(self, floater, depth, refinement, turn):
        """Polar cells round each column, finest at the edges of the bases, in rings that grow out to the walls."""
        size, growth, reach, wall = self.edge / refinement, self.growth / refinement, 55.0, 500.0
        seeds = []
        for center, steps in floater.columns:
            radii = sorted(r for _, r in steps)
            count = 4 * max(round(self.around * refinement * (radii[-1] / 12) ** 0.5 / 4), 2)
            own, sizes = meshes.polar_seeds(radii, count, size * (1 if len(radii) > 1 else 1.5), growth, 2 * reach)
            own += center
            gaps = np.sort(
                [np.linalg.norm(own - c, axis=1) - s[0][1] for c, s in floater.columns if c is not center], axis=0
            )
            nearest = np.linalg.norm(own - center, axis=1) - radii[-1] + 0.7 * sizes < gaps[0]
            seeds.append(own[nearest & (np.hypot(*own.T) + 0.5 * sizes < reach)])
        outer = size + growth * 18
        levels = meshes.graded([reach, 1.5 * wall], 1.5 * growth, (reach, reach, outer))
        for level, across in zip(meshes.middles(levels), np.diff(levels), strict=True):
            own = meshes.ring(level, 2 * max(round(np.pi * level / across), 8))
            seeds.append(own[np.abs(own).max(axis=1) < wall - 0.3 * across])
        keel, deck = (z for z, _ in floater.columns[0][1])
        surface = (-2.5, 2.5, 0.7 / refinement * self.settings.flatness)
        above = meshes.graded([keel, deck, 0.0, 9.0], growth, surface, (keel, keel, size), (deck, deck, size))
        below = meshes.graded([-depth, keel], 1.5 * growth, (keel, keel, size))

        def released(points):
            """Turned with the hull, less and less with the distance from it, as the solver moves them."""
            beside = np.min([np.linalg.norm(points[:, :2] - c, axis=1) - s[0][1] for c, s in floater.columns], axis=0)
            distance = np.hypot(np.maximum(beside, 0), np.maximum(keel - points[:, 2], 0))
            share = (1 - np.cos(np.pi * np.interp(distance, _MORPHING, (1, 0)))) / 2
            return Rotation.from_rotvec(np.outer(share, turn.as_rotvec())).apply(points)

        z = np.append(below[:-1], above)
        return meshes.prisms(np.concatenate(seeds), (-wall, 0), (wall, wall), z, floater.solid, released)[0]

    def _body(self, case, floater, turn):
        """Half of the floater, with its springs and braces."""
        body, weight = floater.body, WATER.density * WATER.gravity
        restraints, pull = {}, 0.0
        for name, line in case.lines.items():
            span = np.subtract(line.fairlead, line.anchor)
            rest = np.linalg.norm(span) - line.pretension / line.stiffness
            restraints[name] = dictionaries.spring(line.anchor, turn.apply(line.fairlead), line.stiffness / 2, rest)
            pull += line.pretension * span[2] / np.linalg.norm(span)

        def upright(point, stiffness, lift):
            rest = _FAR - lift / stiffness
            return dictionaries.spring(np.add(point, (0, 0, _FAR)), turn.apply(point), stiffness / 2, rest)

        points, axes, diameters, lengths = floater.brace_pieces()
        volumes = np.pi * diameters**2 / 4 * lengths
        lift = weight * volumes.sum()
        restraints["buoyancy"] = upright(np.average(points, axis=0, weights=volumes), lift / _FAR, lift)
        for n, (point, area) in enumerate(floater.brace_waterplanes()):
            restraints[f"waterplane{n}"] = upright(point, weight * area, 0.0)
        lever = np.linalg.norm(np.cross(np.cross((0, 1, 0), points - body.center_of_mass), axes), axis=1)
        rate = np.radians(2.6) * 2 * np.pi / PERIOD  # at the mean amplitude of NREL's three periods
        damping = 8 / (3 * np.pi) * rate * WATER.density / 2 * (diameters * lengths) @ lever**3
        restraints["drag"] = {"sixDoFRigidBodyMotionRestraint": "sphericalAngularDamper", "coeff": damping / 2}
        mass = WATER.density * floater.column_volume() + (lift - pull) / WATER.gravity
        inertia = body.inertia[1] + WATER.density * volumes @ lever**2
        center = turn.apply(body.center_of_mass)
        return dictionaries.floating_body(
            self.settings, mass / 2, center, inertia / 2, _MORPHING, dictionaries.IN_PLANE, restraints
        )

    def files(self, refinement):
        case = self.case()
        floater = Floater(case)
        turn = Rotation.from_euler("y", floater.body.initial["pitch"], degrees=True)
        step = PERIOD / self.settings.steps / refinement
        return (
            self._mesh(floater, case.water.depth, refinement, turn)
            | self._body(case, floater, turn)
            | dictionaries.numerics(self.settings, WATER, step, self.duration, dictionaries.MOTION)
            | dictionaries.fields(meshes.HALF_TANK, floating=True)
        )

    def their_record(self, folder, refinement):
        t, _, pitch = dictionaries.motion(folder)
        start = self.case().bodies["hull"].initial["pitch"]
        return {"time": np.append(0, t), "pitch": start + np.append(0, pitch)}
