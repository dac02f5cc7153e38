"""The node grids of simulps, simul2000 and tomoDD (``MOD``)."""

import logging
import re
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.errors import InputError
from shingen_base.region import Region
from shingen_base.text.options import ReadOptions
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.columns import VS, refuse_depths_in_metres
from velmodel.formats.number_stream import NumberStream, numbers_in
from velmodel.formats.placement import Placement
from velmodel.sources.base import Cells, Material, Source
from velmodel.sources.meshes import GeographicMesh, Mesh, ProjectedMesh
from velmodel.sources.nodes import NodeModel

log = logging.getLogger("shingen")

_FREE_HEADER = re.compile(r"\s*[01]?\.\d*\s+(\d{1,3})\s+(\d{1,3})\s+(\d{1,3})(?:\s|$)")
_FIXED_HEADER = re.compile(r"[ \d]{2}\.\d([ \d]{2}\d)([ \d]{2}\d)([ \d]{2}\d)")
_NODE_LIST = re.compile(r"[\d\s]+")
# An outer node is padding if its gap is this many times the next one.
_PADDING_GAP = 4.0
_SLOWEST_ROCK_KM_S = 1.4
_LEAST_S_VALUE = 1e-3
_USUAL_VP_VS = (1.4, 2.5)


class Parameters(Placement):
    """
    Attributes:
        geographic: x and y are longitude and latitude.
        s_values: By default a second block holds Vp/Vs, and a second file Vs.
        padding: Whether the outer nodes are padding. By default, those that lie far out are.
    """

    geographic: bool = False
    s_values: Literal["vp/vs", "vs"] | None = None
    padding: bool | None = None


class _File(NamedTuple):
    """Axes and blocks are in the order z, y, x."""

    axes: list[Floats]
    blocks: list[Floats]


class _PaddedModel(NodeModel):
    """Between the real nodes and the padding, the values at the edge are held."""

    def __init__(self, mesh: Mesh, real: Mesh, depth_km: Floats, material: Material) -> None:
        super().__init__(mesh, depth_km, material)
        self._real, self._warned = real, False

    @cached_property
    def default_region(self) -> Region | None:
        return self._real.filled_region(np.ones(self.material.vp_km_s.shape[1], bool))

    def sample(self, cells: Cells) -> Material:
        if (
            not self._warned
            and np.isnan(self._real.weights(cells.longitude, cells.latitude)[1]).any()
        ):
            self._warned = True
            log.warning("the region reaches beyond the model's nodes; its edge values are held")
        return super().sample(cells)


def _counts(line: str) -> list[int] | None:
    match = _FREE_HEADER.match(line) or _FIXED_HEADER.match(line)
    if not match or not all(text.strip().isdigit() for text in match.groups()):
        return None
    return [int(text) for text in match.groups()]


def detect(files: ModelFiles) -> bool:
    lines = [line for line in files.head if line.strip()[:1] not in ("", "#")]
    if len(lines) < 2 or not (counts := _counts(lines[0])) or min(counts) < 2:
        return False
    x_nodes = numbers_in(lines[1]) or []
    return len(x_nodes) > 1 and bool((np.diff(x_nodes) > 0).all())


def _read_file(path: Path, options: ReadOptions) -> _File:
    stream = NumberStream(path, options)
    if not (counts := _counts(stream.text("the header"))):
        raise stream.fault("expected the header: bld nx ny nz")
    axes = [stream.axis(n, f"{name} nodes") for n, name in zip(counts, "xyz", strict=True)][::-1]
    while _NODE_LIST.fullmatch(stream.peek()):
        stream.text("the fixed and linked nodes")
    size = int(np.prod(counts))
    blocks = [stream.take(size, "velocities in km/s", (0, 15))]
    if stream.peek():
        blocks.append(stream.take(size, "values of the second block", (0, 15)))
    stream.finish()
    return _File(axes, [block.reshape(counts[::-1]) for block in blocks])


