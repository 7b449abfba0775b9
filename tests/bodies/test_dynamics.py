"""The structure out of the water, through the Morison model."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.common import decay, run, steady
from bodies import beam, mass
from tests.cases import BUOY

ROD = {"type": "cylinder", "diameter": 1.0, "bottom": -1.0, "top": 1.0}


def in_the_air(body, duration, **tables):
    case = {
        "water": {"depth": 10.0},
        "bodies": {"top": {"shape": ROD, "position": [0, 0, 50.0]} | body},
        "run": {"duration": duration},
    }
    return run(case | tables, model="morison")


def test_a_heavy_pendulum_keeps_its_energy_and_its_spin_about_the_vertical():
    center, inertia = np.array([0.3, 0.1, -1.0]), np.diag([2.0, 3.0, 4.0])
    body = {
        "mass": 5.0,
        "center_of_mass": center.tolist(),
        "inertia": inertia.tolist(),
        "free": ["roll", "pitch", "yaw"],
        "initial": {"roll": 50, "pitch": 20},
    }
    result = in_the_air(body, 12.0, output={"sample_interval": 0.05})
    turns = Rotation.from_euler(
        "xyz", np.column_stack([result[f"top.{m}"] for m in ("roll", "pitch", "yaw")]), degrees=True
    )
    spin = (turns[:-2].inv() * turns[2:]).as_rotvec() / 0.1
    about_origin = inertia + 5 * (center @ center * np.eye(3) - np.outer(center, center))
    kinetic = np.einsum("ni,ij,nj->n", spin, about_origin, spin) / 2
    assert np.ptp(kinetic + 5 * 9.81 * turns[1:-1].apply(center)[:, 2]) < 0.02 * kinetic.max()
    momentum = turns[1:-1].apply(spin @ about_origin)
    assert np.abs(momentum[:, 2]).max() < 0.01 * np.abs(momentum).max()


def test_a_uniform_cantilever_has_the_frequencies_of_beam_theory():
    tower = beam.flexible(
        np.zeros(3),
        80.0,
        lambda z: 0 * z + 4000,
        lambda z: 0 * z + 3e11,
        mass.rigid(1e-9, np.zeros(3), np.zeros((3, 3))),
        0.01,
    )
    omega = np.sqrt(tower.stiffness[::2] / (tower.masses @ tower.shapes**2))
    assert omega == pytest.approx(np.array([1.8751, 4.6941]) ** 2 * np.sqrt(3e11 / 4000) / 80**2, rel=2e-3)


def test_a_shaken_flexible_tower_gives_the_base_moment_of_one_oscillator():
    """A top mass on a massless beam, whose weight both softens it and adds to the moment."""
    tower = {
        "base": [0, 0, 1.0],
        "height": 50.0,
        "mass_per_length": [1e-3],
        "EI": [1e10],
        "top_mass": 1e5,
        "damping_ratio": 0.05,
    }
    result = in_the_air(
        {"free": [], "forced": {"surge": {"amplitude": 0.1, "period": 2 * np.pi}}, "tower": tower}, 150.0
    )
    k = 3e10 / 50**3 - 1.2 * 1e5 * 9.81 / 50
    sway = 0.1 * 1e5 / (k - 1e5 + 2j * 0.05 * np.sqrt(3e10 / 50**3 * 1e5))
    assert steady(result, "top.tower.moment_y")["amplitude"] == pytest.approx(
        abs(1e5 * (50 * (0.1 + sway) + 9.81 * sway)), rel=0.01
    )


@pytest.mark.parametrize("per_length", [0.0, 3000.0])
def test_a_tendon_rings_with_a_third_of_its_mass(per_length):
    changes = {
        "waves": None,
        "bodies.buoy.initial.heave": 0.02,
        "lines.tether.mass_per_length": per_length,
        "run.duration": 15.0,
    }
    found = decay(run(BUOY, changes, "morison"), "buoy.heave")[0]
    stiffness = (2e8 + 4.6867e5) / 48 + 1025 * 9.81 * 9 * np.pi
    assert found["angular_frequency"] == pytest.approx(
        np.sqrt(stiffness / (3e5 + 1025 * 18 * np.pi + 16 * per_length)), rel=2e-3
    )


def test_a_tendon_never_pushes_and_its_snap_is_reported():
    result = run(
        BUOY,
        {"waves": None, "bodies.buoy.initial.heave": -0.3, "bodies.buoy.shape.Cd": 0.0, "run.duration": 15.0},
        "morison",
    )
    assert result["tether.tension"].min() == 0 < result["tether.tension"].max()
    assert result["buoy.heave"][result.time > 10].min() == pytest.approx(-0.3, rel=0.1)
    assert not result.summary["quality"]["slack_lines"]["passed"]


def test_a_hull_pulled_aside_is_set_down_by_its_tendons():
    result = run("tlp-surge-decay", {"bodies.hull.initial.surge": 10.0, "run.duration": 30.0}, "morison")
    assert result["hull.heave"] == pytest.approx(np.sqrt(104**2 - result["hull.surge"] ** 2) - 104, abs=5e-3)
