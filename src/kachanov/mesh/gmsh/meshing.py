"""In Gmsh's process: meshing the open model within `mesh.size`."""

import re
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import gmsh
import numpy as np

from kachanov.limits import TooManyCells, check_cells
from kachanov.mesh.formats.raw import shape_with
from kachanov.mesh.gmsh import model, shapes
from kachanov.mesh.gmsh.job import MeshingJob
from kachanov.mesh.gmsh.trials import COARSE_SIZE, REFINEMENTS, TRIAL_SECONDS, trial_size

QUICK_CELLS = 20_000  # a mesh that is only to be counted is coarsened to about this, which takes under a second
_CELLS_PER_CUBE = {2: 2, 3: 4.5}  # by dimension, in a square or cube whose side is the cells' size
_DEFAULT_SIZE = 0.1  # Gmsh's, as a share of the model's diagonal
_LEAST_SIZE = 0.01  # of the largest, where sizes follow curvature: a cone's tip would ask for ever smaller cells
# The relative noise in what the built-in kernel gets by differences, and the most that still gives even edges.
_SLOPE_NOISE, _CURVATURE_NOISE, _MOST_NOISE = 1e-11, 1e-4, 1e-2
_COMPOUNDS = r"\bCompound\s+(?:Curve|Line|Surface)\b"
# Commands that change a mesh once it is made. The mesh of a script without any can be made again at no loss.
_MESH_OPERATIONS = r"\b(?:(?:Refine|Adapt|Recombine|Optimize|Transform)Mesh|Coherence\s+(?:Mesh|Point)|Plugin)\b"
_NO_SIZE = 1e22  # what Gmsh holds for a point without one


