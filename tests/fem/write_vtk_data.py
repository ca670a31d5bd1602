"""Writes the files of tests/fuzz/seeds/vtk with VTK and meshio: python write_vtk_data.py FOLDER

The solids are a unit cube with a prism, a pyramid and a tetrahedron on it, a triangle on its boundary, and a vertex.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from vtkmodules import vtkCommonCore as core, vtkCommonDataModel as model, vtkIOLegacy as legacy, vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
                   [2, 0, 0], [2, 0, 1], [0.5, 0.5, 2], [0.5, -1, 1]], float)
CELLS = [(5, [0, 1, 2]), (12, [0, 1, 2, 3, 4, 5, 6, 7]), (13, [1, 8, 2, 5, 9, 6]), (1, [3]), (14, [4, 5, 6, 7, 10]),
         (10, [4, 5, 10, 11])]
TAGS = np.array([9, 1, -2, 9, 3, 400], np.int16)


def add(data: Any, name: str, values: Any) -> None:
    array = numpy_to_vtk(values, deep=True)
    array.SetName(name)
    array.GetRange(-1)  # which makes VTK write its METADATA
    data.AddArray(array)


def with_points(data: Any) -> Any:
    points = core.vtkPoints()
    points.SetData(numpy_to_vtk(POINTS.astype(np.float32), deep=True))
    data.SetPoints(points)
    data.AllocateEstimate(8, 8)
    # Their sign alternates from node to node.
    add(data.GetPointData(), "my fibres", np.outer((-1.0) ** np.arange(len(POINTS)), [0, 3, 4]))
    add(data.GetPointData(), "side", (POINTS[:, 2] > 0).astype(np.uint8))
    add(data.GetPointData(), "unknown", np.full(len(POINTS), np.nan))
    names = core.vtkStringArray()
    names.SetName("names")
    for name in ("left", "a longer name " * 6):
        names.InsertNextValue(name)
    data.GetFieldData().AddArray(names)
    return data


def solids() -> Any:
    grid = with_points(model.vtkUnstructuredGrid())
    for kind, nodes in CELLS:
        grid.InsertNextCell(kind, len(nodes), nodes)
    add(grid.GetCellData(), "elemTag", TAGS)
    add(grid.GetCellData(), "fiber", np.tile([2.0, 0, 0], (len(CELLS), 1)))
    add(grid.GetCellData(), "sheet", np.tile(np.float32([1, 1, 0]), (len(CELLS), 1)))
    grid.GetCellData().SetActiveScalars("elemTag")
    grid.GetCellData().SetActiveVectors("fiber")
    return grid


def surfaces() -> Any:
    """Two faces of the cube, as a quadrilateral and a strip, and a line of two segments that leaves them."""
    data = with_points(model.vtkPolyData())
    for kind, nodes in [(4, [1, 8, 9]), (9, [0, 1, 2, 3]), (6, [0, 1, 4, 5])]:
        data.InsertNextCell(kind, len(nodes), nodes)
    add(data.GetCellData(), "tags", np.array([7, 8, 9]))
    return data


def write(writer: Any, data: Any, path: Path, **settings: int) -> None:
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    for name, value in settings.items():
        getattr(writer, "Set" + name)(value)
    writer.Write()


def main(folder: Path) -> None:
    np.set_printoptions(legacy="1.25")  # meshio writes the repr of a number
    for name, data, old, new, extension in [
            ("solids", solids(), legacy.vtkUnstructuredGridWriter, xml.vtkXMLUnstructuredGridWriter, "vtu"),
            ("surfaces", surfaces(), legacy.vtkPolyDataWriter, xml.vtkXMLPolyDataWriter, "vtp")]:
        write(old(), data, folder / f"{name}_text_42.vtk", FileVersion=42)
        write(old(), data, folder / f"{name}_binary_51.vtk", FileType=2)
        write(new(), data, folder / f"{name}_text.{extension}", DataMode=0)
        write(new(), data, folder / f"{name}_appended_zlib.{extension}", BlockSize=64)
    write(legacy.vtkUnstructuredGridWriter(), solids(), folder / "solids_text_51.vtk")
    write(legacy.vtkUnstructuredGridWriter(), solids(), folder / "solids_binary_42.vtk", FileType=2, FileVersion=42)
    writer = xml.vtkXMLUnstructuredGridWriter
    write(writer(), solids(), folder / "solids_inline.vtu", DataMode=1, CompressorType=0, ByteOrder=0)
    write(writer(), solids(), folder / "solids_raw.vtu", EncodeAppendedData=0, CompressorType=0, HeaderType=64)
    write(writer(), solids(), folder / "solids_raw_zlib.vtu", EncodeAppendedData=0)
    kinds = {5: "triangle", 12: "hexahedron", 13: "wedge", 1: "vertex", 14: "pyramid", 10: "tetra"}
    data = {"elemTag": [[tag] for tag in TAGS.astype(int)], "fiber": [[[2.0, 0, 0]]] * 6, "sheet": [[[1.0, 1, 0]]] * 6}
    mesh = meshio.Mesh(POINTS, [(kinds[kind], [nodes]) for kind, nodes in CELLS], cell_data=data)
    mesh.write(folder / "solids_meshio.vtk")
    mesh.write(folder / "solids_meshio_zlib.vtu")
    for form, binary in (("text", False), ("binary", True)):
        mesh.write(folder.parent / "gmsh" / f"data_{form}", "gmsh22", binary=binary)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
