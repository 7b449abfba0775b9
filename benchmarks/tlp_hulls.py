"""Three tension-leg hulls and a 1:135 model, after Ebrahimi, Abbaspour and Nasiri.

`python -m benchmarks.tlp_hulls [hulls] [model_test]`
"""

import sys

import numpy as np

from benchmarks.common import figure, run, steady, write_table

G, RHO, TURBINE, TURBINE_Z = 9.81, 1000.0, 697e3, 64.0
HULLS = {1: (18, 47.89, 8600e3), 2: (34, 10.79, 8000e3), 3: (29, 21.73, 8300e3)}  # diameter, draft, mass
# Tables 4 to 6: surge [m], heave [m] and pitch [rad] by load case, for each hull.
PAPER = {
    1: [(1.17, 0.01, 0.005), (0.78, 0.18, 0.017), (0.90, 0.07, 0.009)],
    2: [(3.20, 0.11, 0.016), (2.40, 0.81, 0.069), (2.90, 0.36, 0.029)],
    3: [(3.04, 0.11, 0.015), (2.30, 0.81, 0.064), (2.82, 0.36, 0.025)],
}
# Table 9: surge [m] at full scale by heading, for heights of 3 and 6.6 m.
MEASURED = {0: (1.70, 3.90), 30: (1.90, 4.10), 45: (2.00, 4.25), 60: (2.10, 4.30)}
SCALE = 135
LEGS = {"downstream": (1, 0), "upstream": (-1, 0), "port": (0, 1), "starboard": (0, -1)}


def floater(diameter, draft, mass, center, inertia, radius, depth, EA):
    """Changes to the bundled case; the tendons take up the spare buoyancy."""
    changes = {
        "water.depth": depth,
        "bodies.hull.shape.diameter": diameter,
        "bodies.hull.shape.bottom": -draft,
        "bodies.hull.shape.top": depth / 15,
        "bodies.hull.mass": mass,
        "bodies.hull.center_of_mass": [0, 0, center],
        "bodies.hull.inertia": inertia,
        "lines.*.EA": EA,
        "lines.*.pretension": G * (RHO * np.pi / 4 * diameter**2 * draft - mass) / 4,
    }
    for name, (x, y) in LEGS.items():
        changes[f"lines.{name}.fairlead"] = [radius * x, radius * y, -draft]
        changes[f"lines.{name}.anchor"] = [radius * x, radius * y, -depth]
    return changes


def hull(number):
    """Assumed: the centre of mass and radii of gyration of each platform are in the proportions of hull 1."""
    diameter, draft, mass = HULLS[number]
    z, yaw = -0.848 * draft, 0.13 * mass * diameter**2
    center = (mass * z + TURBINE * TURBINE_Z) / (mass + TURBINE)
    own = yaw / 2 + 0.02 * mass * draft**2 + TURBINE * 31**2
    pitch = own + mass * (z - center) ** 2 + TURBINE * (TURBINE_Z - center) ** 2
    return floater(diameter, draft, mass + TURBINE, center, [pitch, pitch, yaw], diameter / 2 + 9, 150.0, 3e9)


def tower_in_wind(speed, scale=1):
    """Steady drag on the bare tower, assumed 87.6 m by 4.9 m with Cd 0.7, and the damping that it gives."""
    drag = 1.225 * 0.7 * 87.6 * 4.9 / scale**2 * speed
    return {
        "bodies.hull.force": [drag * speed / 2, 0, 0],
        "bodies.hull.force_point": [0, 0, 45 / scale],
        "bodies.hull.damping": {"surge": drag},
        "bodies.hull.from_equilibrium": True,
    }


def along(result, heading):
    """Amplitude at the wave's frequency, steady range and largest value of the motion along the waves."""
    c, s = np.cos(np.radians(heading)), np.sin(np.radians(heading))
    x = c * result["hull.surge"] + s * result["hull.sway"]
    amplitude = np.hypot(
        steady(result, "hull.surge")["amplitude"], steady(result, "hull.sway")["amplitude"] if s else 0
    )
    return np.array([amplitude, np.ptp(x[result.time > 0.75 * result.time[-1]]), np.abs(x).max()])


def hulls():
    def rows(panels):
        for number, axes in zip(HULLS, panels, strict=True):
            for load, model in ((1, "morison"), (2, "morison"), (2, "potential"), (3, "morison")):
                changes = {"waves.height": 3.3 if load == 1 else 6.6, "run.duration": 200.0, "potential.panels": 500}
                result = run("tlp-morison", hull(number) | tower_in_wind(30 * (load == 3)) | changes, model)
                surge, heave, pitch = PAPER[load][number - 1]
                yield (
                    number,
                    load,
                    model,
                    surge,
                    " / ".join(f"{x:.2f}" for x in along(result, 0)),
                    f"{heave} / {np.abs(result['hull.heave']).max():.3f}",
                    f"{pitch} / {np.radians(np.abs(result['hull.pitch']).max()):.4f}",
                    int(sum(result[f"{leg}.slack_events"][-1] for leg in LEGS)),
                )
                if load == 2:
                    axes.plot(result.time, result["hull.surge"], label=model)
            axes.set(xlabel="time [s]", ylabel=f"surge of hull {number} [m]")
        panels[0].legend(ncols=2)

    head = ["Hull", "Case", "Model", "Surge, paper [m]", "Amplitude / range / largest"]
    head += ["Heave, paper / largest [m]", "Pitch, paper / largest [rad]", "Slack events"]
    with figure("tlp-hulls", 3) as panels:
        write_table("tlp-hulls", head, rows(panels))


def model_test():
    """Run at model scale, from Table 7, and given at full scale."""
    inertia = np.array([8.3e9, 8.3e9, 3.9e8]) / SCALE**5
    model = floater(18 / SCALE, 47.89 / SCALE, 3.80, -0.24, inertia, 27 / SCALE, 1.1, 2 * 1.1111e7)
    model |= {"waves.period": 9.5 / SCALE**0.5, "run.duration": 200 / SCALE**0.5}

    def rows():
        cases = [(heading, 0, "morison", surge) for heading, surge in MEASURED.items()]
        for heading, wind, name, measured in [*cases, (0, 6, "morison", MEASURED[0]), (0, 0, "potential", MEASURED[0])]:
            for height, surge in zip((3.0, 6.6), measured, strict=True):
                sea = {"waves.height": height / SCALE, "waves.heading": heading, "potential.panels": 500}
                ours = SCALE * along(run("tlp-morison", model | tower_in_wind(wind, SCALE) | sea, name), heading)
                yield height, heading, wind, name, surge, " / ".join(f"{x:.2f}" for x in ours)

    head = ["Height [m]", "Heading [deg]", "Wind [m/s]", "Model", "Measured [m]", "Amplitude / range / largest"]
    write_table("tlp-model-test", head, rows())


if __name__ == "__main__":
    for name in sys.argv[1:] or ("hulls", "model_test"):
        {"hulls": hulls, "model_test": model_test}[name]()
