"""Hull meshes as triangles: STL, OBJ, PLY and WAMIT's GDF. VTK only cuts polygons into triangles."""

import re
from pathlib import Path

import numpy as np

from wavetank.errors import InputError
from wavetank.formats.table import number
from wavetank.formats.text import MEGABYTE, decode, read_bytes

MOST_TRIANGLES = 2_000_000
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_PLY_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_PLY_TYPES |= {"double": "f8", "float64": "f8"} | {np.dtype(kind).name: kind for kind in _PLY_TYPES.values()}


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
            raise InputError(f"{path}: it has {str(error)[:40]!r} where a number belongs. Export it again.") from None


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
        raise InputError(f"{path}: it lacks the four lines that a GDF file begins with. It is cut short, or is no GDF.")
    if len(rows[2]) > 1 and rows[2][1].lstrip("-").isdigit():
        raise InputError(
            f"{path}: it is a higher-order GDF, of patches. Have WAMIT write its low-order panels (ILOWGDF)."
        )
    *mirrors, count = _numbers([*rows[1][:2], rows[2][0]], path)
    words = [word for row in rows[3:] for word in row]
    if not 1 <= count <= len(words) / 12:
        raise InputError(f"{path}: it announces {count:g} panels and holds {len(words) // 12}. It is cut short.")
    panels = _numbers(words[: 12 * int(count)], path).reshape(-1, 4, 3)
    for d in np.flatnonzero(np.equal(mirrors, 1)):
        panels = np.concatenate([panels, panels[:, ::-1] * (1 - 2 * np.eye(3)[d])])
    return np.concatenate([panels[:, [0, 1, 2]], panels[:, [0, 2, 3]]])


def _obj(data: bytes, path: Path) -> np.ndarray:
    rows = [line.partition("#")[0].split() for line in decode(data).lower().replace("\\\n", " ").split("\n")]
    words, faces = [], []
    for kind, *rest in filter(None, rows):
        if kind == "v":
            words += [*rest, "?", "?", "?"][:3]
        elif kind == "f":
            numbers = [word.partition("/")[0] for word in rest]
            if len(numbers) < 3 or not all(re.fullmatch(r"-?[1-9][0-9]{0,9}", n) for n in numbers):
                raise InputError(
                    f"{path}: the face `{' '.join(rest)[:60]}` does not list three corners or more. Export it again."
                )
            faces.append([n - 1 if n > 0 else n + len(words) // 3 for n in map(int, numbers)])
    return _triangulated(_numbers(words, path).reshape(-1, 3), faces, path)


def _triangulated(points: np.ndarray, faces: list[list[int]], path: Path) -> np.ndarray:
    import pyvista

    _check_count(sum(map(len, faces)) - 2 * len(faces), path)
    if not faces or not (np.abs(points) < 1e12).all() or not all(0 <= n < len(points) for face in faces for n in face):
        raise InputError(
            f"{path}: it has no faces, or faces whose corners are missing. It may be cut short: export it again."
        )
    mesh = pyvista.PolyData.from_irregular_faces(points, faces).triangulate()
    return np.asarray(mesh.points, float)[np.asarray(mesh.faces).reshape(-1, 4)[:, 1:]]


def _ply_header(data: bytes, path: Path) -> tuple[str, list[tuple[str, int, list[list[str]]]], bytes]:
    """The format; each element's name, count and properties; and the rest of the file."""
    if b"binary" not in data[:60]:
        data = decode(data).lower().encode()
    head, found, body = data.partition(b"end_header")
    kind, elements = "", []
    for word, *rest in filter(None, map(str.split, head[:100_000].decode("latin-1").split("\n"))):
        if word == "format" and rest:
            kind = rest[0]
        elif word == "element" and len(rest) == 2 and re.fullmatch("[0-9]{1,10}", rest[1]):
            properties: list[list[str]] = []
            elements.append((rest[0], int(rest[1]), properties))
        elif word == "property" and elements:
            properties.append(rest)
    forms = [form for *_, own in elements for form in own]
    known = all(len(f) == 2 + 2 * (f[:1] == ["list"]) and set(f[f[0] == "list" : -1]) <= set(_PLY_TYPES) for f in forms)
    if not (found and known and all(own for *_, own in elements)) or kind not in _PLY_ORDERS:
        raise InputError(f"{path}: its PLY header cannot be read. Export it again.")
    return kind, elements, body.partition(b"\n")[2]


def _ply(data: bytes, path: Path) -> np.ndarray:
    """VTK's reader crashes on a damaged file."""
    kind, elements, body = _ply_header(data, path)
    values = _numbers(body.decode("latin-1").split(), path) if kind == "ascii" else None
    at, read = 0, {}

    def take(form: str, count: float) -> list[float]:
        nonlocal at
        dtype = np.dtype(_PLY_ORDERS[kind] + _PLY_TYPES[form])
        size, room = (dtype.itemsize, len(body)) if values is None else (1, len(values))
        if not 0 <= count * size <= room - at:
            raise InputError(f"{path}: it holds less than its header announces. It is cut short: export it again.")
        start, at = at, at + int(count) * size
        return (np.frombuffer(body, dtype, int(count), start) if values is None else values[start:at]).tolist()

    for name, count, properties in elements:
        _check_count(count // (3 if name == "vertex" else 1), path)
        read[name] = [
            {form[-1]: take(form[-2], take(form[1], 1)[0] if form[0] == "list" else 1) for form in properties}
            for _ in range(count)
        ]
    points = [(row.get(axis) or [np.nan])[0] for row in read.get("vertex", []) for axis in "xyz"]
    faces = [row.get("vertex_indices", row.get("vertex_index", [])) for row in read.get("face", [])]
    whole = [[int(n) if abs(n) < 2**31 else -1 for n in face] for face in faces if len(face) > 2]
    return _triangulated(np.reshape(points, (-1, 3)), whole, path)
