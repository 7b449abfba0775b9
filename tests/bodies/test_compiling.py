import jax
import numpy as np
import pytest

from bodies.compiling import quick_jit


def test_a_quickly_compiled_function_serves_by_itself_and_inside_a_gradient():
    cube = quick_jit(lambda x: x**3)
    assert cube(np.float64(2)) == 8
    assert jax.jit(jax.grad(cube))(2.0) == pytest.approx(12)