class ModelMesher:
    """Made before the script runs. The methods raise ValueError if it gives no body, or too many cells.

    Attributes:
        coarsening: By how much the cells are larger than was asked for.
        texts: The scripts that Gmsh has read so far.
        order: Of the elements that the script asked for.
        is_refined: Whether cells were made smaller to follow a bend.
    """

    def __init__(self, job: MeshingJob, check_log: Callable[[], None], fail: Callable[[Exception], NoReturn]):
        self._job, self._size, self._edges_per_turn = job, job.size, job.edges_per_turn
        self._check_log, self._fail = check_log, fail
        self._script_meshes = False
        self._sized_points: list[tuple[int, int]] = []
        self.notes: set[str] = set()
        self.texts: list[str] = []
        self.coarsening, self.order, self.is_refined = 1.0, 1, False
        if job.size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", job.size)  # a script may read it
        if job.trial_share is not None:
            gmsh.parser.setNumber(REFINEMENTS, [0])
        gmsh.model.mesh.setSizeCallback(self._size_asked)

    def _size_asked(self, _dim: int, _tag: int, _x: float, _y: float, _z: float, size: float) -> float:
        """The first call tells that the script has begun to mesh on its own, and must keep to the same limits."""
        if not self._script_meshes:
            self._script_meshes = True
            try:
                self._check_log()
                if model.entities(2):
                    self._limit_sizes()
            except Exception as error:
                self._fail(error)
        return size

    def script_has_ended(self) -> None:
        gmsh.model.mesh.removeSizeCallback()
        for option, value in {"Terminal": 1, "Verbosity": 2, "AbortOnError": 0}.items():
            gmsh.option.setNumber(f"General.{option}", value)

    def mesh(self) -> None:
        """A whole mesh that the script has merged, or made and then changed, is kept."""
        if gmsh.option.getNumber("Mesh.ScalingFactor") != 1:
            raise ValueError("sets Mesh.ScalingFactor, which acts only on saving. Scale with Dilate, or give the .msh")
        if gmsh.model.getNumberOfPartitions():
            gmsh.model.mesh.unpartition()
        if any(model.is_compound(dim, tag) and not _unmeshed(dim, [tag]) for dim, tag in gmsh.model.getEntities()):
            raise ValueError("meshes a Compound itself, which loses its groups. Remove the command Mesh")
        dimension, body = model.body()
        afresh = self._script_meshes and not self.script_has(_MESH_OPERATIONS)
        if not afresh and dimension == 3 and _unmeshed(3, body) and not _unmeshed(2, model.entities(2)):
            self._limit_sizes()
            gmsh.model.mesh.generate(3)  # within the script's own surface mesh
        elif afresh or _unmeshed(dimension, body):
            self._limit_sizes()
            try:
                self._generate(dimension, fit_to_curves=not self._job.keep)
            except TooManyCells:
                raise
            except ValueError:  # mesh.size may be too coarse for Gmsh, or a structured mesh may need its own nodes
                gmsh.model.mesh.setSize(self._sized_points, _NO_SIZE)
                self._generate(dimension, fit_to_curves=False)
        if missing := _unmeshed(dimension, body):
            raise ValueError(
                f"Gmsh could not mesh {model.ENTITY_WORDS[dimension]} {missing[0]}. Open the file in Gmsh and mend it"
            )

    def _generate(self, dimension: int, fit_to_curves: bool) -> None:
        """The curves go first, since their edges tell how many cells are to come."""
        if drawn := [entity for entity in gmsh.model.getEntities() if shapes.has_geometry(*entity)]:
            gmsh.model.mesh.clear(drawn[::-1])  # else a point that has moved since would keep its old node
        gmsh.model.mesh.generate(1)
        self._check_log()
        if len(ends := gmsh.model.mesh.getNodesByElementType(1, returnParametricCoord=False)[1]):
            self._admit(np.linalg.norm(np.diff(ends.reshape(-1, 2, 3), axis=1), axis=2).max(), may_coarsen=False)
        shortened = fit_to_curves and shapes.fit_nodes_to_curves(self._edges_per_turn)
        try:
            gmsh.model.mesh.generate(dimension)
        finally:
            self._check_log()
        self.is_refined = bool(shortened or self._edges_per_turn)

    def script_has(self, pattern: str) -> bool:
        return any(re.search(pattern, text) for text in self.texts)

    def trial_count(self) -> tuple[int, float]:
        """The cells of a trial, and RefineMesh's factor on them. The process ends if it takes too long."""
        share = self._job.trial_share or 0
        signal.setitimer(signal.ITIMER_PROF, TRIAL_SECONDS)
        dimension, tags = model.body()
        self._limit_sizes()
        # Gmsh would bound and scale a size after the callback, so the callback takes that over.
        options = {"Min": 0, "Max": _NO_SIZE, "Factor": 1}
        least, largest, factor = (gmsh.option.getNumber(f"Mesh.MeshSize{name}") for name in options)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", _CURVATURE_NOISE)  # calls into Python are slow
        coarse = COARSE_SIZE[dimension] * _diagonal(-1, -1)
        gmsh.model.mesh.setSizeCallback(
            lambda *place: trial_size(factor * min(max(place[-1], least), largest), coarse, share)
        )
        with suppress(Exception):  # what is meshed of so coarse a model still counts
            gmsh.model.mesh.generate(dimension)
        cells = 0
        for tag in tags:
            for kind, elements, _ in zip(*gmsh.model.mesh.getElements(dimension, tag), strict=True):
                corners = gmsh.model.mesh.getElementProperties(kind)[5]
                cells += len(elements) * shape_with(dimension, corners).simplices
        return cells, 2.0 ** min(dimension * sum(gmsh.parser.getNumber(REFINEMENTS)), 100)

    def _limit_sizes(self) -> None:
        if self.script_has(_COMPOUNDS):
            _dissolve_compounds()
            self.notes.add("Compound curves and surfaces were meshed part by part, to follow their true shape")
        points = gmsh.model.getEntities(0)
        own_sizes = gmsh.model.mesh.getSizes(points)
        factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
        if self._size:
            largest = min(largest, self._size / max(factor / self.coarsening, 1))  # Gmsh applies the factor last
        if self._size and not (self._edges_per_turn or self._job.keep):
            # Else Gmsh would keep its default of a tenth of the model, if that is smaller.
            self._sized_points += [point for point, own in zip(points, own_sizes, strict=True) if not own]
            gmsh.model.mesh.setSize(self._sized_points, self._size)
        self.order = max(self.order, int(gmsh.option.getNumber("Mesh.ElementOrder")))
        options = {"MeshSizeMax": largest, "ElementOrder": 1} | {f"MaxNumThreads{dim}D": 1 for dim in (1, 2, 3)}
        if self._edges_per_turn and model.entities(3):
            own = gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")
            options["MeshSizeFromCurvature"] = max(own, self._edges_per_turn * max(factor, 1))
            options["MeshSizeMin"] = min(largest, _DEFAULT_SIZE * _diagonal(-1, -1)) * _LEAST_SIZE
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        _allow_for_noise()
        self._admit(factor * (min(largest, own_sizes.max()) if own_sizes.any() else largest), self._job.quickly)

    def _admit(self, size: float, may_coarsen: bool) -> None:
        """Refuse a size that cannot be met, before the time is spent."""
        dimension, body = model.body()
        cells = _CELLS_PER_CUBE[dimension] * _measure(dimension, body) / max(size, 1e-100) ** dimension
        check_cells(cells * self.coarsening**dimension)
        if may_coarsen and cells > 2 * QUICK_CELLS:
            factor = (cells / QUICK_CELLS) ** (1 / dimension)
            self.coarsening *= factor
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * gmsh.option.getNumber("Mesh.MeshSizeFactor"))
            gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)


