"""The main study: the tension-leg turbine of Nematbakhsh, Bachynski, Gao and Moan, beside their figures.

Give any of `decay`, `heights` and `convergence`; all three take about half an hour on two cores.
"""

import sys
from functools import cache

import numpy as np

from benchmarks.common import decay, figure, run, steady, write_table

HEIGHTS = (1.0, 3.9, 6.0, 7.7)
DIAMETER = 14.0
MEASURES = (
    ("Surge amplitude [m]", "hull.surge", "amplitude", 1),
    ("Mean surge / D", "hull.surge", "mean", 1 / DIAMETER),
    ("Greatest set-down [m]", "hull.heave", "min", -1),
    ("Pitch amplitude [deg]", "hull.pitch", "amplitude", 1),
    ("Greatest pitch [deg]", "hull.pitch", "max", 1),
    ("Mean pitch [deg]", "hull.pitch", "mean", 1),
    ("Tension amplitude, downstream [MN]", "downstream.tension", "amplitude", 1e-6),
    ("Tension amplitude, upstream [MN]", "port.tension", "amplitude", 1e-6),
    ("Tower moment amplitude [MN m]", "hull.tower.moment_y", "amplitude", 1e-6),
)
# What the paper's text gives for 7.7 m: CFD, and CFD against its potential-flow model.
PAPER = (
    "within 8 %",
    "0.07; potential 0.0018",
    "",
    "15 % under potential",
    "0.016",
    "0.004",
    "within 6 %",
    "within 6 %",
    "19 % over potential",
)
MODELS = ("cfd", "potential", "morison")


@cache
def in_waves(height, model="cfd", resolution="medium", half_width=None):
    changes = {
        "waves.height": height,
        "grid.resolution": resolution,
        "tank.y": half_width and [-half_width, half_width],
    }
    return run("tlp-wave", changes, model)


def measures(result):
    return [steady(result, channel)[key] * scale for _, channel, key, scale in MEASURES]


def spikes(result):
    """The largest departure of a load from the mean of its two neighbouring samples, over its range."""
    loads = [result[f"hull.{name}"] for name in ("fx", "fz", "my")]
    return max(np.abs(np.diff(load, 2)).max() / 2 / np.ptp(load) for load in loads)


def decays():
    paper = {"surge": ["0.117", "0.126"], "heave": ["10.30", "9.82"], "pitch": ["2.22, 14.28", "2.22, 11.36"]}
    rows = []
    with figure("turbine-decay", 3, height=1.9) as panels:
        for axes, (mode, theirs) in zip(panels, paper.items(), strict=True):
            found = []
            for model in MODELS:
                result = run(f"tlp-{mode}-decay", model=model)
                axes.plot(result.time, result[f"hull.{mode}"], label=model)
                modes = decay(result, f"hull.{mode}")[: 1 + (mode == "pitch")]
                found.append(sorted(m["angular_frequency"] for m in modes))
            axes.set(xlabel="time [s]", ylabel=f"{mode} [{result.units[f'hull.{mode}']}]")
            rows.append([f"{mode} [rad/s]", *found, *theirs])
        panels[0].legend(ncols=3)
    write_table("turbine-decay", ["Decay", "CFD", "Potential", "Morison", "Paper, CFD", "Paper, potential"], rows)


def heights():
    found = {model: np.array([measures(in_waves(height, model)) for height in HEIGHTS]) for model in MODELS}
    rows = [
        [name, *found["cfd"][:, n], found["potential"][-1, n], found["morison"][-1, n], PAPER[n]]
        for n, (name, *_) in enumerate(MEASURES)
    ]
    rows.append(
        [
            "Surge per m of wave amplitude",
            *(2 * found["cfd"][:, 0] / HEIGHTS),
            *(2 * found[m][-1, 0] / 7.7 for m in MODELS[1:]),
            "",
        ]
    )
    rows.append(
        [
            "Largest spike in a load [% of range]",
            *(100 * spikes(in_waves(height, "cfd")) for height in HEIGHTS),
            None,
            None,
            "",
        ]
    )
    write_table(
        "turbine-heights",
        ["", *(f"CFD, {h} m" for h in HEIGHTS), "Potential, 7.7 m", "Morison, 7.7 m", "Paper, 7.7 m"],
        rows,
    )
    with figure("turbine-heights", 2, 3) as panels:
        for axes, n in zip(panels, (0, 1, 2, 4, 6, 8), strict=True):
            for model in MODELS:
                axes.plot(HEIGHTS, found[model][:, n], "o-", label=model)
            axes.set(xlabel="wave height [m]", title=MEASURES[n][0])
        panels[1].plot([7.7, 7.7], [0.07, 0.0018], "k*", label="paper")
        panels[3].plot(7.7, 0.016, "k*")
        panels[1].legend()
    shown = (
        "upstream.elevation",
        "hull.surge",
        "hull.heave",
        "hull.pitch",
        "hull.fx",
        "downstream.tension",
        "hull.tower.moment_y",
    )
    with figure("turbine-series", len(shown), height=1.4) as panels:
        for axes, name in zip(panels, shown, strict=True):
            for model in MODELS[:2]:
                result = in_waves(7.7, model)
                axes.plot(result.time[result.time > 200], result[name][result.time > 200], label=model)
            axes.set_title(f"{name} [{result.units[name]}]")
        panels[0].legend(ncols=2, loc="upper right")
        panels[-1].set_xlabel("time [s]")


def convergence():
    medium = in_waves(7.7, "cfd")
    runs = [
        in_waves(7.7, "cfd", "coarse"),
        medium,
        in_waves(7.7, "cfd", "fine"),
        in_waves(7.7, "cfd", "medium", 2 * medium.case.tank.y[1]),
    ]
    coarse, medium, fine, wide = (np.array(measures(result)) for result in runs)
    # Second order is assumed, with the factor of safety of three that an assumed order calls for:
    # at a ratio of sqrt(2), the medium grid errs by twice its distance from the fine one.
    grid = np.maximum(3 * 2 * np.abs(fine - medium), np.abs(medium - coarse))
    doubt = np.hypot(grid, wide - medium) / np.abs(medium)
    rows = [
        [name, *values, f"{share:.0%}"]
        for (name, *_), *values, share in zip(MEASURES, coarse, medium, fine, wide, doubt, strict=True)
    ]
    rows.append(["Cells", *(result.summary["cells"] for result in runs), ""])
    rows.append(["Largest spike in a load [% of range]", *(100 * spikes(result) for result in runs), ""])
    write_table(
        "turbine-convergence",
        ["H = 7.7 m", "Coarse", "Medium", "Fine", "Medium, twice as wide", "Uncertainty of medium"],
        rows,
    )


if __name__ == "__main__":
    studies = {"decay": decays, "heights": heights, "convergence": convergence}
    for name in sys.argv[1:] or studies:
        studies[name]()
