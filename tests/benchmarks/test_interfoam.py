"""The scoring and the meshes of the comparison with interFoam. None of this runs OpenFOAM."""

import numpy as np
import pytest

from benchmarks.common import NoReference
from benchmarks.interfoam import meshes, openfoam, tlp
from benchmarks.interfoam.comparison import Point, ratios, time_to_reach
from benchmarks.interfoam.decay import period_and_damping
from benchmarks.interfoam.problem import resampled


def points(*pairs):
    return [Point(None, {}, error, seconds, seconds) for error, seconds in pairs]


def test_a_time_is_interpolated_between_grids_and_never_past_them():
    own = points((0.04, 10), (0.01, 1000))
    assert time_to_reach(own, 0.02) == (pytest.approx(100), "=")
    assert time_to_reach(own, 0.05) == (10, "<")
    assert time_to_reach(own, 0.005) == (1000, ">")


def test_an_error_counts_only_if_finer_grids_keep_it():
    own = points((0.001, 1), (0.04, 10), (0.01, 1000))
    assert time_to_reach(own, 0.02) == (pytest.approx(100), "=")


def test_an_error_that_one_program_misses_gives_a_bound_either_way():
    better, worse = points((0.04, 10), (0.01, 20)), points((0.04, 50), (0.02, 200))
    assert list(ratios(better, worse))[-1] == ["1", "20", "over 200", "over 10"]
    assert list(ratios(worse, better))[-1] == ["1", "over 200", "20", "under 0.1"]


def test_period_and_damping_ignore_the_level_of_rest_and_ripples():
    t = np.linspace(0, 100, 2001)
    pitch = 0.3 - 4 * np.exp(-0.007 * t) * np.cos(2 * np.pi * t / 30.5) + 0.01 * np.sin(5 * t)
    period, decrement = period_and_damping(t, pitch)
    assert period == pytest.approx(30.5, rel=3e-3)
    assert decrement == pytest.approx(0.007 * 30.5 / 2, rel=0.01)


def test_a_run_that_stopped_early_is_not_scored():
    t = np.linspace(0, 9, 91)
    with pytest.raises(ValueError, match="ends at 9 s"):
        resampled({"time": t, "pitch": t}, 0, 10, 100)


def test_the_floater_is_scored_on_its_first_harmonics(reference):
    reference("mit-nrel-tlp")
    problem, (surge, pitch) = tlp.MooredFloater(), np.abs(tlp.response())
    t = np.linspace(0, problem.duration, 1000)
    wave = np.cos(tlp.OMEGA * t + 1) + 0.2 * np.cos(2 * tlp.OMEGA * t)
    record = {"time": t, "surge": 1.03 * surge * wave + 0.2 * np.sin(0.1 * t), "pitch": 0.95 * np.degrees(pitch) * wave}
    assert problem.deviations(record) == pytest.approx({"surge": 0.03, "pitch": -0.05}, abs=3e-3)


def test_prisms_fit_a_column_with_its_exact_volume():
    def solid(points):
        return (np.hypot(points[..., 0], points[..., 1]) < 2) & (points[..., 2] > -3)

    seeds, _ = meshes.polar_seeds([2.0], 12, 0.8, 0.3, 9.0)
    files, _ = meshes.prisms(seeds, (-10, 0), (10, 10), np.array([-5.0, -3.0, 0.0]), solid)
    corners, faces, boundary = (files[f"constant/polyMesh/{name}"].content for name in ("points", "faces", "boundary"))
    hull = (np.array(corners)[face] for face in faces[boundary[-1]["startFace"] :])
    # By the divergence theorem; the faces point out of the water.
    volume = -sum(face[0, 2] * np.cross(face, np.roll(face, -1, axis=0)).sum(axis=0)[2] / 2 for face in hull)
    assert volume == pytest.approx(np.pi * 2**2 * 3 / 2)


def test_without_openfoam_the_message_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OPENFOAM_PREFIX", raising=False)
    with pytest.raises(NoReference, match="openfoam=2412"):
        openfoam.environment()