def _unmeshed(dim: int, tags: list[int]) -> list[int]:
    return [tag for tag in tags if not model.is_meshed(dim, tag)]


def _dissolve_compounds() -> None:
    """Gmsh meshes a compound on a polygon, and across the borders of its groups.

    No call undoes one. But only its first member sets it off, so all join one that is led by an empty entity.
    """
    gmsh.option.setNumber("Mesh.CompoundMeshSizeFactor", 1)
    for dim in (1, 2):
        tags, taken = model.entities(dim), {tag for _, tag in gmsh.model.getEntities(dim)}
        leader = gmsh.model.addDiscreteEntity(dim, max({tag + model.COMPOUND_OFFSET for tag in tags} - taken))
        gmsh.model.mesh.setCompound(dim, [leader, *tags])


def _allow_for_noise() -> None:
    """Gmsh integrates sizes along each curve, which takes minutes if its precision is below the noise.

    The built-in kernel takes differences for slopes and curvatures, so they are noisy, the more so far from the origin.
    """
    built_in = set(model.entities(1)) - {tag for _, tag in gmsh.model.occ.getEntities(1)}
    curved = [tag for tag in built_in if shapes.has_geometry(1, tag) and gmsh.model.getType(1, tag) != "Line"]
    remoteness = [np.abs(gmsh.model.getBoundingBox(1, tag)).max() / (_diagonal(1, tag) or np.inf) for tag in curved]
    noise = _SLOPE_NOISE * max(remoteness, default=0)
    if curved and gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
        noise = max(noise, _CURVATURE_NOISE)
    if noise > 10 * gmsh.option.getNumber("Mesh.LcIntegrationPrecision"):
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", min(noise, _MOST_NOISE))


def _diagonal(dim: int, tag: int) -> float:
    low, high = np.reshape(gmsh.model.getBoundingBox(dim, tag), (2, 3))
    return float(np.linalg.norm(high - low))


def _measure(dim: int, tags: list[int]) -> float:
    """The area or volume. Only OpenCASCADE knows it; the built-in kernel's bodies count as their bounding boxes."""
    known = set(gmsh.model.occ.getEntities(dim))
    total = 0.0
    for tag in tags:
        if (dim, tag) in known:
            total += abs(gmsh.model.occ.getMass(dim, tag))
        elif gmsh.model.getType(dim, tag) != f"Discrete {model.ENTITY_WORDS[dim].lower()}":
            low, high = np.reshape(gmsh.model.getBoundingBox(dim, tag), (2, 3))
            total += np.prod((high - low)[:dim]) if abs(high).max() < _NO_SIZE else 0  # else it has no box
    return total
