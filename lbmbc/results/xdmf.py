"""An XDMF file, by which ParaView and VisIt read a result where it lies.

It holds no field itself. Each time is a uniform grid, whose arrays are rows of the result's.
This is XDMF 2. ParaView's Xdmf3 readers skip such rows (hyperslabs), so users are told to avoid
them.
"""

import os
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import h5py

from lbmbc.errors import InputError
from lbmbc.files import Draft
from lbmbc.results.flow import physics
from lbmbc.results.result import Result

SUFFIXES = (".xdmf", ".xmf")

_DOUBLE = {"NumberType": "Float", "Precision": "8"}  # the default is single precision


def _words(numbers: Sequence[float]) -> str:
    return " ".join(map(repr, numbers))


def _numbers(parent: Element, numbers: Sequence[float]) -> None:
    item = SubElement(parent, "DataItem", _DOUBLE, Format="XML", Dimensions=str(len(numbers)))
    item.text = _words(numbers)


class _Series:
    """The grids of one result. XDMF lists axes as z, y, x, and always has three here.

    VTK would lay a `2DCoRectMesh` in the wrong plane, so a missing axis is one node deep.
    """

    def __init__(self, result: Result, link: str) -> None:
        self._result, self._link = result, link
        axes = [values.tolist() for values in reversed(result.axes.values())]
        missing = 3 - len(axes)
        self._shape = [len(values) for values in axes]
        self._nodes = _words([1] * missing + self._shape)
        self._origin = [0.0] * missing + [values[0] for values in axes]
        longest = max(axes, key=len)
        self._spacing = (longest[-1] - longest[0]) / (len(longest) - 1) if longest[1:] else 1.0
        momentum = physics(result).momentum
        self._momentum = momentum if set(momentum) <= set(result.moments) else ()
        self._has_solid = result.solid is not None
        self._statistics = list(product(("mean", "rms"), result.mean))

    def add_grid(self, parent: Element, row: int) -> None:
        grid = SubElement(parent, "Grid", Name=f"row {row}", GridType="Uniform")
        SubElement(grid, "Time", Value=repr(float(self._result.t[row])))
        SubElement(grid, "Topology", TopologyType="3DCoRectMesh", Dimensions=self._nodes)
        geometry = SubElement(grid, "Geometry", GeometryType="ORIGIN_DXDYDZ")
        _numbers(geometry, self._origin)
        _numbers(geometry, [self._spacing] * 3)
        for moment in self._result.moments:
            self._add_row(_attribute(grid, moment, "Scalar"), moment, row)
        if self._momentum:
            self._add_momentum(grid, row)
        if self._has_solid:
            kind = {"NumberType": "UChar", "Precision": "1"}
            self._add_whole(_attribute(grid, "solid", "Scalar"), "solid", kind)
        for kind_and_moment in self._statistics:
            field = _attribute(grid, " ".join(kind_and_moment), "Scalar")
            self._add_whole(field, "/".join(["statistics", *kind_and_moment]), _DOUBLE)

    def _path_of(self, dataset: str) -> str:
        """XDMF's reader trims all that is not ASCII off the ends, so neither end is user text."""
        return f"./{self._link}:/{dataset}/"

    def _add_whole(self, parent: Element, dataset: str, kind: dict[str, str]) -> None:
        item = SubElement(parent, "DataItem", kind, Format="HDF", Dimensions=self._nodes)
        item.text = self._path_of(dataset)

    def _add_row(self, parent: Element, moment: str, row: int) -> None:
        """A hyperslab is a start, a stride and a count along each axis of the dataset."""
        rank = 1 + len(self._shape)
        slab = SubElement(parent, "DataItem", _DOUBLE, ItemType="HyperSlab", Dimensions=self._nodes)
        where = SubElement(slab, "DataItem", NumberType="Int", Format="XML", Dimensions=f"3 {rank}")
        where.text = _words([row, *[0] * (rank - 1), *[1] * rank, 1, *self._shape])
        whole = _words([len(self._result.t), *self._shape])
        source = SubElement(slab, "DataItem", _DOUBLE, Format="HDF", Dimensions=whole)
        source.text = self._path_of(moment)

    def _add_momentum(self, grid: Element, row: int) -> None:
        """A vector has three components, of which those along missing axes are zero."""
        name = "momentum vector" if "momentum" in self._result.moments else "momentum"
        parts = [f"${axis}" if axis < len(self._momentum) else "0 * $0" for axis in range(3)]
        joined = SubElement(
            _attribute(grid, name, "Vector"),
            "DataItem",
            _DOUBLE,
            ItemType="Function",
            Function=f"JOIN({', '.join(parts)})",
            Dimensions=f"{self._nodes} 3",
        )
        for moment in self._momentum:
            self._add_row(joined, moment, row)


def _attribute(grid: Element, name: str, kind: str) -> Element:
    return SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center="Node")


def _link(source: Path, target: Path) -> str:
    """The path of the result as seen from the XDMF file, so that the two can move together."""
    ends = source.parent.resolve() / source.name, target.parent.resolve()
    try:
        link = Path(os.path.relpath(*ends)).as_posix()
    except ValueError:
        reason = "is on another drive than the result. Write it beside the result."
        raise InputError(reason, where=str(target)) from None
    if ":" in link or link != link.strip() or not link.isprintable():
        reason = (
            "cannot be named in XDMF, where a path holds no ':', no control character and no "
            "space at either end. Rename it."
        )
        raise InputError(reason, where=str(source))
    return link


def write_xdmf(result: Result, target: Path) -> None:
    """Describe a result that is in a file: its moments, momentum, obstacles and statistics."""
    assert result.path is not None
    if target.suffix.lower() not in SUFFIXES:
        reason = f"has no known format. End the name in {' or '.join(SUFFIXES)}."
        raise InputError(reason, where=str(target))
    if target.is_file() and h5py.is_hdf5(target):
        reason = "is an HDF5 file, and would be lost. Rename it to .h5, or choose another path."
        raise InputError(reason, where=str(target))
    series, root = _Series(result, _link(result.path, target)), Element("Xdmf", Version="2.0")
    kind = {"GridType": "Collection", "CollectionType": "Temporal"}
    times = SubElement(SubElement(root, "Domain"), "Grid", kind, Name="run")
    for row in range(len(result.t)):
        series.add_grid(times, row)
    indent(root, " ")
    with Draft(target) as draft:
        ElementTree(root).write(draft.path, encoding="utf-8", xml_declaration=True)
        draft.publish()
