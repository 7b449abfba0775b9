"""One step of water, air and structure.

    du/dt + (u . grad) u = (-grad p + div(mu (grad u + grad u^T))) / rho + g,    div u = 0

The scheme is a leapfrog: surface and hulls stand at half steps and velocities at whole steps, which is of
second order, does not damp waves, and needs one pressure solve a step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bodies import channels
from bodies import motion as dynamics
from bodies.pytree import Array
from solvers.cfd import extension, instruments, level_set, limits, momentum, volume, wave_meter, zones
from solvers.cfd.grid import Faces, Z, along, index
from solvers.cfd.immersed import Hulls, immerse
from solvers.cfd.pressure import MOST_ITERATIONS, Coupling, Projection, project
from solvers.cfd.stencil import embed, halo, keep, lower, mean, upper
from solvers.cfd.tank import Physics, Tank
from solvers.model import Outcome

COURANT = 0.7


class Tally(NamedTuple):
    """Counted over the whole run."""

    iterations: Array  # of the pressure solver
    unconverged: Array  # pressure solves
    spills: Array  # steps with water at the lid


class State(NamedTuple):
    t: Array  # of the velocities; surface, pressure and hulls are at t - dt / 2 [s]
    dt: Array  # the last step [s]
    u: Faces  # water and air on the band [m / s]
    water: Faces  # the water's velocity, continued beyond it
    previous: Faces  # the same, one step earlier
    phi: Array  # on the band [m]
    p: Array  # above still-water pressure [Pa]
    p_rate: Array  # [Pa / s]
    motion: dynamics.Motion | None
    pace: Array  # Courant number of the water per second [1 / s]
    energy: Array  # see `Projection`
    ledger: volume.Ledger
    meter: wave_meter.Meter | None
    tally: Tally


def first_state(tank: Tank, physics: Physics, phi: Array | None = None, u: Faces | None = None) -> State:
    """Still water, unless a level set on the band or a velocity is given."""
    grid, structure = tank.grid, physics.structure
    if phi is None:
        phi = jnp.broadcast_to(tank.band_grid.points()[Z], tank.band_grid.shape())
    if u is None:
        u = {d: jnp.zeros(grid.shape(d), grid.dtype) for d in grid.directions}
    zero, p = jnp.zeros((), float), jnp.zeros(grid.shape(), grid.dtype)
    hulls = immerse(tank, structure, structure.start) if structure else None
    return State(
        t=zero,
        dt=zero,
        u={d: u[d][index(tank.band, d)] for d in u},
        water=u,
        previous=u,
        phi=phi,
        p=p,
        p_rate=p,
        motion=dynamics.held(structure, physics.world, structure.start) if structure else None,
        pace=zero,
        energy=jnp.zeros((), grid.dtype),
        ledger=volume.Ledger(volume.excess(tank, phi, hulls), zero, zero),
        meter=None if physics.world.sea is None else wave_meter.empty(grid),
        tally=Tally(*jnp.zeros(3, np.int32)),
    )


def step(tank: Tank, physics: Physics, state: State) -> Outcome:
    structure, motion, hulls, response = physics.structure, state.motion, None, None
    dt = jnp.minimum(physics.next_step(state.dt, motion), COURANT / jnp.maximum(state.pace, 1e-12))
    span, t_half = (state.dt + dt) / 2, state.t + dt / 2

    if structure is not None and motion is not None:
        with jax.named_scope("structure"):
            response = dynamics.respond(structure, physics.world, motion, state.t, dt, span)
        with jax.named_scope("hulls"):
            hulls = immerse(tank, structure, response.motion.q)
    with jax.named_scope("surface"):
        phi, relaxed, mended = _move_surface(tank, physics, state, hulls, t_half, span)
        wet = keep({d: tank.whole(share, 1) for d, share in level_set.wet_faces(tank.band_grid, phi).items()})
    with jax.named_scope("momentum"):
        u, inflow = _predict(tank, physics, state, phi, wet, hulls, dt)
    with jax.named_scope("pressure"):
        flow = _project(tank, physics, state, u, phi, wet, hulls, response, dt)
    with jax.named_scope("extension"):
        water = extension.water_velocity(tank, flow.u, wet, hulls)

    with jax.named_scope("readings"):
        readings = instruments.read(tank, physics, phi, flow.p, flow.u, hulls)
        if structure is not None and response is not None:
            load = _selection(tank, 6 * len(structure.bodies)).T @ flow.load.astype(float) * tank.copies
            motion = dynamics.kick(structure, response, load, dt, 2 * physics.longest_step)
            readings = channels.read(structure, physics.world, response, motion, t_half, dt) | readings
        expected = state.ledger.expected + relaxed + dt * inflow
        error = volume.excess(tank, phi, hulls) - (expected - dt / 2 * inflow)
        readings["water.volume_error [-]"] = error / tank.still_volume
        counts = (flow.iterations, flow.iterations >= MOST_ITERATIONS, jnp.any(phi[-1] < 0))
        rise = _continued(tank, physics, flow.p, phi) - _continued(tank, physics, state.p, state.phi)
        state = State(
            t=state.t + dt,
            dt=dt,
            u={d: flow.u[d][index(tank.band, d)] for d in u},
            water=water,
            previous=state.water,
            phi=phi,
            p=flow.p,
            p_rate=jnp.where(state.dt > 0, rise * (1 / span).astype(phi.dtype), 0),
            motion=motion,
            pace=jnp.max(pace(tank, water, phi, hulls)).astype(float),
            energy=flow.energy,
            ledger=volume.Ledger(expected, error, state.ledger.mended + mended),
            meter=_metered(tank, physics, state.meter, phi, t_half, span),
            tally=Tally(*map(jnp.add, state.tally, counts)),
        )
        return Outcome(state, readings, limits.stop(tank, physics, state.pace + flow.energy * 0, phi, motion))


def _move_surface(
    tank: Tank, physics: Physics, state: State, hulls: Hulls | None, t_half: Array, span: Array
) -> tuple[Array, Array, Array]:
    """The level set at t_half; the volume that the zones added on the way; and that which was mended."""
    grid = tank.band_grid
    move = level_set.moves(
        grid, {d: u[index(tank.band, d)] for d, u in state.water.items()}, span.astype(grid.dtype)
    )
    moved, mended = volume.mend(tank, level_set.advect(grid, state.phi, move), move, state.ledger.error)
    phi = zones.relax_surface(tank, physics, moved, t_half, span)
    added = volume.between(tank, phi, moved)
    phi = level_set.redistance(grid, phi)
    return (phi if hulls is None else extension.surface_in_hulls(tank, phi, hulls)), added, mended


def _metered(
    tank: Tank, physics: Physics, meter: wave_meter.Meter | None, phi: Array, t: Array, span: Array
) -> wave_meter.Meter | None:
    if meter is None or (sea := physics.world.sea) is None:
        return None
    x, y, _ = (points.ravel() for points in tank.grid.points())
    eta = instruments.elevation(tank.band_grid, phi).astype(phi.dtype)
    return wave_meter.gather(meter, eta, sea.surface(x, y, t)[0], physics.omega, t, span, 2 * sea.ramp)


def _density(physics: Physics, wet: Array) -> Array:
    air, water = physics.air_density.astype(wet.dtype), physics.world.density.astype(wet.dtype)
    return air + (water - air) * wet


def _predict(
    tank: Tank, physics: Physics, state: State, phi: Array, wet: Faces, hulls: Hulls | None, dt: Array
) -> tuple[Faces, Array]:
    """The velocity at the end of the step without pressure and gravity, and the inflow [m3 / s]."""
    grid = tank.grid
    h = dt.astype(grid.dtype)
    ahead = (dt / 2 / jnp.where(state.dt > 0, state.dt, dt)).astype(grid.dtype)
    halfway = {d: halo(grid, u + ahead * (u - state.previous[d]), 2) for d, u in state.water.items()}
    advection = momentum.water_advection(grid, halfway)
    relaxation = zones.velocity_change(tank, physics, state.water, state.t, dt)
    air = momentum.move_air(
        tank.band_grid, state.u, (physics.air_viscosity / physics.air_density).astype(h.dtype), h
    )

    mu = physics.viscosity.astype(grid.dtype) * (tank.whole(phi, -1) < 0)
    if hulls is not None and tank.box is not None:
        mu *= embed(hulls.inside, tank.box, grid) < 0.5
    stress = momentum.viscous_force(grid, halfway, halo(grid, mu))

    u, inflow = {}, jnp.zeros(())
    for d in grid.directions:
        water = state.water[d] + relaxation[d] + h * (stress[d] / _density(physics, wet[d]) - advection[d])
        new, face = (
            jnp.where(wet[d] > 0, keep(water), tank.whole(air[d], 0)),
            along(d, np.arange(grid.count(d) + 1)),
        )
        if d == Z:
            u[d] = jnp.where(face == 0, 0, new)
        else:
            first, last = keep(zones.wall_velocity(tank, physics, wet, state.t + dt, d))
            u[d] = jnp.where(face == 0, first, jnp.where(face == grid.count(d), last, new))
            inflow += jnp.sum((first - last) * grid.area(d))
    return keep(u), inflow


def _selection(tank: Tank, size: int) -> Array:
    """Picks the modes that the tank allows from the twists of all hulls."""
    return np.eye(size)[np.isin(np.arange(size) % 6, tank.modes)]


def _continued(tank: Tank, physics: Physics, p: Array, phi: Array) -> Array:
    """The water's pressure, continued into the air, so that a cell brings a smooth history when it is wetted."""
    return p - physics.buoyancy.astype(p.dtype) * tank.whole(jnp.maximum(phi, 0), 0)


