"""The IEA 15 MW turbine on VolturnUS-S for 500 s: the whole job by potential flow, timed beside OpenFAST on its deck.

It needs `openfast` on the PATH, with ROSCO: `micromamba create -c conda-forge openfast=4.1.2 rosco=2.10`. OpenFAST uses
one core. Run it with nothing else on the machine.
"""

import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import wavetank
from benchmarks.common import NoReference, reference, write_table
from benchmarks.cost import command
from wavetank.case.reading import to_toml
from wavetank.formats.openfast_output import read_outb

DURATION, SETTLED = 500.0, 230.0  # [s]
NAME = "IEA-15-240-RWT-UMaineSemi"
MEANS = {"hull.surge": ("PtfmSurge", 1), "hull.pitch": ("PtfmPitch", 1), "hull.tower.moment_y": ("TwrBsMyt", 1e3)}
# What ROSCO 2.10 asks for beyond the deck's 2.9: as its toolbox does, the deck's F_WECornerFreq.
NEWER_SETTINGS = {"F_VSRefSpdCornerFreq": 0.20944}


def tables():
    """The deck as a case. The figures are those of its ElastoDyn, HydroDyn, SeaState, InflowWind and ROSCO files."""
    folder = reference("iea15-volturnus") / NAME
    stem, hydrodynamics = folder / NAME, folder / "HydroData"
    drag = [[0.0] * 6 for _ in range(6)]
    for mode, value in enumerate([9.23e5, 9.23e5, 2.3e6, 1.68e10, 1.68e10, 4.8e10]):
        drag[mode][mode] = value
    drag[0][4] = drag[4][0] = -8.92e6
    drag[1][3] = drag[3][1] = 8.92e6
    mesh = hydrodynamics / "wamit_inputs_1stOrder" / "IEA-15-240-RWT.gdf"
    hull = {
        "shape": {"type": "mesh", "file": str(mesh), "freeboard": 15.0},
        "mass": 1.7838e7,
        "center_of_mass": [0.0, 0.0, -14.4],
        "inertia": [1.2507e10, 1.2507e10, 2.3667e10],
        "quadratic_damping": drag,
        "tower": {"base": [0.0, 0.0, 15.0], "height": 129.386, "file": f"{stem}_ElastoDyn_tower.dat"},
    }
    rotor = {"type": "blades", "aerodyn": f"{stem}_AeroDyn15.dat", "elastodyn": f"{stem}_ElastoDyn.dat"}
    files = str(hydrodynamics / NAME)
    return {
        "water": {"depth": 200.0, "gravity": 9.80665},
        "waves": {"type": "jonswap", "height": 1.1, "period": 8.52, "gamma": "iec"},
        "wind": {"speed": 10.0, "shear": 0.12},
        "bodies": {"hull": hull},
        "lines": {"chain": {"type": "moordyn", "body": "hull", "file": f"{stem}_MoorDyn.dat"}},
        "rotor": rotor | {"rated_power": 15.665e6, "rated_speed": 7.56, "minimum_speed": 5.0},
        "potential": {"coefficients": f"{files}.1", "qtf": f"{files}.12d", "second_order": ["difference"]},
        "run": {"duration": DURATION, "model": "potential"},
    }


def _edit(path, *changes):
    text = path.read_text(encoding="utf-8")
    for pattern, replacement in changes:
        text = re.sub(pattern, replacement, text, count=1, flags=re.MULTILINE)
    path.write_text(text, encoding="utf-8")


def _rectangular_members():
    """The edits that give HydroDyn's input of version 4.0 the empty tables that 4.1 asks for."""
    counts = {"NPropSets": "SIMPLE HYDRO", "NCoefDpth": "MEMBER-BASED", "NCoefMembers": "MEMBERS -"}
    for count, following in counts.items():
        yield rf"\b{count}\b", f"{count}Cyl"
        yield rf"^(?=-+ {following})", f"---\n0 {count}Rec\nnames\nunits\n"
    yield r"^(?=-+ DEPTH-BASED)", f"---\nnames\nunits\n{'0 ' * 18}\n"


def openfast(folder):
    """Returns the seconds that it takes, and its channels."""
    if not (program := shutil.which("openfast")):
        raise NoReference("Skipped: `openfast` is not on the PATH.")
    deck = shutil.copytree(reference("iea15-volturnus"), folder / "deck", copy_function=shutil.copyfile) / NAME
    deck.chmod(0o755)
    controller = Path(program).parents[1] / "lib" / "libdiscon.so"
    _edit(deck / f"{NAME}.fst", (r"^\S+(?=\s+TMax)", str(DURATION)))
    _edit(deck / f"{NAME}_ServoDyn.dat", (r"^\S+(?=\s+DLL_FileName)", f'"{controller}"'))
    _edit(deck / f"{NAME}_HydroDyn.dat", *_rectangular_members())
    with open(deck / f"{NAME}_DISCON.IN", "a", encoding="utf-8") as settings:
        settings.writelines(f"\n{value} ! {key} - added" for key, value in NEWER_SETTINGS.items())
    started = time.perf_counter()
    done = subprocess.run([program, f"{NAME}.fst"], cwd=deck, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"OpenFAST failed:\n{done.stdout[-1500:]}")
    return time.perf_counter() - started, read_outb(deck / f"{NAME}.outb")


def _mean(table, name, unit):
    return unit * table.columns[name].values[table.time > SETTLED].mean()


def main():
    with tempfile.TemporaryDirectory() as folder:
        seconds, theirs = openfast(Path(folder))
        Path(folder, "case.toml").write_text(to_toml(tables()), encoding="utf-8")
        rows = [["OpenFAST", round(seconds, 1), 1, *(_mean(theirs, *column) for column in MEANS.values())]]
        for name in ("wavetank, nothing cached", "wavetank, again"):
            cost = command(folder, Path(folder, "case.toml"))
            ours = wavetank.open_result(cost.output)
            means = [ours[channel][ours.time > SETTLED].mean() for channel in MEANS]
            rows.append([name, round(cost.seconds, 1), round(seconds / cost.seconds, 1), *means])
    write_table("iea15", ["", "Whole job [s]", "Times sooner", *(f"Mean {channel}" for channel in MEANS)], rows)


if __name__ == "__main__":
    main()
