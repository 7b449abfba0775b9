"""The heave decay of a floating sphere, against the measurements of Kramer et al. (2021), Energies 14(2) 269."""

import numpy as np

import wavetank
from benchmarks.common import measured
from benchmarks.interfoam import dictionaries, meshes
from benchmarks.interfoam.dictionaries import Settings, Water
from benchmarks.interfoam.problem import Problem, resampled
from benchmarks.sphere import FOLDER

WATER, DEPTH, DIAMETER, MASS, DROP, PERIOD = Water(998.2, 1e-6, 9.82), 0.9, 0.3, 7.056, 0.03, 0.756
_SIDES = meshes.HALF_TANK | {"upstream": "symmetryPlane", "downstream": "wall"}


class Sphere(Problem):
    """The bundled `sphere-decay` for two periods. The error is the worst of the first four extrema, over the drop.

    The times of the extrema are forgiven. So is the level of rest, by the shift that suits the run best: the facets
    of a snapped sphere hold a little less than it does, so it floats lower.

    It stands for a small hull in 3-D, so both programs compute a quarter of the tank. interFoam could solve this very
    problem on a wedge in a small part of the time, and wavetank could not.
    """

    title, duration = "Sphere", 1.7
    settings = Settings(steps=120, fastest=0.5, outer=2, correctors=1, tolerance=1e-6)
    their_grids = (0.42, 0.6, 0.85, 1.2)

    def case(self):
        return wavetank.load_case("sphere-decay", {"run.duration": self.duration})

    def our_record(self, result):
        return {"time": result.time, "heave": result["sphere.heave"]}

    def files(self, refinement):
        size, growth, center = DIAMETER / 12 / refinement, 0.18 / refinement, (0, 0, DROP)
        across = meshes.graded([0.0, 2.5], growth, (0, 0.17, size), (0, 0.6, 2 * size))
        surface = (-0.02, 0.02, size / 2 * self.settings.flatness)
        z = meshes.graded([-DEPTH, 0.0, 0.6], growth, (-0.14, 0.19, size), surface)
        constraints = {
            "upright": {"sixDoFRigidBodyMotionConstraint": "orientation"},
            "vertical": {"sixDoFRigidBodyMotionConstraint": "line", "direction": (0, 0, 1)},
        }
        sphere = {"type": "searchableSphere", "centre": center, "radius": DIAMETER / 2}
        step = PERIOD / self.settings.steps / refinement
        return (
            meshes.block((across, across, z), _SIDES)
            | meshes.snapped(sphere, (1.001, 1.002, -0.503))
            | dictionaries.floating_body(self.settings, MASS / 4, center, 1.0, (0.03, 0.38), constraints)
            | dictionaries.numerics(self.settings, WATER, step, self.duration, dictionaries.MOTION)
            | dictionaries.fields(_SIDES, floating=True)
        )

    def their_record(self, folder, refinement):
        t, center, _ = dictionaries.motion(folder)
        return {"time": t, "heave": center[:, 2]}

    def deviations(self, record):
        t, series = resampled(record, 0, self.duration, 1701)
        times, peaks = measured(f"{FOLDER}/extrema_0.1D.csv")[:2, :4]
        signs = np.sign(peaks)
        found = [
            s * np.max(s * series["heave"][np.abs(t - at) < PERIOD / 4]) for at, s in zip(times, signs, strict=True)
        ]
        return {"extrema": np.ptp(np.divide(found, DROP) - peaks) / 2}
