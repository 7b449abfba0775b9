"""Small cases that several tests start from."""

import copy

import jax.numpy as jnp
import tomli_w

BUOY = {
    "water": {"depth": 60.0},
    "waves": {"type": "regular", "height": 0.5, "period": 8.0},
    "bodies": {
        "buoy": {
            "shape": {"type": "cylinder", "diameter": 6.0, "bottom": -12.0, "top": 4.0},
            "mass": 3.0e5,
            "center_of_mass": [0.0, 0.0, -8.0],
            "inertia": [5.0e6, 5.0e6, 1.5e6],
        }
    },
    "lines": {
        "tether": {
            "type": "tendon",
            "body": "buoy",
            "fairlead": [0.0, 0.0, -12.0],
            "anchor": [0.0, 0.0, -60.0],
            "EA": 2.0e8,
            "pretension": 4.6867e5,
        }
    },
    "gauges": {"ahead": [-20.0, 0.0]},
    "run": {"duration": 60.0},
}

# A 2-D box on a slanted tether: all of the CFD step, on a few thousand cells.
SLICE = {
    "water": {"depth": 2.0},
    "waves": {"type": "regular", "height": 0.08, "period": 1.4},
    "bodies": {
        "box": {
            "shape": {"type": "box", "size": [0.5, 2.0, 0.4]},
            "mass": 92.5,
            "center_of_mass": [0.0, 0.0, -0.12],
            "inertia": [3.0, 3.0, 3.0],
        }
    },
    "lines": {
        "tether": {
            "type": "tendon",
            "body": "box",
            "fairlead": [0.0, 0.0, -0.2],
            "anchor": [0.0, 0.0, -2.0],
            "EA": 1500.0,
            "pretension": 98.1,
        }
    },
    "gauges": {"ahead": [-1.0, 0.0]},
    "probes": {"below": [0.0, 0.0, -1.0]},
    "tank": {"dimensions": 2},
    "grid": {"resolution": "coarse"},
    "run": {"duration": 6.0},
}

# A mass on a spring and a damper, clear of the water.
OSCILLATOR = {
    "water": {"depth": 10.0},
    "bodies": {
        "block": {
            "shape": {"type": "cylinder", "diameter": 1.0, "bottom": 1.0, "top": 2.0},
            "mass": 100.0,
            "free": ["surge"],
            "initial": {"surge": 1.0},
            "stiffness": {"surge": 400.0},
            "damping": {"surge": 20.0},
        }
    },
    "run": {"duration": 20.0, "model": "morison"},
}


def write(path, tables, **changes):
    """Saves the case with whole tables replaced, and returns the path."""
    path.write_text(
        tomli_w.dumps({key: value for key, value in (copy.deepcopy(tables) | changes).items() if value is not None}),
        encoding="utf-8",
    )
    return path


def swing(t, mass, stiffness, damping):
    """The surge of `OSCILLATOR`, in closed form."""
    decay = damping / (2 * mass)
    omega = jnp.sqrt(stiffness / mass - decay**2)
    return jnp.exp(-decay * t) * (jnp.cos(omega * t) + decay / omega * jnp.sin(omega * t))
