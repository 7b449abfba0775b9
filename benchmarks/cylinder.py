"""A circular cylinder in a 2-D tank: heaving in the surface against Ursell (1949), and in a current at Re =
100.
"""

import sys

import numpy as np

from benchmarks.common import figure, measured, run, steady, write_table
from wavetank.report.signals import extrema

GRAVITY, DENSITY = 9.81, 1025.0
SHAPE = {"type": "cylinder", "diameter": 2.0, "start": [0, -1, 0], "end": [0, 1, 0]}


def heaving(frequency, changes=None):
    """a33 / (rho A) and b33 sqrt(R / g) / (rho A) at omega sqrt(R / g), and the run."""
    omega, amplitude = frequency * np.sqrt(GRAVITY), 0.04
    period = 2 * np.pi / omega
    body = {"shape": SHAPE, "free": [], "forced": {"heave": {"amplitude": amplitude, "period": float(period)}}}
    case = {
        "water": {"depth": 30.0},
        "bodies": {"hull": body},
        "tank": {"dimensions": 2},
        "run": {"duration": float(10 * period)},
    }
    result = run(case, changes)
    force, motion = (steady(result, f"hull.{name}") for name in ("fz", "heave"))
    Z = (
        force["amplitude"] / motion["amplitude"] * np.exp(1j * np.radians(force["phase"] - motion["phase"]))
        + 2 * DENSITY * GRAVITY
    )
    displaced = DENSITY * np.pi / 2
    return Z.real / omega**2 / displaced, -Z.imag / omega / np.sqrt(GRAVITY) / displaced, result


def in_a_current(changes=None):
    """Mean drag coefficient, Strouhal number, and the run. A nudge at the start sets the shedding off."""
    body = {"shape": SHAPE, "position": [0, 0, -50.0], "free": [], "initial": {"heave": 0.3}}
    case = {
        "water": {"depth": 100.0, "viscosity": 0.02},
        "current": {"speed": 1.0},
        "bodies": {"hull": body},
        "tank": {"dimensions": 2, "x": [-40.0, 50.0]},
        "cfd": {"hulls": "no-slip"},
        "grid": {"cells_per_body": 28},
        "run": {"duration": 320.0},
    }
    result = run(case, changes)
    late = result.time > 240
    times, lift = extrema(result.time[late], result["hull.fz"][late])
    crests = times[lift > lift.mean()]
    whole = (result.time > crests[0]) & (result.time < crests[-1])
    return result["hull.fx"][whole].mean() / DENSITY, 2 / np.diff(crests).mean(), result


def main(*resolutions):
    frequency, mass, damping, _ = measured("heaving-cylinder-ursell-vugts/theory_ursell.csv")
    chosen, heaves, currents = np.array([0.5, 0.8, 1.1]), [], []
    with figure("cylinder", 1, 3, height=2.8) as panels:
        for axes, name, theory in zip(panels, ("added_mass", "damping"), (mass, damping), strict=False):
            axes.plot(frequency, theory, "k-", label="Ursell")
            axes.plot(*measured(f"heaving-cylinder-ursell-vugts/measured_vugts_{name}.csv"), "k.", label="Vugts")
            axes.set(xlabel="omega sqrt(R / g)", title=name.replace("_", " "), ylim=(0, 1.3))
        for resolution in resolutions or ("coarse", "medium", "fine"):
            grid = {"grid.resolution": resolution}
            *found, results = zip(*(heaving(f, grid) for f in chosen), strict=True)
            errors = [
                np.array(ours) / np.interp(chosen, frequency, theory) - 1
                for ours, theory in zip(found, (mass, damping), strict=True)
            ]
            heaves.append(
                [
                    resolution,
                    *([f"{100 * e:+.1f}" for e in own] for own in errors),
                    round(results[1].summary["run_seconds"], 1),
                ]
            )
            for axes, ours in zip(panels, found, strict=False):
                axes.plot(chosen, ours, "o", fillstyle="none", label=resolution)
            drag, strouhal, result = in_a_current(grid)
            panels[2].plot(result.time / 2, result["hull.fx"] / DENSITY)
            currents.append(
                [resolution, result.summary["cells"], drag, strouhal, round(result.summary["run_seconds"], 1)]
            )
            print(heaves[-1], currents[-1], file=sys.stderr)
        panels[2].set(xlabel="t U / D", title="drag coefficient at Re = 100", ylim=(1, 1.6))
        panels[0].legend()
    write_table("cylinder-heave", ["Grid", "Added mass at 0.5, 0.8, 1.1 [%]", "Damping [%]", "Run [s]"], heaves)
    write_table("cylinder-current", ["Grid", "Cells", "Drag coefficient", "Strouhal number", "Run [s]"], currents)


if __name__ == "__main__":
    main(*sys.argv[1:])
