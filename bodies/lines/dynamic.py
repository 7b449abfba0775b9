"""Dynamic mooring lines, stepped by drift, kick, drift in as many sub-steps as their stiffness asks for.

Over a step of the structure each mount follows the parabola through its last three positions, so that its
velocity does not jump and ring the line. The water's velocity is taken once a step, and carried on by its
acceleration. A line starts from the balance of its own nodes, searched from the catenary.
"""

import dataclasses
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from bodies.lines import balance, events, lumped
from bodies.lines.lumped import Balance, Chain, Layout, Water
from bodies.lines.network import Network, Pulls, State, magnitude
from bodies.lines.quasi_static import Catenaries
from bodies.load import MountMotion, World
from bodies.pytree import Array, Number, pytree, static

_BAND = 5  # nodes whose forces change when one moves

_Given: TypeAlias = tuple[Chain, World, Array]  # the last is the positions of the mounts


class Nodes(NamedTuple):
    """The state of the nodes of dynamic lines."""

    x: Array  # (3, nodes) [m]
    v: Array  # (3, nodes) [m / s]
    pace: Array  # (3, nodes) mean velocity over the last step; only that of mounted nodes is used
    span: Array  # of the last step [s]
    mass: Array  # (lines, 2, 3, 3) of the half segments at the ends [kg]
    inertial: Array  # (lines, 2, 3) the force that it takes to move those [N]


@pytree
class DynamicLines(Network[Nodes]):
    """Lumped-mass mooring lines, with inertia, drag and seabed contact."""

    segments: tuple[int, ...] = static()
    bends: bool = static()
    # A count fixed beforehand lets derivatives run in reverse; it must cover the longest step.
    substeps: int | None = static(default=None)

    @property
    def layout(self) -> Layout:
        return Layout.of(self.segments, self.ends, len(self.mounts), len(self.joints.mass), self.bends)

    def at_rest(self) -> Catenaries:
        # Nodes are let down on to the seabed, not dragged along it, so friction holds nothing at first.
        lines = self.lines._replace(friction=0 * self.lines.friction)
        return Catenaries(self.name, self.mounts, self.names, self.ends, lines, self.joints)

    def chain(self, world: World, t: Number) -> Chain:
        """Returns the properties of nodes and segments at the time t."""
        return lumped.chain(self.layout, self.lines, self.joints, world, t < self.lines.breaks)

    def start(self, world: World, at: MountMotion) -> State[Nodes]:
        layout, chain = self.layout, self.chain(world, 0.0)
        twin, fixed_world, fixed_at = lax.stop_gradient((self.at_rest(), world, at))
        joints = twin.start(fixed_world, fixed_at).own
        shares = np.arange(max(self.segments) + 1) / np.array(self.segments)[:, None]
        shapes = twin.shapes(fixed_world, fixed_at.x, joints, np.minimum(shares, 1))
        guess = jnp.concatenate([shapes[shares <= 1], joints])

        unknowns, given = _Unknowns(layout), (chain, world, at.x)
        size = self.lines.length.max()
        energy = world.gravity * jnp.mean(chain.mass) * jnp.max(chain.length)
        y: Array = guess[unknowns.nodes].ravel()
        y = balance.settle(unknowns.force, unknowns.stiffness, given, y, size / 4, energy, softness=1e-3)
        hard = jnp.asarray(balance.HARD)
        y += balance.drift(unknowns.force(given, y, hard), unknowns.stiffness(given, y, hard))

        x = unknowns.place(at.x, y)
        rest, zero = jnp.zeros_like(x), jnp.zeros(())
        b = lumped.weigh(layout, chain, world, x, rest, Water(rest[0], rest, rest))
        pulls, *ends = self._pulls(world, chain, b, x, rest, at, zero, jnp.inf)
        return State(pulls, events.none(len(self.names)), Nodes(x, rest, rest, zero, *ends))

    def advance(self, world: World, state: State[Nodes], at: MountMotion, t: Array, span: Array) -> State[Nodes]:
        layout, chain, last = self.layout, self.chain(world, t), state.own
        mounted = layout.mount >= 0
        target = at.x[layout.mount].T
        mean_velocity = (target - last.x) / span
        forced = (mean_velocity - last.pace) * 2 / (span + last.span)

        middle, halfway = (last.x + span / 2 * last.v).T, t - span / 2
        u, du, surface = (values.T for values in world.flow(middle, halfway))
        limit = lax.stop_gradient(span / lumped.longest_step(layout, chain, world))
        count = self.substeps or jnp.clip(jnp.ceil(limit), 1, 1e9).astype(int)
        h = span / count

        def substep(i: Array, nodes: tuple[Array, Array]) -> tuple[Array, Array]:
            x, v = nodes
            b = lumped.weigh(layout, chain, world, x, v, Water(surface, u + ((i + 0.5) * h - span / 2) * du, du))
            free = lumped.on_seabed(
                layout, chain, b, x[2] + world.depth, v + h * lumped.acceleration(layout, b, h / 2), h
            )
            v = jnp.where(mounted, v + h * forced, free)
            return x + h * v, v

        # The half drifts between two sub-steps are taken as one.
        v = jnp.where(mounted, mean_velocity - span / 2 * forced, last.v)
        x, v = lax.fori_loop(0, count, substep, (last.x + h / 2 * v, v))
        x = jnp.where(mounted, target, x - h / 2 * v)

        b = lumped.weigh(layout, chain, world, x, v, Water(surface, u + span / 2 * du, du))
        a = jnp.where(mounted, forced, lumped.acceleration(layout, b, h / 2))
        pulls, mass, inertial = self._pulls(world, chain, b, x, a, at, t, span)
        fairlead, anchor = magnitude(pulls.force - inertial).T
        counted = events.count(state.events, fairlead, anchor, pulls.intact, t, span)
        return State(pulls, counted, Nodes(x, v, mean_velocity, span + 0 * last.span, mass, inertial))

    def _pulls(
        self, world: World, chain: Chain, b: Balance, x: Array, a: Array, at: MountMotion, t: Array, span: Number
    ) -> tuple[Pulls, Array, Array]:
        """Returns the pulls, the mass at the ends, and the force that gives that mass the acceleration a."""
        layout, intact = self.layout, t < self.lines.breaks
        ends, n = layout.ends, len(layout.line) - 1
        holds = jnp.column_stack([intact, jnp.ones_like(intact)])[..., None]
        force = holds * b.force.T[ends]
        # The seabed, not the anchor, carries the line that lies beside it.
        lying = x[2, ends] < -world.depth * (1 - 1e-6)
        force = force.at[..., 2].max(jnp.where(lying, 0, -jnp.inf))
        mass = holds[..., None] * lumped.matrices(b.tangent, b.mass).transpose(2, 0, 1)[ends]

        # As a spring a line yields by stretching, and by straightening: sum l |e - mean e|^2 / T.
        total = (layout.line[:n, None] == np.arange(len(ends))) * layout.real[:n, None].astype(float)
        e, tension = b.direction[:, :n], b.tension[:n] + 1e-12 * (chain.stiffness * chain.length)[:n] + 1e-30
        mean = (e @ total / np.array(self.segments))[:, layout.line[:n]]
        compliance = (chain.length[:n] * (jnp.sum((e - mean) ** 2, axis=0) + 1e-10) / tension) @ total
        k = intact / (self.lines.length / self.lines.EA + compliance)
        outward = (b.tangent.T[ends] * np.array([[-1], [1]])).reshape(-1, 6)
        K = k[:, None, None] * outward[:, :, None] * outward[:, None, :]
        inert = chain.mass @ layout.meets * (4 / span**2 + world.gravity / self.lines.length.max())
        follow = self.following(K, jnp.repeat(inert[:, None], 3, axis=1))
        return Pulls(at.x, force, K, follow, intact), mass, jnp.sum(mass * a.T[ends][:, :, None], axis=3)

    def tensions(self, state: State[Nodes], at: MountMotion) -> Array:
        return magnitude(self.forces(state, at) - state.own.inertial)

    def inertia(self, world: World, state: State[Nodes], at: MountMotion) -> Array:
        return self.on_points(state.own.mass)[: len(self.mounts)]

    def outline(self, world: World, state: State[Nodes], at: MountMotion) -> list[Array]:
        shapes = [state.own.x[:, first : last + 1].T for first, last in self.layout.ends]
        return self.drawn(shapes, state.pulls.intact)


