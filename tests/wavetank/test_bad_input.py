"""Each mistake gets one message with the file, the key, the value and a cure, and exit status 2."""

import contextlib
import json
import os
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import BUOY, write
from wavetank import InputError, load_case
from wavetank.case.reading import validate
from wavetank.case.schema import tables_of
from wavetank.formats.meshes import read_mesh
from wavetank.formats.table import read_table

MISTAKES = [
    ("waves.heigth=3", "waves.heigth = 3", "Did you mean height?"),
    ("waves.depth=3", "waves.depth", "[water]"),
    ("bodies.buoy.shape.diamter=3", "bodies.buoy.shape.diamter", "Did you mean diameter?"),
    ("bodies.buoy.shape.type=cilinder", 'bodies.buoy.shape.type = "cilinder"', "Did you mean cylinder?"),
    ("bodies.buoy.initial.haeve=1", "bodies.buoy.initial.haeve", "Did you mean heave?"),
    ("bodies.buoy.free=['surge', 'pich']", 'bodies.buoy.free.1 = "pich"', "Did you mean pitch?"),
    ("bodies.boy.mass=1", "bodies.boy", "Did you mean buoy?"),
    ("water.depth='60 m'", 'water.depth = "60 m"', "a number"),
    ("water.depth=true", "water.depth = true", "a number"),
    ("water.depth=", "water.depth", "is missing"),
    ("bodies.buoy.mass=-5.0", "bodies.buoy.mass = -5.0", "positive"),
    ("run.duration=inf", "run.duration = inf", "finite"),
    ("waves.period=nan", "waves.period = nan", "finite"),
    ("gauges.ahead=[1.0]", "gauges.ahead = [1.0]", "Give 2"),
    ("waves.height=20.0", "waves.height = 20.0", "breaking limit of 14.2 m"),
    ("bodies.buoy.inertia=[1e6, 1e6, 9e6]", "bodies.buoy.inertia = [1000000.0,", "sum of the other two"),
    ("bodies.buoy.inertia=", "bodies.buoy.inertia", "free to turn"),
    ("bodies.buoy.shape.top=-20.0", "bodies.buoy.shape.top = -20.0", "z is up"),
    ("lines.tether.body=bouy", 'lines.tether.body = "bouy"', "Did you mean buoy?"),
    ("lines.tether.anchor=[0, 0, -70.0]", "lines.tether.anchor = [0.0, 0.0, -70.0]", "z = -60"),
    ("bodies.buoy.shape.bottom=-65.0", "water.depth = 60.0", "free = []"),
    ("bodies.buoy.initial.heave=-50.0", "bodies.buoy.initial", "through the seabed"),
    ("tank.x=[-200.0, -10.0]", "tank.x = [-200.0, -10.0]", "bodies.buoy outside the tank"),
    ("grid.cells_per_wavelength=30000", "grid.cells_per_wavelength = 30000", "GB of memory"),
    ("output.sample_interval=1e-9", "run.duration = 60.0", "limit"),
    ("format=2", "format = 2", "Upgrade"),
]


@pytest.mark.parametrize(("setting", "key", "cure"), MISTAKES)
def test_a_mistake_is_named(cli, tmp_path, setting, key, cure):
    done = cli("run", write(tmp_path / "my case.toml", BUOY), "--set", setting, "-o", "out")
    assert done.exit_code == 2 and done.output.count("Error") == 1
    assert "my case.toml" in done.output and key in done.output and cure in done.output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("line", "cure"), [("depth = 60,5", "decimal point"), ("depth = 6.0D1", "exponents"), ("depth 60", "key = value")]
)
def test_broken_toml_is_shown_with_its_line(cli, tmp_path, line, cure):
    (tmp_path / "c.toml").write_text(f"[water]\n{line}\n")
    done = cli("check", "c.toml")
    assert done.exit_code == 2 and "line 2" in done.output and line in done.output and cure in done.output


@pytest.mark.parametrize(
    ("name", "start", "size", "read"),
    [
        ("c.toml", b"", 11 * 2**20, load_case),
        ("t.csv", b"t,a\n", 2**30, read_table),
        ("t.csv", b"t,a" + b"\n" * 11_000_000, 0, read_table),
        ("m.stl", struct.pack("<80xI", 2_000_001), 84 + 50 * 2_000_001, read_mesh),
        ("m.gdf", b"hull\n1 9.81\n1 1\n300000\n", 0, read_mesh),
        (
            "m.ply",
            b"ply\nformat ascii 1.0\nelement face 3000000\nproperty list uchar int a\nend_header\n",
            0,
            read_mesh,
        ),
    ],
    ids=["case", "table", "rows", "stl", "mirrored gdf", "ply"],
)
def test_a_file_past_a_limit_is_refused_unread(tmp_path, name, start, size, read):
    (tmp_path / name).write_bytes(start)
    os.truncate(tmp_path / name, size or len(start))
    with pytest.raises(InputError, match=rf"{name}: .* the limit of"):
        read(tmp_path / name)


def test_a_case_that_is_not_there(cli):
    assert "Did you mean tlp-wave?" in cli("run", "tlp-wav").output
    assert "no such file" in cli("check", "gone.toml").output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_case_reads_the_same_as_windows_saves_it(tmp_path, encoding):
    clean = write(tmp_path / "clean.toml", BUOY, title="Bouée")
    (tmp_path / "é s.toml").write_bytes(clean.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert tables_of(load_case(tmp_path / "é s.toml")) == tables_of(load_case(clean))


def paths(tables, done=()):
    for key, value in (
        tables.items() if isinstance(tables, dict) else enumerate(tables) if isinstance(tables, list) else ()
    ):
        yield (*done, key)
        yield from paths(value, (*done, key))


junk = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda s: st.lists(s, max_size=3) | st.dictionaries(st.sampled_from(["type", "x", "body"]), s),
)


@settings(max_examples=400)
@given(path=st.sampled_from(list(paths(tables_of(load_case("tlp-wave"))))), value=junk)
def test_any_value_anywhere_is_taken_or_refused_in_words(path, value):
    tables = table = tables_of(load_case("tlp-wave"))
    for part in path[:-1]:
        table = table[part]
    table[path[-1]] = value
    with contextlib.suppress(InputError):
        assert validate(tables, "junk").run.duration > 0


def test_imbalance_and_instability_get_warnings_with_figures(cli, tmp_path):
    case = write(tmp_path / "c.toml", BUOY, lines=None)
    found = json.loads(cli("check", case, "--json", "--set", "bodies.buoy.center_of_mass=[0, 0, 2]").output)
    assert f"{1025 * np.pi * 108 - 3e5:+.0f} kg" in found["warnings"][0] and "rise" in found["warnings"][0]
    assert not found["stable"] and "metacentric height -7.81 m" in found["warnings"][1]
    assert found["tank"]["symmetry"] == []  # a mirror would hold it upright


def test_a_new_hull_is_told_what_would_float_it_level(cli, tmp_path):
    barge = {"shape": {"type": "box", "size": [20.0, 8.0, 4.0], "center": [1.5, -0.5, 0.0]}, "mass": "equilibrium"}
    case, mass = write(tmp_path / "c.toml", BUOY, bodies={"barge": barge}, lines=None), 1025 * 20 * 8 * 2
    assert f"[{mass * (8**2 + 4**2) / 12:.3g}, " in cli("check", case).output
    said = cli("check", case, "--set", "bodies.barge.inertia=[2e6, 1e7, 1e7]").output
    assert all(words in said for words in ("centred at (1.5, -0.5, -1) m", "by -0.5 m in y", "by +1.5 m in x"))
