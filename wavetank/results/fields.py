"""Snapshots for ParaView: VTK files in `fields/`, and `fields.pvd`, which opens them all with their times."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from wavetank.results.folder import replacing
from wavetank.results.snapshot import Mesh, Snapshot


def _surface(meshes: list[Mesh]) -> Any:
    import pyvista

    firsts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    triangles = np.vstack([mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=False)])
    points = np.vstack([mesh.points for mesh in meshes]).astype(np.float32)
    return pyvista.PolyData.from_regular_faces(points, triangles) if len(triangles) else pyvista.PolyData()


def _polylines(lines: list[np.ndarray]) -> Any:
    import pyvista

    firsts = np.cumsum([0] + [len(line) for line in lines])
    cells = np.concatenate(
        [[len(line), *range(first, first + len(line))] for line, first in zip(lines, firsts, strict=False)]
    )
    return pyvista.PolyData(np.vstack(lines), lines=cells)


def _parts(snapshot: Snapshot) -> dict[str, Any]:
    parts = {"surface": _surface([snapshot.water.surface])}
    parts["surface"].point_data["elevation"] = parts["surface"].points[:, 2]
    if snapshot.water.flow is not None:
        parts["flow"] = snapshot.water.flow.as_vtk("velocity", "pressure", "level_set")
    if snapshot.hulls:
        parts["hull"] = _surface(snapshot.hulls)
    if snapshot.towers:
        height = max(np.linalg.norm(tower[-1] - tower[0]) for tower in snapshot.towers)
        parts["tower"] = _polylines(snapshot.towers).tube(radius=height / 32)
    if snapshot.lines:
        parts["lines"] = _polylines(snapshot.lines)
    return parts


class Fields:
    def __init__(self, folder: Path, times: list[float]) -> None:
        """`times` are those of the frames to keep from before."""
        self.folder, self.times = folder, list(times)
        for path in (folder / "fields").glob("*_*.vt[pr]"):
            number = path.stem.rpartition("_")[2]
            if number.isdigit() and int(number) >= len(times):
                path.unlink()
        self._index()

    def add(self, snapshot: Snapshot) -> None:
        (self.folder / "fields").mkdir(exist_ok=True)
        for name, part in _parts(snapshot).items():
            path = self.folder / "fields" / f"{name}_{len(self.times):05d}.{'vtr' if name == 'flow' else 'vtp'}"
            # VTK keeps quiet about a full disk, so Python does the writing.
            path.write_bytes(_encoded(part, name == "flow"))
        self.times.append(snapshot.time)
        self._index()

    def _index(self) -> None:
        if not self.times:
            (self.folder / "fields.pvd").unlink(missing_ok=True)
            return
        root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        collection = ElementTree.SubElement(root, "Collection")
        names = sorted(path.name for path in (self.folder / "fields").glob("*_00000.vt[pr]"))
        for frame, time in enumerate(self.times):
            for part, name in enumerate(names):
                file = f"fields/{name.replace('00000', f'{frame:05d}')}"
                ElementTree.SubElement(
                    collection, "DataSet", timestep=f"{time:.9g}", part=str(part), name=name.split("_")[0], file=file
                )
        ElementTree.indent(root)
        with replacing(self.folder / "fields.pvd") as draft:
            ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)


def _encoded(part: Any, rectilinear: bool) -> bytes:
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLRectilinearGridWriter

    writer = vtkXMLRectilinearGridWriter() if rectilinear else vtkXMLPolyDataWriter()
    writer.SetInputData(part)
    # turbulent floats hardly shrink; zlib would cost as much as the steps between frames
    writer.SetCompressorTypeToLZ4()
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer.GetOutputString().encode()
