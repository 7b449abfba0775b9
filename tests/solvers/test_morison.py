import numpy as np
import pytest

from benchmarks.common import run, steady
from solvers.linear_waves import wave_number
from wavetank import InputError

PILE = {
    "water": {"depth": 20.0},
    "bodies": {
        "pile": {
            "shape": {"type": "cylinder", "diameter": 2.0, "bottom": -25.0, "top": 5.0, "Cd": 1.2, "Ca": 0.8},
            "free": [],
        }
    },
    "run": {"duration": 60.0, "model": "morison"},
}


def test_a_pile_in_a_small_wave_feels_the_inertia_force_of_the_textbook():
    force = steady(run(PILE, {"waves": {"type": "regular", "height": 0.02, "period": 8.0}}), "pile.fx")
    k = wave_number(np.pi / 4, 20, 9.81)
    assert force["response"] == pytest.approx(1.8 * 1025 * np.pi * 9.81 * np.tanh(20 * k), rel=0.01)
    assert force["phase"] == pytest.approx(90, abs=1)


def test_a_pile_in_a_sheared_current_feels_its_drag():
    result = run(PILE, {"current": {"speed": 2.0, "exponent": 1 / 7, "heading": 90.0}})
    assert result["pile.fy"][-1] == pytest.approx(0.5 * 1025 * 1.2 * 2 * 4 * 20 * 7 / 9, rel=0.015)


def test_a_member_too_wide_for_the_wave_gets_a_warning():
    result = run(PILE, {"waves": {"type": "regular", "height": 0.02, "period": 2.0}, "run.duration": 1.0})
    assert any("scatters the wave" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"bodies.pile.shape": {"type": "box", "size": [1, 1, 1]}}, "--model potential"),
        ({"tank.dimensions": 2, "run.model": "potential"}, "--model cfd"),
    ],
)
def test_a_model_that_cannot_serve_a_case_names_one_that_can(changes, cure):
    with pytest.raises(InputError, match=cure):
        run(PILE, changes)
