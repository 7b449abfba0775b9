"""Dam breaks against experiments, and a box that steep waves wash over. Give resolutions to run fewer than
all three.
"""

import sys

import numpy as np

from benchmarks.common import figure, measured, run, write_table

GRAVITY = 9.81


def _volume(result):
    return 100 * np.abs(result["water.volume_error"]).max()


def front(changes=None):
    """Martin and Moyce (1952): times sqrt(2 g / a), the front over a, and the run."""
    a = 0.05715
    x = np.arange(1.1, 7.95, 0.2)
    case = {
        "water": {"depth": 2 * a, "density": 1000, "blocks": [{"x": [0, a], "z": [-2 * a, 0]}]},
        "tank": {"dimensions": 2, "closed": True, "x": [0, 9 * a], "top": a / 2},
        "gauges": {f"g{n}": [float(a * at), 0] for n, at in enumerate(x)},
        "run": {"duration": 0.31},
        "output": {"sample_interval": 5e-4},
    }
    result = run(case, changes)
    arrival = [result.time[np.argmax(result[f"g{n}.elevation"] > -1.95 * a)] for n in range(len(x))]
    reached = np.array(arrival) > 0
    return np.array(arrival)[reached] * np.sqrt(2 * GRAVITY / a), x[reached], result


def impact(time, pressure, until):
    """When the pressure first passes half its peak, and that peak, smoothed over 5 ms as a sensor's size
    would.
    """
    width = max(round(0.005 / np.median(np.diff(time))), 1)
    smooth = np.convolve(pressure, np.ones(width) / width, "same")[time < until]
    return time[np.argmax(smooth > smooth.max() / 2)], smooth.max()


def box(changes=None):
    """Kleefsman et al. (2005)."""
    floor = -0.55
    case = {
        "water": {"depth": 0.55, "density": 998, "blocks": [{"x": [1.992, 3.22], "z": [floor, 0]}]},
        "bodies": {
            "box": {"shape": {"type": "box", "size": [0.161, 0.403, 0.322]}, "position": [0.744, 0, floor], "free": []}
        },
        "tank": {"closed": True, "x": [0, 3.22], "y": [-0.5, 0.5], "top": 0.45},
        "probes": {"P1": [0.8245, 0.0255, floor + 0.021], "P2": [0.8245, 0.0255, floor + 0.061]},
        "run": {"duration": 0.65},
        "output": {"sample_interval": 1e-3},
    }
    return run(case, changes)


def washed_box(changes=None):
    """A free box with a tenth of its height as freeboard, in waves of 65 % of the breaking height."""
    body = {
        "shape": {"type": "box", "size": [0.5, 2, 0.2]},
        "position": [0, 0, -0.07],
        "mass": 87.125,
        "center_of_mass": [0, 0, -0.05],
        "inertia": [2.0, 2.0, 2.0],
    }
    case = {
        "water": {"depth": 1.0},
        "waves": {"type": "regular", "height": 0.14, "period": 1.0},
        "bodies": {"box": body},
        "tank": {"dimensions": 2, "x": [-2, 9]},
        "run": {"duration": 30.0},
    }
    return run(case, changes)


def main(*resolutions):
    rows = []
    t_front, x_front = measured("dam-break-front-martin-moyce/martin_moyce_a2.25in.csv")
    t_wall, _, p_wall, _ = measured("dam-break-wall-lobovsky/pressure_z15mm.csv") * np.array(
        [[np.sqrt(0.3 / GRAVITY)]] + [[997 * GRAVITY * 0.3]] * 3
    )
    t_box, *p_box = measured("dam-break-box-kleefsman/pressure_impact.csv")
    with figure("dam-breaks", 2, 2) as panels:
        for axes, record in zip(
            panels, [(t_front, x_front), (t_wall, p_wall), (t_box, p_box[0]), (t_box, p_box[1])], strict=True
        ):
            axes.plot(*record, "k.", markersize=4 if axes is panels[0] else 1, label="measured")
        for resolution in resolutions or ("coarse", "medium", "fine"):
            grid = {"grid.resolution": resolution}

            def row(name, result, *errors, resolution=resolution):
                shown = [None if error is None else f"{100 * error:+.1f}" for error in errors]
                rows.append(
                    [
                        name,
                        resolution,
                        result.summary["cells"],
                        *shown,
                        f"{_volume(result):.3f}",
                        round(result.summary["run_seconds"], 1),
                    ]
                )
                print(rows[-1], file=sys.stderr)

            t, x, result = front(grid)
            panels[0].plot(t, x, label=resolution)
            errors = np.interp(t_front, t, x, np.nan, np.nan) / x_front - 1
            row("Martin and Moyce", result, errors[np.nanargmax(np.abs(errors))], None, None)
            wall, block = run("dam-break", grid | {"run.duration": 0.8}), box(grid)
            for axes, name, result, probe, record in (
                (panels[1], "Lobovsky, 15 mm", wall, "wall", (t_wall, p_wall)),
                (panels[2], "Kleefsman, P1", block, "P1", (t_box, p_box[0])),
                (panels[3], "Kleefsman, P2", block, "P2", (t_box, p_box[1])),
            ):
                axes.plot(result.time, result[f"{probe}.pressure"])
                axes.set(title=name, xlabel="time [s]", ylabel="pressure [Pa]", xlim=(0.3, result.time[-1]))
                row(
                    name,
                    result,
                    None,
                    *np.divide(impact(result.time, result[f"{probe}.pressure"], 0.6), impact(*record, 0.6)) - 1,
                )
            row("Washed box, 30 periods", washed_box(grid), None, None, None)
        panels[0].set(title="Martin and Moyce", xlabel="t sqrt(2 g / a)", ylabel="front / a", xlim=(0, 6), ylim=(0, 9))
        panels[0].legend()
    head = ["Case", "Grid", "Cells", "Front [%]", "Arrival [%]", "First peak [%]", "Volume [%]", "Run [s]"]
    write_table("dam-breaks", head, sorted(rows, key=lambda row: row[0]))


if __name__ == "__main__":
    main(*sys.argv[1:])