def _project(
    tank: Tank,
    physics: Physics,
    state: State,
    u: Faces,
    phi: Array,
    wet: Faces,
    hulls: Hulls | None,
    response: dynamics.Response | None,
    dt: Array,
) -> Projection:
    grid = tank.grid
    opening, coupling = {d: grid.area(d) for d in u}, None
    if hulls is not None and response is not None and state.motion is not None and tank.box is not None:
        opening = {d: opening[d] * (1 - embed(hulls.closed[d], tank.box, grid)) for d in u}
        S = _selection(tank, len(state.motion.load))
        twist = S @ response.equation.T @ (state.motion.v + dt * response.unloaded)
        mobility = tank.copies * S @ response.mobility @ S.T
        coupling = Coupling(hulls.G, twist.astype(grid.dtype), mobility.astype(grid.dtype))

    z = grid.points()[Z]
    heights = np.pad(z, ((1, 1), (0, 0), (0, 0)), "edge")
    still = level_set.wet_share(lower(heights, Z), upper(heights, Z))
    buoyancy = physics.buoyancy.astype(grid.dtype)

    # Pressure in the water changes smoothly. In the air it is nearly zero, also where water has just been.
    water, was_water = tank.whole(phi, -1) < 0, tank.whole(state.phi, -1) < 0
    ahead = (
        _continued(tank, physics, state.p, state.phi)
        + ((state.dt + dt) / 2).astype(grid.dtype) * state.p_rate
    )
    guess = jnp.where(water, ahead, jnp.where(was_water, buoyancy * np.minimum(z, 0), state.p))

    rho = {d: _density(physics, wet[d]) for d in u}
    weight = buoyancy * (wet[Z] - still)
    return project(tank, u, rho, weight, opening, coupling, keep(guess), state.energy, dt.astype(grid.dtype))


def pace(tank: Tank, water: Faces, phi: Array, hulls: Hulls | None) -> Array:
    """Cells crossed per second, in the cells that hold water."""
    grid = tank.grid
    holds = tank.whole(phi - tank.band_grid.size(Z), -1) < 0
    if hulls is not None and tank.box is not None:
        holds &= embed(hulls.inside, tank.box, grid) < 1
    return keep(
        jnp.where(holds, 1, 0).astype(grid.dtype)
        * sum(mean(jnp.abs(u), d) * (1 / grid.size(d)) for d, u in water.items())
    )
