"""Hull meshes as triangles: STL and WAMIT's GDF are read here, OBJ and PLY by VTK."""

import re
import tempfile
from pathlib import Path

import numpy as np

from wavetank.errors import InputError
from wavetank.formats.table import number
from wavetank.formats.text import MEGABYTE, decode, read_bytes

MOST_TRIANGLES = 2_000_000
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_mesh(path: Path) -> np.ndarray:
    """(n, 3, 3) corners, in the file's units."""
    readers = {".stl": _stl, ".gdf": _gdf, ".obj": _obj, ".ply": _ply}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: this kind of mesh is not known. Export it as STL, OBJ, PLY or GDF.")
    corners = readers[path.suffix.lower()](read_bytes(path, 600 * MEGABYTE), path)
    _check_count(len(corners), path)
    if len(corners) < 4 or not (np.abs(corners) < 1e12).all():
        fault = "too few triangles for a hull" if len(corners) < 4 else "corners that are not finite"
        raise InputError(f"{path}: it has {fault}. Export it again.")
    return corners


def _check_count(triangles: int, path: Path) -> None:
    if triangles > MOST_TRIANGLES:
        raise InputError(
            f"{path}: {triangles:,} triangles are over the limit of {MOST_TRIANGLES:,}. Export it with a "
            "coarser tolerance."
        )


def _numbers(words: list[str], path: Path) -> np.ndarray:
    try:
        return np.array(words, float)
    except ValueError:
        try:
            return np.array([number(word) for word in words])
        except ValueError as error:
            raise InputError(
                f"{path}: it has {str(error)[:40]!r} where a number belongs. Export it again."
            ) from None


def _stl(data: bytes, path: Path) -> np.ndarray:
    # Binary files may begin with "solid" too; their length tells.
    count = int.from_bytes(data[80:84], "little")
    if len(data) >= 84 and 0 <= len(data) - 84 - 50 * count < 50:
        _check_count(count, path)
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, _FACET, count, 84)["corners"].astype(float)
    text = decode(data).lower()
    if "facet" not in text[:2000]:
        raise InputError(
            f"{path}: as a binary STL it should have {84 + 50 * count:,} bytes, and it has {len(data):,}. "
            "It is cut short, or is no STL."
        )
    _check_count(text.count("endloop"), path)
    words = " ".join(re.findall(r"\bvertex\s+(\S+\s+\S+\s+\S+)", text)).split()
    if len(words) != 9 * text.count("endloop") or "endsolid" not in text[-2000:]:
        raise InputError(
            f"{path}: it ends before `endsolid`, or has a facet without three corners. It is cut short: "
            "export it again."
        )
    return _numbers(words, path).reshape(-1, 3, 3)


def _gdf(data: bytes, path: Path) -> np.ndarray:
    """A title; length scale and gravity; whether x = 0 and y = 0 are mirrors; the number of panels; four
    corners each.

    The corners are in the user's unit: the length scale only makes WAMIT's output dimensionless.
    """
    text = decode(data).partition("\n")[2]
    rows = [
        line.split()
        for line in (text.replace(",", " ") if "." in text else text).replace(";", " ").split("\n")
        if line.strip()
    ]
    if len(rows) < 4 or len(rows[1]) < 2:
        raise InputError(
            f"{path}: it lacks the four lines that a GDF file begins with. It is cut short, or is no GDF."
        )
    if len(rows[2]) > 1 and rows[2][1].lstrip("-").isdigit():
        raise InputError(
            f"{path}: it is a higher-order GDF, of patches. Have WAMIT write its low-order panels (ILOWGDF)."
        )
    *mirrors, count = _numbers([*rows[1][:2], rows[2][0]], path)
    words = [word for row in rows[3:] for word in row]
    if not 1 <= count <= len(words) / 12:
        raise InputError(
            f"{path}: it announces {count:g} panels and holds {len(words) // 12}. It is cut short."
        )
    panels = _numbers(words[: 12 * int(count)], path).reshape(-1, 4, 3)
    for d in np.flatnonzero(np.equal(mirrors, 1)):
        panels = np.concatenate([panels, panels[:, ::-1] * (1 - 2 * np.eye(3)[d])])
    return np.concatenate([panels[:, [0, 1, 2]], panels[:, [0, 2, 3]]])


def _obj(data: bytes, path: Path) -> np.ndarray:
    """VTK gets the geometry alone, in plain form, having been checked: it does not check it itself."""
    rows = [line.partition("#")[0].split() for line in decode(data).lower().replace("\\\n", " ").split("\n")]
    words, faces = [], []
    for kind, *rest in filter(None, rows):
        if kind == "v":
            words += [*rest, "?", "?", "?"][:3]
        elif kind == "f":
            numbers = [word.partition("/")[0] for word in rest]
            if len(numbers) < 3 or not all(re.fullmatch(r"-?[1-9][0-9]{0,9}", n) for n in numbers):
                raise InputError(
                    f"{path}: the face `{' '.join(rest)[:60]}` does not list three corners or more. Export "
                    "it again."
                )
            faces.append([n - 1 if n > 0 else n + len(words) // 3 for n in map(int, numbers)])
    return _triangulated(_numbers(words, path).reshape(-1, 3), faces, path)


def _triangulated(points: np.ndarray, faces: list[list[int]], path: Path) -> np.ndarray:
    import pyvista

    _check_count(sum(map(len, faces)) - 2 * len(faces), path)
    if (
        not faces
        or not (np.abs(points) < 1e12).all()
        or not all(0 <= n < len(points) for face in faces for n in face)
    ):
        raise InputError(
            f"{path}: it has no faces, or faces whose corners are missing. It may be cut short: export it "
            "again."
        )
    mesh = pyvista.PolyData.from_irregular_faces(points, faces).triangulate()
    return np.asarray(mesh.points, float)[np.asarray(mesh.faces).reshape(-1, 4)[:, 1:]]


def _ply(data: bytes, path: Path) -> np.ndarray:
    import pyvista

    header = re.match(rb"ply\r?\n.{0,20000}?end_header\r?\n", data, re.DOTALL)
    if header is None or b"format ascii" in header[0]:
        data = (
            re.sub(r"[ \t]+", " ", re.sub(r"\n\s+", "\n", decode(data)))
            .replace(",", ".")
            .lower()
            .lstrip()
            .encode()
        )
        header = re.match(rb"ply\n.{0,20000}?end_header ?\n", data, re.DOTALL)
    counts = {
        name: int(count)
        for name, count in re.findall(rb"element (\w+) (\d{1,12})", header[0] if header else b"")
    }
    if header is None or not counts.get(b"vertex") or not counts.get(b"face"):
        raise InputError(f"{path}: it has no PLY header with vertices and faces. Export it again.")
    _check_count(counts[b"face"], path)
    body = data[header.end() :]
    whole = (
        len(body.strip().split(b"\n")) >= sum(counts.values())
        if b"ascii" in header[0]
        else len(body) >= 12 * counts[b"vertex"] + 7 * counts[b"face"]
    )
    if not whole:
        raise InputError(
            f"{path}: it holds less than its header announces. It is cut short: export it again."
        )
    with tempfile.TemporaryDirectory() as folder, pyvista.vtk_verbosity("off"):
        Path(folder, "hull.ply").write_bytes(data)
        mesh = pyvista.read(Path(folder, "hull.ply"))
    faces = [face.tolist() for face in mesh.irregular_faces] if mesh.n_cells == counts[b"face"] else []
    return _triangulated(np.asarray(mesh.points, float), faces, path)