def _real_nodes(nodes: Floats, padding: bool | None) -> slice:
    gaps = np.diff(nodes)
    if len(nodes) < 4 or padding is False:
        return slice(0, len(nodes))
    first, last = (padding or gaps[a] > _PADDING_GAP * gaps[b] for a, b in ((0, 1), (-1, -2)))
    return slice(int(first), len(nodes) - int(last))


def _vs_km_s(vp_km_s: Floats, given: Floats, kind: str, path: Path) -> Floats:
    if given.min() < _LEAST_S_VALUE:
        raise InputError(f"some values of {kind} are zero, outside the padding", path)
    vs_km_s = given if kind == "vs" else vp_km_s / given
    if not _USUAL_VP_VS[0] < (ratio := np.median(vp_km_s / vs_km_s)) < _USUAL_VP_VS[1]:
        raise InputError(
            f"taking the S values for {kind} makes the median Vp/Vs {ratio:.2f}. Give the P file "
            "first, and say what they are with --set s_values=vs or s_values=vp/vs.",
            path,
        )
    if vs_km_s.max() > VS.bounds[1]:
        raise InputError(f"a value of {kind} makes Vs {vs_km_s.max():.3g} km/s", path)
    return vs_km_s


def _read_files(files: ModelFiles) -> _File:
    model = _read_file(files.paths[0], files.options)
    for path in files.paths[1:]:
        other = _read_file(path, files.options)
        model.blocks.extend(other.blocks)
        if len(model.blocks) > 2 or not all(map(np.array_equal, model.axes, other.axes)):
            raise InputError("an S file must hold one block, on the nodes of a P-only file", path)
    return model


def read(files: ModelFiles, parameters: Parameters) -> Source:
    path = files.paths[0]
    axes, blocks = _read_files(files)
    z, y, x = (_real_nodes(nodes, parameters.padding) for nodes in axes)
    while z.stop - z.start > 1 and blocks[0][z.start].max() < _SLOWEST_ROCK_KM_S:
        z = slice(z.start + 1, z.stop)  # A placeholder for air, however near it is.
    vp_km_s = blocks[0][z, y, x]
    if vp_km_s.min() <= 0:
        raise InputError("some velocities are zero, outside the padding", path)
    remedy = "The z nodes must be in km, and positive down."
    if axes[0][z][0] < 0 and axes[0][z][-1] <= 0:
        raise InputError(f"no node is below sea level. {remedy}", path)
    # The last node may be padding, which can lie at any depth.
    refuse_depths_in_metres(axes[0][:-1], vp_km_s, path, remedy)
    vs_km_s = absent = np.full_like(vp_km_s, np.nan)
    if len(blocks) > 1:
        kind = parameters.s_values or ("vs" if len(files.paths) > 1 else "vp/vs")
        vs_km_s = _vs_km_s(vp_km_s, blocks[1][z, y, x], kind, files.paths[-1])

    z_km, y_nodes, x_nodes = axes
    meshes: list[Mesh]
    if parameters.geographic:
        parameters.refuse_placement(path, "the grid is geographic")
        if np.abs(y_nodes[y]).max() > 90 or x_nodes[x][0] < -180 or x_nodes[x][-1] > 360:
            raise InputError("x and y cannot be longitude and latitude; are they in km?", path)
        meshes = [GeographicMesh(x_nodes, y_nodes.clip(-90, 90))]
        meshes.append(GeographicMesh(x_nodes[x], y_nodes[y]))
    else:
        in_degrees = "If x and y are longitude and latitude, give geographic=true instead."
        frame = parameters.frame(path, x_nodes[x], y_nodes[y], in_degrees)
        meshes = [ProjectedMesh(frame, x_nodes, y_nodes)]
        meshes.append(ProjectedMesh(frame, x_nodes[x], y_nodes[y]))
    margins = [(0, 0), (y.start, len(y_nodes) - y.stop), (x.start, len(x_nodes) - x.stop)]
    held = (np.pad(v, margins, "edge").reshape(len(v), -1) for v in (vp_km_s, vs_km_s, absent))
    return _PaddedModel(meshes[0], meshes[1], z_km[z], Material(*held))


FORMAT = ModelFormat(detect, read, Parameters)