@dataclasses.dataclass
class _Unknowns:
    """The nodes that are free at rest, with one for each joint. Given are chain, world and mounts."""

    layout: Layout

    def __post_init__(self) -> None:
        count = len(self.layout.mount)
        self.nodes = np.setdiff1d(np.arange(count), self.layout.ends)
        # The number of each node's unknown; the mounts count on from the last.
        self.number = len(self.nodes) + self.layout.mount
        self.number[self.nodes] = np.arange(len(self.nodes))
        node, joint = np.nonzero(self.layout.meets)
        self.number[node] = self.number[len(self.layout.line) + joint]

    def place(self, mounts: Array, y: Array) -> jax.Array:
        return jnp.concatenate([y.reshape(-1, 3), mounts])[self.number].T

    def _on_nodes(self, given: _Given, x: Array, soft: Array) -> Array:
        rest = jnp.zeros_like(x)
        return lumped.weigh(self.layout, given[0], given[1], x, rest, Water(rest[0], rest, rest), soft).force

    def force(self, given: _Given, y: Array, soft: Array) -> jax.Array:
        f = self._on_nodes(given, self.place(given[2], y), soft)
        return jnp.zeros((len(self.nodes), 3)).at[self.number].add(f.T, mode="drop").ravel()

    def stiffness(self, given: _Given, y: Array, soft: Array) -> jax.Array:
        """Returns the stiffness matrix of the free nodes.

        Nodes a band apart share no force, so 15 derivatives give the whole matrix.
        """
        x, node, n = self.place(given[2], y), np.arange(len(self.number)), len(self.nodes)
        colour = np.arange(_BAND)[:, None]
        seeds = (node % _BAND == colour)[:, None, None, :] * np.eye(3)[None, :, :, None]
        slopes = jax.vmap(lambda dx: jax.jvp(lambda x: self._on_nodes(given, x, soft), (x,), (dx,))[1])(
            seeds.reshape(-1, *x.shape)
        )
        moved = node + (colour - node + _BAND // 2) % _BAND - _BAND // 2
        column = np.where((moved >= 0) & (moved < len(node)), self.number[moved % len(node)], n)
        blocks = slopes.reshape(_BAND, 3, 3, -1).transpose(0, 3, 2, 1)
        K = -jnp.zeros((n, n, 3, 3)).at[self.number, column].add(blocks, mode="drop")
        return K.transpose(0, 2, 1, 3).reshape(3 * n, -1) + 1e-14 * given[0].stiffness.max() * jnp.eye(3 * n)
