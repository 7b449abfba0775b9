"""The static equilibrium of a structure in still water, by Newton's method on f(q) = 0. Runs at set-up."""

import jax
import numpy as np

from bodies import modes
from bodies.load import World
from bodies.structure import Structure

_MOST_STEPS = 60


def equilibrium(structure: Structure, world: World, q: np.ndarray, K: np.ndarray) -> np.ndarray | None:
    """Returns the coordinates of static equilibrium, or None if none is found.

    The search starts from q, where the stiffness is K. Modes that nothing restores stay put.
    """
    free, size = np.asarray(structure.free), modes.sizes(structure)
    on_device: tuple[Structure, World] = jax.device_put((structure, world))
    first = modes.statics(*on_device, q)
    # In these units a force of 1 is a body's weight, and a move of 1 its size or a radian.
    weight = np.concatenate(
        [np.full(len(own), first.M[own[0], own[0]]) for _, own in structure.split(np.arange(len(q)))]
    )
    unit = (size / (world.gravity * weight * size.max()))[free]

    def unbalanced(q: np.ndarray) -> np.ndarray:
        return unit * np.asarray(modes.statics(*on_device, q).f)[free]

    f, q = unbalanced(q), q.copy()
    for count in range(_MOST_STEPS):
        if not np.isfinite(f).all():
            return None
        if np.abs(f).max(initial=0) < 1e-9:
            # Rounding must not pass for a lack of symmetry.
            return np.where(np.abs(q) < 1e-9 * size, 0, q)
        K = modes.stiffness(structure, world, q) if count else K
        # The faint spring lets a body on slack lines drift until they take hold.
        step = np.linalg.solve(unit[:, None] * K[np.ix_(free, free)] * size[free] + 1e-6 * np.eye(len(f)), f)
        step *= min(1, 0.3 / np.abs(step).max())
        for _ in range(30):
            trial = q.copy()
            trial[free] += step * size[free]
            # Taken unless it has gone well past the least energy along it.
            if (after := unbalanced(trial)) @ step * np.sign(f @ step) > -0.5 * abs(f @ step):
                break
            step /= 2
        q, f = trial, after
    return None
