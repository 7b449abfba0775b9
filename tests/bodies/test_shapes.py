import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bodies import skin
from bodies.frames import Frame, rotation
from bodies.hydrostatics import buoyancy
from bodies.shapes import Box, Column, Sphere

UP = np.array([0.0, 0.0, 1.0])
SOLIDS = [
    (Sphere(np.zeros(3), 1.0), 4 / 3 * np.pi),
    (Box(np.zeros(3), np.eye(3), np.array([2.0, 1.0, 0.8])), 1.6),
    (Column(np.zeros(3), UP, np.array([-1.0, 1.0]), np.array([0.6, 0.6])), 0.72 * np.pi),
    (Column(np.zeros(3), UP, np.array([-1.0, 0.0, 0.0, 1.0]), np.array([0.9, 0.9, 0.6, 0.0])), 0.93 * np.pi),
]
angles = st.lists(st.floats(-3, 3), min_size=3, max_size=3).map(np.array)


@jax.jit
def on_a_grid(shape, h=0.1):
    line = np.arange(-2, 2, h)
    return shape.share(np.meshgrid(line, line, line, sparse=True), [h] * 3).sum() * h**3


@pytest.mark.parametrize(("solid", "volume"), SOLIDS)
@given(turn=angles)
def test_shares_and_skin_hold_the_volume_in_any_position(solid, volume, turn):
    frame = Frame(turn / 30, rotation(turn))
    assert float(on_a_grid(solid.placed(frame))) == pytest.approx(volume, rel=0.015)
    sunk = jax.jit(buoyancy)(skin.triangles(skin.solid(solid)), frame._replace(origin=np.array([0, 0, -5.0])))
    assert sunk[:3] == pytest.approx([0, 0, volume], abs=1e-3 * volume)


@given(shift=st.floats(0, 0.1))
def test_a_plate_thinner_than_a_cell_keeps_its_volume_as_it_passes_through(shift):
    plate = Box(np.full(3, shift), np.eye(3), np.array([2.0, 1.0, 0.03]))
    assert float(on_a_grid(plate)) == pytest.approx(0.06, rel=1e-6)


def test_parts_that_touch_leave_no_seam():
    halves = [Box(np.array([x, 0, 0]), np.eye(3), np.ones(3)) for x in (-0.5, 0.5)]
    assert skin.join(halves).share(np.zeros(3), [0.2] * 3) == 1


@given(heel=st.floats(-0.4, 0.4))
def test_a_wall_sided_box_rights_itself_by_the_textbook_lever(heel):
    beam, draft = 4.0, 1.0
    hull = skin.triangles(skin.solid(Box(np.zeros(3), np.eye(3), np.array([1, beam, 2 * draft]))))
    lift = jax.jit(buoyancy)(hull, Frame(np.zeros(3), rotation(np.array([heel, 0, 0]))))
    radius = beam**2 / (12 * draft)
    lever = np.sin(heel) * (radius * (1 + np.tan(heel) ** 2 / 2) - draft / 2)
    assert lift[2:4] == pytest.approx([beam * draft, -beam * draft * lever], abs=1e-9)
