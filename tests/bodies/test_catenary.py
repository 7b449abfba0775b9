import jax
import numpy as np
import pytest

from benchmarks import rig
from bodies.lines import catenary

COUNT = 1000
solve = jax.jit(jax.vmap(catenary.tensions))


@pytest.fixture(scope="module")
def solved():
    given = rig.geometries(COUNT)
    return *given, jax.device_get(solve(*given))


def test_the_tensions_carry_the_line_from_end_to_end(solved):
    cables, spans, heights, T = solved
    assert np.isfinite(T.H).all() and np.isfinite(T.V).all()
    for i in range(0, COUNT, 7):
        L, w, EA, friction = (values[i] for values in cables)
        if T.H[i] < 1e-9 * w * L:
            assert spans[i] < T.laid[i] * (1 + 1e-6)
            continue
        reached = rig.integrated((L, w, EA, -1 if heights[i, 1] else friction), T.H[i], T.V[i, 0])
        assert reached == pytest.approx((spans[i], heights[i, 0] - heights[i, 1]), abs=1e-5 * L)


def test_against_moorpy(solved):
    pytest.importorskip("moorpy")
    cables, spans, heights, T = jax.tree.map(lambda values: values[:200], solved)
    ours, theirs = (np.column_stack([T.H, T.V[:, 0], T.anchor_H, T.V[:, 1]]), rig.in_moorpy(cables, spans, heights))
    # Just before the anchor lifts, MoorPy may let the line dip through the seabed.
    sound = (heights[:, 1] > 0) | (theirs[:, 3] >= 0)
    assert sound.sum() > 195
    assert (np.abs(ours - theirs).max(axis=1) < 1e-3 * np.hypot(*ours[:, :2].T))[sound].all()


def test_a_floating_line_is_a_hanging_one_upside_down(solved):
    cables, spans, heights, _ = solved
    cables, high = cables._replace(friction=0 * spans), 3 * cables.length[:, None]
    hanging = solve(cables, spans, high + heights)
    floating = solve(cables._replace(weight=-cables.weight), spans, 2 * high - heights)
    assert np.allclose(floating.H, hanging.H, rtol=1e-6)
    assert np.allclose(floating.V, -hanging.V, rtol=1e-6)


def test_a_line_that_lies_on_the_seabed_between_two_raised_ends_is_two_lines(solved):
    cables, spans, heights, T = solved
    cables = cables._replace(friction=0 * spans)
    half = solve(cables, spans, heights)
    whole = solve(cables._replace(length=2 * cables.length), 2 * spans, heights[:, [0, 0]])
    grounded = (T.laid > 0) & (heights[:, 1] == 0) & (half.laid > 0) & (1e-3 * half.V[:, 0] < half.H)
    assert grounded.sum() > 50
    assert np.allclose(whole.H[grounded], half.H[grounded], rtol=1e-4)


def test_reverse_derivatives_from_slack_to_vertical():
    def tension(values):
        L, w, x, z = values
        force = catenary.pull(catenary.Cable(L, w, 1e7, 0.3), jax.numpy.array([[x, 0, z], [0, 0, -100]]), 100.0)
        return -force[0].sum()

    # Sagging, slack, taut and upright, weightless and taut, weightless and slack, and flat on the seabed.
    points = np.array(
        [
            [300, 500, 270, -10],
            [300, 500, 100, -10],
            [89, 500, 0, -10],
            [99, 0, 60, -20],
            [200, 0, 60, -20],
            [99, 500, 100, -100],
        ],
        float,
    )
    compiled = jax.jit(jax.vmap(jax.value_and_grad(tension)))

    def both(points):
        return jax.device_get(compiled(points))

    values, slopes = both(points)
    assert np.isfinite(slopes).all()
    assert values[2] == pytest.approx(1e7 / 89 + 500 * 89 / 2, rel=1e-5)
    assert values[3] == pytest.approx(1e7 / 99 * 1.4, rel=1e-6)
    for column, step in enumerate(1e-4 * np.eye(4)):
        differences = (both(points + step)[0] - both(points - step)[0]) / 2e-4

        assert slopes[:3, column] == pytest.approx(differences[:3], rel=1e-3, abs=0.1)
