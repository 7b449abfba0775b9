"""The MIT/NREL tension-leg platform in a regular wave, fixed and moored, against WAMIT.

Its figures and WAMIT's files are those of OpenFAST's regression tests. The wave is gentle (kA = 0.07, KC = 0.7), so
that terms of third order, which linear theory lacks, are near 0.5 %. Both programs compute half of the tank.
"""

import numpy as np

from benchmarks.common import reference
from benchmarks.interfoam import dictionaries, meshes, openfoam
from benchmarks.interfoam.dictionaries import Settings, Water
from benchmarks.interfoam.problem import Problem, resampled
from wavetank.analysis.signals import harmonics
from wavetank.case.reading import validate

WATER, DEPTH, RADIUS, DRAFT = Water(), 200.0, 9.0, 47.89
HEIGHT, OMEGA = 4.0, 0.6  # a frequency that WAMIT's files list
PERIOD, WAVELENGTH = 2 * np.pi / OMEGA, 2 * np.pi * WATER.gravity / OMEGA**2
RAMP = 2 * PERIOD
# Hull, tower and rotor as one rigid body. The inertia in pitch is summed from those parts, about their common centre.
MASS, CENTER, INERTIA = 9_297_260.0, -32.77, 8.3e9
# Each of the four corners has two tendons, here one spring that carries a quarter of the spare buoyancy.
SPOKE, STIFFNESS, TENDON = 27.0, 2 * 1.5e9 / 151.73, DEPTH - DRAFT
PRETENSION = (WATER.density * np.pi * RADIUS**2 * DRAFT - MASS) * WATER.gravity / 4
CORNERS = {"fore": (-SPOKE, 0.0), "aft": (SPOKE, 0.0), "port": (0.0, SPOKE), "starboard": (0.0, -SPOKE)}


def _wamit(suffix):
    """The rows of one of WAMIT's files, at the wave's period if they have one."""
    lines = reference(f"mit-nrel-tlp/wamit/tlpmit.{suffix}").read_text().splitlines()
    rows = [[float(word) for word in line.split()] for line in lines if line.strip()]
    return [row for row in rows if suffix == "hst" or abs(row[0] - PERIOD) < 1e-3]


def excitation():
    """WAMIT's complex surge force [N] and pitch moment about still water [N m] in the wave."""
    loads = {mode: complex(real, imaginary) for _, heading, mode, _, _, real, imaginary in _wamit("3") if heading == 0}
    return WATER.density * WATER.gravity * HEIGHT / 2 * np.array([loads[1], loads[5]])


def response():
    """The complex surge at still water [m] and pitch [rad], from (K - omega^2 (M + A) + i omega B) x = F.

    Heave is not coupled to them.
    """
    radiation = {(i, j): complex(added, -damping) for _, i, j, added, damping in _wamit("1")}
    added = WATER.density * np.array([[radiation[i, j] for j in (1, 5)] for i in (1, 5)])
    mass = MASS * np.outer([1, CENTER], [1, CENTER]) + np.diag([0, INERTIA])
    buoyancy = WATER.density * WATER.gravity * next(c for i, j, c in _wamit("hst") if i == j == 5)
    pitch = buoyancy - MASS * WATER.gravity * CENTER + 2 * STIFFNESS * SPOKE**2 + 4 * PRETENSION * DRAFT
    stiffness = 4 * PRETENSION / TENDON * np.outer([1, -DRAFT], [1, -DRAFT]) + np.diag([0, pitch])
    return np.linalg.solve(stiffness - OMEGA**2 * (mass + added), excitation())


class _InWaves(Problem):
    """The hull in its wave for ten periods, of which the last four are scored: by then it is steady in both tanks.

    The wave rises over two periods, linearly in interFoam and smoothly in wavetank. interFoam's tank is the smallest
    that served in trials, 1.8 wavelengths long with its zones. wavetank's is its default, which is larger.
    """

    duration, scored = 10 * PERIOD, 4
    their_grids = (0.35, 0.5, 0.71, 1.0, 1.41)
    section, zone, rate = 0.3, 0.6, 2.0  # from the hull to the zones and across them [wavelengths]; their rate / omega
    per_wavelength, around, growth = 45, 32, 0.2  # interFoam's cells at refinement 1

    def _case(self, hull, **tables):
        shape = {"type": "cylinder", "diameter": 2 * RADIUS, "bottom": -DRAFT, "top": 10.0}
        tables |= {
            "water": {"depth": DEPTH},
            "waves": {"type": "regular", "height": HEIGHT, "period": PERIOD, "ramp": RAMP},
            "bodies": {"hull": {"shape": shape} | hull},
            "run": {"duration": self.duration},
        }
        return validate(tables, self.title)

    def _against(self, record, exact):
        t, series = resampled(record, self.duration - self.scored * PERIOD, self.duration, 64 * self.scored)
        return {name: abs(harmonics(t, series[name], OMEGA, 3)[1] / value) - 1 for name, value in exact.items()}

    def _mesh(self, refinement):
        """Polar cells round the hull, in rectangles that widen towards the side."""
        dx, growth = WAVELENGTH / self.per_wavelength / refinement, self.growth / refinement
        count, near = 4 * round(self.around * refinement / 4), self.section * WAVELENGTH
        size, reach, end = 2 * np.pi * RADIUS / count, dx * count / (2 * np.pi), near + self.zone * WAVELENGTH
        polar, _ = meshes.polar_seeds([RADIUS], count, 0.7 * size, 2 * np.pi / count, reach)
        x = np.linspace(-end, end, 2 * round(end / dx) + 1)
        y = meshes.graded([0.0, end], growth, (0, reach, dx))
        plane = np.stack(np.meshgrid(meshes.middles(x), meshes.middles(y)), axis=-1).reshape(-1, 2)
        seeds = np.concatenate([polar, plane[np.hypot(*plane.T) > reach + 0.55 * dx]])
        surface = (-0.5 * HEIGHT, 0.6 * HEIGHT, HEIGHT / 4 / refinement * self.settings.flatness)
        below = meshes.graded([-DEPTH, -DRAFT], 2.5 * growth, (-DRAFT, -DRAFT, size))
        above = meshes.graded([-DRAFT, 0.0, 2.2 * HEIGHT], growth, surface, (-DRAFT, -DRAFT, size))

        def solid(points):
            return (np.hypot(points[..., 0], points[..., 1]) < RADIUS) & (points[..., 2] > -DRAFT)

        return meshes.prisms(seeds, (x[0], 0), (x[-1], y[-1]), np.append(below[:-1], above), solid)

    def _zones(self, centers):
        """The incident wave is held at both ends and along the side, which absorbs what the hull scatters."""
        x, y, z = centers.T
        depth_in_zone = np.clip((np.maximum(np.abs(x), y) / WAVELENGTH - self.section) / self.zone, 0, 1)
        rate = self.rate * OMEGA * depth_in_zone**2
        k = 2 * np.pi / WAVELENGTH
        wave = OMEGA * HEIGHT / 2 * np.exp(k * np.minimum(z, HEIGHT / 2) + 1j * k * x)
        return dictionaries.relaxation_zones(meshes.HALF_TANK, rate, np.outer(rate * wave, [1, 0, -1j]), PERIOD, RAMP)

    def _files(self, refinement, functions, floating):
        mesh, centers = self._mesh(refinement)
        zones, reader, sources = self._zones(centers)
        step = PERIOD / self.settings.steps / refinement
        return (
            mesh
            | zones
            | dictionaries.numerics(self.settings, WATER, step, self.duration, reader | functions, sources)
            | dictionaries.fields(meshes.HALF_TANK, waves=True, floating=floating)
            | dictionaries.wave_ends(HEIGHT, PERIOD, RAMP, passing=True)
        )


