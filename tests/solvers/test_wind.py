import jax
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from solvers.turbulence import POINTS, kaimal
from solvers.wind import Box, Wind

U, SIGMA, PERIOD, SIDE = 12.0, 1.8, 200.0, 140.0


@pytest.fixture(scope="module")
def boxes():
    return np.array([kaimal(U, SIGMA, 90.0, SIDE, PERIOD, seed).values for seed in range(4)])


def test_intensity_and_spectrum_are_those_of_the_standard(boxes):
    assert np.abs(boxes.mean(axis=1)).max() < 1e-5
    # What lies above 2.5 Hz is missing, most of all from w.
    assert boxes.std(axis=(0, 1, 2, 3)) == pytest.approx(SIGMA * np.array([1, 0.8, 0.5]), rel=0.06)
    f = np.fft.rfftfreq(boxes.shape[1], 0.2)[3:-1, None]
    found = 2 * PERIOD * np.abs(np.fft.rfft(boxes[0, :, 7, 7], axis=0, norm="forward")[3:-1]) ** 2
    scales = np.array([340.2, 113.4, 27.72]) / U
    wanted = 4 * (SIGMA * np.array([1, 0.8, 0.5])) ** 2 * scales / (1 + 6 * f * scales) ** (5 / 3)
    assert found == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize("apart", [1, 3])
def test_only_u_is_coherent(boxes, apart):
    c, f = np.fft.rfft(boxes, axis=1)[:, 1:21], np.arange(1, 21) / PERIOD
    found = np.mean((c[:, :, apart:] * c[:, :, :-apart].conj()).real, (0, 2, 3)) / np.mean(np.abs(c) ** 2, (0, 2, 3))
    wanted = np.exp(-12 * apart * SIDE / (POINTS - 1) * np.hypot(f / U, 0.12 / 340.2))
    assert found.mean(axis=0) == pytest.approx([wanted.mean(), 0, 0], abs=0.03)


def test_a_seed_repeats_and_seeds_differ(boxes):
    assert np.array_equal(kaimal.__wrapped__(U, SIGMA, 90.0, SIDE, PERIOD, 0).values, boxes[0])
    assert abs(np.corrcoef(boxes[0, ..., 1].ravel(), boxes[1, ..., 1].ravel())[0, 1]) < 0.05


def test_the_field_drifts_down_a_turned_and_sheared_wind():
    random = np.random.default_rng(0)
    box = Box(random.normal(size=(9, 4, 5, 3)), np.array([0, -30, 50.0]), np.array([2, 20, 20.0]), 10.0)
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    wind = Wind(np.array([8, 12.0]), 20.0, np.array([5, -3, 90.0]), turn[:2, 0], 0.2, 1.2, box)
    x, y, z = own = random.uniform([-40, -30, 50], [40, 30, 130], (50, 3)).T
    axes = [first + step * np.arange(n) for first, step, n in zip(box.first, box.spacing, (9, 4, 5), strict=True)]
    wanted = RegularGridInterpolator(axes, box.values)(np.column_stack([10 - x / 10, y, z]))
    wanted[:, 0] += 10 * (z / 90) ** 0.2
    points = own.T @ turn.T + [5, -3, 0]
    assert np.asarray(jax.jit(Wind.velocity)(wind, points, 10.0)) == pytest.approx(wanted @ turn.T)
    outside = jax.jit(Wind.outside)
    assert outside(wind, points) == 0
    assert outside(wind, points + np.array([0, 0, 100])) == pytest.approx(z.max() - 30)
