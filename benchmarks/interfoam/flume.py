"""A steep regular wave in a flume, against the stream-function wave."""

import numpy as np
import raschii

from benchmarks.interfoam import dictionaries, meshes, openfoam
from benchmarks.interfoam.dictionaries import Settings, Water
from benchmarks.interfoam.problem import Problem, resampled
from solvers.linear_waves import wave_number
from wavetank.analysis.signals import harmonics
from wavetank.case.reading import validate

WATER, DEPTH, HEIGHT, PERIOD = Water(), 10.0, 2.5, 7.0
OMEGA, RAMP = 2 * np.pi / PERIOD, 2 * PERIOD
WAVELENGTH = 2 * np.pi / wave_number(OMEGA, DEPTH, WATER.gravity)
GAUGES = np.linspace(0.25, 4, 46) * WAVELENGTH
_SIDES = meshes.HALF_TANK | {"near": "empty", "far": "empty"}


class Flume(Problem):
    """Four wavelengths of water 10 m deep (kh near 1), in 2-D, until the wave has been steady for a few periods.

    The error is the root mean square of that in the elevation's first five harmonics, over the gauges and the last
    two periods. A calibrated paddle and a return current are forgiven, by fitting the exact wave's scale, phase and
    length. So is the mean level.

    interFoam's error falls slowly below 2 %, and no faster with a relaxation zone in place of its paddle.
    """

    title, duration, scored = "Flume, 2-D", 12 * PERIOD, 2
    settings = Settings(time_scheme="CrankNicolson 0.15", steps=200, courant=0.25, tolerance=1e-6, flatness=1.5)
    their_grids, our_grids = (0.35, 0.5, 0.71, 1.0, 1.41), (0.25, 0.35, 0.5, 0.71, 1.0)
    per_wavelength, rate = 60, 1.0  # interFoam's cells at refinement 1; its beach's rate / omega

    def case(self):
        tables = {
            "water": {"depth": DEPTH},
            "waves": {"type": "regular", "height": HEIGHT, "period": PERIOD, "ramp": RAMP},
            "tank": {"dimensions": 2, "x": [0.0, 4 * WAVELENGTH]},
            "gauges": {f"g{n}": [x, 0.0] for n, x in enumerate(GAUGES.tolist())},
            "run": {"duration": self.duration},
        }
        return validate(tables, self.title)

    def our_record(self, result):
        scored = result.time > self.duration - (self.scored + 0.1) * PERIOD
        elevation = np.column_stack([result[f"g{n}.elevation"] for n in range(len(GAUGES))])
        return {"time": result.time[scored], "elevation": elevation[scored], "x": GAUGES}

    def _grid(self, refinement):
        """The edges in x and z, the x of the cells at the gauges, and the layers that the surface crosses."""
        dx, dz = WAVELENGTH / self.per_wavelength / refinement, HEIGHT / 8 / refinement * self.settings.flatness
        x = meshes.graded([0.0, 6 * WAVELENGTH], 0.08 / refinement, (0, 4.2 * WAVELENGTH, dx))
        z = meshes.graded([-DEPTH, 0.0, 1.6 * HEIGHT], 0.14 / refinement, (-0.5 * HEIGHT, 0.7 * HEIGHT, dz))
        return x, z, meshes.middles(x)[np.searchsorted(x, GAUGES) - 1], np.flatnonzero(np.abs(z[1:]) < HEIGHT)

    def files(self, refinement):
        x, z, columns, layers = self._grid(refinement)
        points = [(at, 0.5, level) for at in columns for level in meshes.middles(z)[layers]]
        gauges = {"type": "probes", "libs": ["sampling"], "fields": ["alpha.water"], "probeLocations": points}
        gauges |= {"timeStart": self.duration - (self.scored + 0.1) * PERIOD}
        gauges |= {"writeControl": "timeStep", "writeInterval": max(round(self.settings.steps * refinement / 50), 1)}
        beach = self.rate * OMEGA * np.clip((meshes.middles(x) / WAVELENGTH - 4.1) / 1.9, 0, 1) ** 2
        zones, reader, sources = dictionaries.relaxation_zones(_SIDES, np.tile(beach, len(z) - 1))
        step = PERIOD / self.settings.steps / refinement
        return (
            meshes.block((x, np.array([0.0, 1.0]), z), _SIDES)
            | zones
            | dictionaries.numerics(self.settings, WATER, step, self.duration, reader | {"gauges": gauges}, sources)
            | dictionaries.fields(_SIDES, waves=True)
            | dictionaries.wave_ends(HEIGHT, PERIOD, RAMP, passing=False)
        )

    def their_record(self, folder, refinement):
        _, z, columns, layers = self._grid(refinement)
        table = openfoam.readings(folder, "alpha.water")
        wet = table[:, 1:].reshape(len(table), len(columns), -1) @ np.diff(z)[layers]
        return {"time": table[:, 0], "elevation": z[layers[0]] + wet, "x": columns}

    def deviations(self, record):
        t, series = resampled(record, self.duration - self.scored * PERIOD, self.duration, 64 * self.scored)
        found, x = harmonics(t, series["elevation"], OMEGA, 5)[1:], np.asarray(record["x"])
        wave = raschii.FentonWave(height=HEIGHT, depth=DEPTH, period=PERIOD, N=12)
        profile = np.fft.rfft(wave.surface_elevation(np.arange(64) / 64 * wave.length))[1:6].real / 32
        phase = np.polyval(np.polyfit(x, np.unwrap(np.angle(found[0])), 1), x)
        exact = profile[:, None] * np.exp(1j * np.outer(np.arange(1, 6), phase))
        exact *= np.vdot(exact, found).real / np.vdot(exact, exact).real
        return {"elevation": np.linalg.norm(found - exact) / np.linalg.norm(exact)}