class FixedHull(_InWaves):
    """The hull held fixed. The error is the worse of those in the amplitudes of surge force and pitch moment.

    Phases, means and higher harmonics are forgiven. An error in the wave that reaches the hull is not.
    """

    title = "Fixed hull"
    settings = Settings(time_scheme="CrankNicolson 0.1", steps=80, tolerance=1e-6)

    def case(self):
        return self._case({"free": []})

    def our_record(self, result):
        return {"time": result.time, "force": result["hull.fx"], "moment": result["hull.my"]}

    def files(self, refinement):
        forces = {"type": "forces", "libs": ["forces"], "patches": ["hull"], "CofR": (0, 0, 0), "log": False}
        return self._files(refinement, {"forces": forces}, floating=False)

    def their_record(self, folder, refinement):
        force, moment = (openfoam.readings(folder, f"{name}.dat") for name in ("force", "moment"))
        return {"time": force[:, 0], "force": 2 * force[:, 1], "moment": 2 * moment[:, 2]}

    def deviations(self, record):
        return self._against(record, dict(zip(("force", "moment"), excitation(), strict=True)))


class MooredFloater(_InWaves):
    """The platform on its tendons, free in surge, heave and pitch.

    The error is the worse of those in the first harmonics of surge and of pitch, which sets the tendons' tension.
    The wave's period of 10.5 s is far from the natural ones: about 60 s in surge, 4 s in pitch and 2.3 s in heave.
    Heave, which is a few millimetres, is not scored; nor are phases, drift and higher harmonics. That lets interFoam
    couple hull and flow once a step, with dampers on its tendons to keep them stable.
    """

    title = "Moored floater"
    settings = Settings(
        time_scheme="CrankNicolson 0.2", tolerance=1e-6, integrator="symplectic", relaxation=0.6, lead=0.6
    )

    def case(self):
        hull = {"mass": MASS, "center_of_mass": [0.0, 0.0, CENTER], "inertia": [INERTIA, INERTIA, 3.6e8]}
        spring = {"type": "spring", "body": "hull", "stiffness": STIFFNESS, "pretension": PRETENSION}
        lines = {name: spring | {"fairlead": [*at, -DRAFT], "anchor": [*at, -DEPTH]} for name, at in CORNERS.items()}
        return self._case(hull, lines=lines)

    def our_record(self, result):
        return {"time": result.time} | {mode: result[f"hull.{mode}"] for mode in ("surge", "heave", "pitch")}

    def files(self, refinement):
        rest = TENDON - PRETENSION / STIFFNESS
        damping = STIFFNESS * self.settings.lead * PERIOD / self.settings.steps / refinement
        springs = {
            name: dictionaries.spring((*at, -DEPTH), (*at, -DRAFT), STIFFNESS / 2, rest, damping / 2)
            for name, at in CORNERS.items()
        }
        morphing = (2.0, self.section * WAVELENGTH - RADIUS)
        body = dictionaries.floating_body(
            self.settings, MASS / 2, (0, 0, CENTER), INERTIA / 2, morphing, dictionaries.IN_PLANE, springs
        )
        return self._files(refinement, dictionaries.MOTION, floating=True) | body

    def their_record(self, folder, refinement):
        t, center, pitch = dictionaries.motion(folder)
        surge = center[:, 0] - CENTER * np.sin(np.radians(pitch))
        return {"time": t, "surge": surge, "heave": center[:, 2] - CENTER * np.cos(np.radians(pitch)), "pitch": pitch}

    def deviations(self, record):
        surge, pitch = np.abs(response())
        return self._against(record, {"surge": surge, "pitch": np.degrees(pitch)})
