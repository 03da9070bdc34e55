"""Meshes from other programs, through meshio."""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._checks import listed
from .._extras import import_extra
from .._typing import Array, Indices
from ._geometry import Field, dot, shown, vector_field
from ._shapes import SHAPES, Square
from ._topology import against_majority, normals, number_edges

Sets: TypeAlias = dict[str, Indices]

_FORMATS = {".msh": "gmsh", ".inp": "abaqus"} | dict.fromkeys((".bdf", ".nas", ".fem"), "nastran")
_MIXTURES = [{"triangle", "quad"}, {"triangle6", "quad8", "quad9"}]
_CORNERS = [[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6]]
_TRIANGLES = {
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad8": [*_CORNERS, [4, 5, 6], [4, 6, 7]],
    "quad9": [*_CORNERS, [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]],
}


def read_surface(
    path: str | PathLike[str], normal: Field | None
) -> tuple[Array, Indices, Sets, Sets]:
    """Return the nodes, elements, node sets and element sets of a file."""
    source = _load(Path(path))
    kinds = {block.type for block in source.cells if block.dim >= 2}
    if not kinds or not any(kinds <= mixture for mixture in _MIXTURES):
        raise ValueError(
            f"{path} has the cells [{listed(sorted({block.type for block in source.cells}))}]. A "
            "shell needs triangles or quadrilaterals, all of the first or all of the second order. "
            "In Gmsh, put the surface in a physical group."
        )
    nodes = np.pad(source.points.astype(float), [(0, 0), (0, 3 - source.points.shape[1])])
    elements, node_sets, element_sets = _collect(
        source, split=bool(kinds & {"triangle", "triangle6"})
    )
    if kinds == {"quad"}:
        nodes, elements, node_sets = _with_mid_sides(nodes, elements, node_sets)
    # Gmsh's older format repeats an element for each physical group that it is in.
    _, first, same = np.unique(np.sort(elements), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    element_sets = {
        k: np.searchsorted(kept, first[same.ravel()[v]]) for k, v in element_sets.items()
    }
    used = np.unique(elements)
    node_sets = {k: np.flatnonzero(np.isin(used, v)) for k, v in node_sets.items()}
    nodes, elements = nodes[used], np.searchsorted(used, elements[kept])
    node_sets = {name: members for name, members in node_sets.items() if len(members)}
    return nodes, _oriented(nodes, elements, normal), node_sets, element_sets


def _load(path: Path) -> Any:
    meshio = import_extra("meshio", "mesh")
    if not path.is_file():
        raise FileNotFoundError(f"There is no mesh file {path}.")
    kind = _FORMATS.get(path.suffix.lower())
    try:
        source = (getattr(meshio, kind) if kind else meshio).read(str(path))
    except (Exception, SystemExit) as error:  # meshio.read exits when no reader fits
        raise ValueError(f"meshio cannot read {path}: {error!r}") from error
    if kind == "abaqus":
        _mend_abaqus(source, path.read_text(errors="replace"))
    return source


def _mend_abaqus(source: Any, text: str) -> None:
    """Put right, or drop, what meshio 5.3 silently misreads."""
    flags = re.IGNORECASE | re.MULTILINE
    if len(re.findall(r"^\*node\s*(?:,|$)", text, flags)) > 1:
        raise ValueError("An Abaqus file must have one *NODE block; export the mesh without parts.")
    cards = re.findall(r"^\*element\s*,(?:.*elset\s*=\s*([^,\n]+))?", text, flags)
    cards = [name.strip() for name in cards]
    for name in set(cards) - {""}:  # meshio may give these sets to other blocks
        source.cell_sets.pop(name, None)
        if len(cards) == len(source.cells):
            blocks = zip(cards, source.cells, strict=True)
            source.cell_sets[name] = [np.arange(len(b) * (card == name)) for card, b in blocks]
    for name in re.findall(r"^\*elset.*elset\s*=\s*([^,\n]+).*\n\s*[a-z_]", text, flags):
        source.cell_sets.pop(name.strip(), None)  # a set of sets


def _cell_sets(source: Any) -> dict[str, list[Any]]:
    """Return, for each name, the members within each block of cells."""
    sets = {k: v for k, v in source.cell_sets.items() if not k.startswith("gmsh:")}
    if "gmsh:physical" in source.cell_data and not sets:
        blocks = list(zip(source.cells, source.cell_data["gmsh:physical"], strict=True))
        for name, (tag, dim) in source.field_data.items():
            sets[name] = [np.flatnonzero((tags == tag) & (b.dim == dim)) for b, tags in blocks]
    properties = source.cell_data.get("nastran:ref", [])
    for number in {int(number) for block in properties for number in block}:
        sets[f"property_{number}"] = [np.flatnonzero(block == number) for block in properties]
    return sets


def _collect(source: Any, split: bool) -> tuple[Indices, Sets, Sets]:
    """Join the blocks of surface cells; named points and lines become node sets."""
    elements: list[Indices] = []
    of_nodes = {name: [members] for name, members in source.point_sets.items()}
    of_elements: dict[str, list[Indices]] = {}
    sets = _cell_sets(source)
    for index, block in enumerate(source.cells):
        here = {k: v[index] for k, v in sets.items() if index < len(v) and v[index] is not None}
        here = {
            name: np.asarray(members, np.intp) for name, members in here.items() if len(members)
        }
        if block.dim < 2:
            for name, members in here.items():
                of_nodes.setdefault(name, []).append(block.data[members].ravel())
            continue
        for columns in _TRIANGLES[block.type] if split else (slice(8),):
            for name, members in here.items():
                of_elements.setdefault(name, []).append(members + sum(map(len, elements)))
            elements.append(block.data[:, columns].astype(np.intp))
    node_sets = {name: np.concatenate(parts) for name, parts in of_nodes.items()}
    return np.vstack(elements), node_sets, {k: np.concatenate(v) for k, v in of_elements.items()}


def _with_mid_sides(nodes: Array, elements: Indices, sets: Sets) -> tuple[Array, Indices, Sets]:
    """Put a node on each edge; it joins the sets that hold both ends."""
    sides = elements[:, Square.sides[:, ::2]]
    edges = number_edges(sides)
    ends = np.empty((edges.max() + 1, 2), dtype=np.intp)
    ends[edges] = sides
    n = len(nodes)
    sets = {k: np.r_[v, n + np.flatnonzero(np.isin(ends, v).all(axis=1))] for k, v in sets.items()}
    return np.vstack([nodes, nodes[ends].mean(axis=1)]), np.hstack([elements, n + edges]), sets


def _oriented(nodes: Array, elements: Indices, normal: Field | None) -> Indices:
    """Turn elements over, so that each sheet has one top side."""
    turn, sheets = against_majority(elements)
    centres = nodes[elements].mean(axis=1)
    if normal is not None:
        wanted = vector_field("normal", normal, centres)
        areas = normals(nodes, elements).mean(axis=1) * np.where(turn, -1, 1)[:, None]
        agreement = np.bincount(sheets, dot(areas, wanted)[:, 0])[sheets]
        most = np.bincount(sheets, np.sqrt(dot(areas, areas) * dot(wanted, wanted))[:, 0])[sheets]
        if (unclear := np.abs(agreement) <= 0.01 * most).any():
            raise ValueError(
                f"normal picks neither side of the sheet at {shown(centres[unclear.argmax()])}; "
                "give a function of x, y and z that points out of it."
            )
        turn ^= agreement < 0
    elif turn.any():
        warnings.warn(
            f"Turned over {turn.sum()} elements whose normals opposed most of their sheet, the "
            f"first at {shown(centres[turn.argmax()])}. Give normal= to choose the top side.",
            stacklevel=4,
        )
    return np.where(turn[:, None], elements[:, SHAPES[elements.shape[1]].reversed], elements)
