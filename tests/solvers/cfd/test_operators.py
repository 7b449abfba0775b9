import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sparse
from hypothesis import given
from hypothesis import strategies as st

from solvers.cfd import multigrid
from solvers.cfd.friction import eddy_viscosity
from solvers.cfd.grid import Grid
from solvers.cfd.krylov import conjugate_gradients
from solvers.cfd.stencil import halo, transport
from wavetank.plan.spacing import Axis, Request


def stretched(n, directions=(0, 2)):
    s = np.linspace(0, np.pi, n + 1)
    x = s + 0.1 * np.sin(2 * s)
    return Grid((x, x[:7] if 1 in directions else np.array([0.0, 1.0]), x), directions, np.float64)


@pytest.mark.parametrize(("width", "face", "order"), [(3, False, 5), (2, False, 3), (2, True, 3)])
@pytest.mark.parametrize("velocity", [1.0, -1.0])
def test_upwind_slopes_keep_their_order_up_to_the_walls(width, face, order, velocity):
    def error(n):
        grid = stretched(n)
        x = grid.points(0 if face else None)[0]
        f, slope = (np.sin(x), np.cos(x)) if face else (np.cos(x), -np.sin(x))
        found = transport(grid, halo(grid, jnp.tile(f, (n, 1, 1)), width), velocity, 0, face, odd=face)
        return np.abs(found - velocity * slope).max()

    assert np.log2(error(16) / error(32)) > order - 0.3


def test_the_pressure_solver_agrees_with_a_direct_one_across_a_density_jump():
    grid, random = stretched(14, (0, 1, 2)), np.random.default_rng(0)
    c, terms = {}, []
    for d in grid.directions:
        reach = np.append(0, 1 / grid.gap(d).ravel()[1:]) * (np.arange(grid.count(d) + 1) < grid.count(d) + (d == 2))
        c[d] = (
            grid.area(d)
            * grid.field(d, reach)
            / np.where(grid.points(d)[2] + 0.3 * np.sin(grid.points(d)[0]) < 2, 1000, 1)
        )
        factors = [
            sparse.eye(n + 1, n) - sparse.eye(n + 1, n, -1) if e == d else sparse.eye(n)
            for e, n in zip((2, 1, 0), grid.shape(), strict=True)
        ]
        gradient = sparse.kron(sparse.kron(*factors[:2]), factors[2])
        terms.append(gradient.T @ sparse.diags(c[d].ravel()) @ gradient)
    exact = random.normal(size=grid.shape())

    @jax.jit
    def solve(c, b):
        hierarchy = multigrid.build(grid, c)
        return conjugate_gradients(
            grid, lambda p: multigrid.laplacian(c, p), lambda r: multigrid.v_cycle(hierarchy, r), b, 0.0, 1e-10
        )

    found, iterations = solve(c, (sum(terms) @ exact.ravel()).reshape(grid.shape()))
    assert np.abs(found - exact).max() < 1e-3 and iterations <= 12


def test_the_eddy_viscosity_leaves_waves_alone_and_acts_on_shear():
    grid = Grid((np.linspace(0, 6, 61), np.array([0.0, 1.0]), np.linspace(-3, 0, 31)), (0, 2), np.float64)
    (x, _, z), (xw, _, zw) = grid.points(0), grid.points(2)

    def inside(u, w):
        return eddy_viscosity(grid, {0: halo(grid, u + 0 * x), 2: halo(grid, w)}, 1e-3)[2:-2, :, 2:-2]

    assert inside(np.exp(z) * np.cos(x), np.exp(zw) * np.sin(xw)).max() < 2e-3 * 0.017**2
    assert np.asarray(inside(z, 0 * xw * zw)) == pytest.approx(0.017**2)


@given(low=st.floats(-50, -1), high=st.floats(1, 50), at=st.floats(-1, 1), size=st.floats(0.01, 0.1))
def test_cells_have_the_size_asked_for_and_grow_gently(low, high, at, size):
    edges = Axis(low, high, [Request(at - 0.5, at + 0.5, size)]).edges()
    sizes = np.diff(edges)
    assert (edges[0], edges[-1]) == pytest.approx((low, high)) and 0 in edges
    assert sizes[np.abs(edges[:-1] + sizes / 2 - at) < 0.4].max() < 1.02 * size
    assert np.abs(np.diff(np.log(sizes))).max() < 0.25
