"""Going on from a checkpoint that another version wrote, whose fingerprint therefore proves nothing."""

from array import array
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import InputError
from kachanov.fem.forms import Forms
from kachanov.fem.parallel import Ranks
from kachanov.fem.quadrature import INSIDE, ON_EDGES, moved_inside, quadrature_for
from kachanov.fem.space import Space
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.problem import Problem
from kachanov.provenance import digest
from kachanov.solver.models.structure import Structure
from kachanov.solver.results.checkpoint import FORMAT_VERSION, Saved, read_checkpoint
from kachanov.solver.results.record import Record, Recorder
from kachanov.solver.stopwatch import Stopwatch

# Recomputed from the stored damage, these depend on the mesh, its numbering, the material, the law and the loads.
WITNESSES = ("displacement_h1", "damage_rate_max", "equivalent_stress_max")
AGREEMENT = 1e-6  # well above the error of an equilibrium solve


def inputs_of(level: Level, mesh: Mesh) -> dict[str, Any]:
    return level.inputs() | {"mesh": digest(mesh.cells.astype("i8").tobytes())}  # coordinates may change by round-off


def read_fitting(path: Path, level: Level, mesh: Mesh) -> Saved:
    """A checkpoint, compared with the run in all that needs no solve, and with a note on that in its record."""
    saved, origin = read_checkpoint(path)
    record, case = saved.record, level.case
    times = np.array(record.history["time"])
    if (nodes := len(saved.variables["damage"][0])) != len(mesh.points):
        raise _misfit(path, f"it has {nodes} nodes, and the mesh has {len(mesh.points)}")
    if key := _first_difference(origin.inputs, inputs_of(level, mesh)):
        raise _misfit(path, f"`{key}` has changed")
    if saved.t >= level.end:
        raise _misfit(path, f"it is at t = {saved.t:.6g}, and the run ends at {level.end:.6g}")
    if not case.adapts_steps:
        stops = level.stops[: len(times)]
        if len(stops) < len(times) or not np.allclose(times, stops, rtol=1e-9, atol=0):
            raise _misfit(path, "it has other time steps")
    checked = "The case, its tables and its mesh are unchanged"
    if not origin.inputs:
        checked = "It holds no case, so its integrator and its earlier loads could not be checked"
    record.notes.append(
        f"resumed from {path.name} at t = {saved.t:.6g}. Its nodes and steps fit, and its damage gives its stored "
        f"displacement, stress and damage rate to {AGREEMENT:g}. {checked}"
    )
    return saved


def migrated(path: Path, saved: Saved, problem: Problem, ranks: Ranks) -> Saved:
    """The checkpoint as this version keeps it, once the model that wrote it has confirmed it."""
    has_moved = saved.format_version < 4 and quadrature_for(problem.body, problem.mesh.degree) == INSIDE
    forms = Forms(Space(problem.mesh, ranks), problem.body, ON_EDGES if has_moved else None)
    _confirm(path, saved, model := Structure(problem, ranks, Stopwatch(), forms))
    variables = dict(saved.variables)
    for variable in {block.variable for block in model.blocks if has_moved and block.variable.place == "points"}:
        olds = saved.variables[variable.name]
        news = [moved_inside(old) for old in olds]
        if not variable.is_strain:  # a law may have no value beyond the range that it has met, as below a strain of 0
            news = [new.clip(old.min(), old.max()) for old, new in zip(olds, news, strict=True)]
        variables[variable.name] = news
    if has_moved:
        saved.record.notes[-1] += ". It goes on with quadrature points that lie inside the cells"
    return replace(saved, variables=variables, format_version=FORMAT_VERSION)


def _confirm(path: Path, saved: Saved, model: Structure) -> None:
    """Solve the stored state again and compare. What this version records in addition is NaN up to here."""
    stored, fresh = saved.record, Record()
    if saved.variables.keys() != model.layout.keys():
        raise _misfit(path, f"it holds {', '.join(saved.variables)}, and this material has {', '.join(model.layout)}")
    state = model.state(saved.t, model.share_of(saved.variables))
    recorder = Recorder(model, fresh, Stopwatch())
    recorder.step(state)
    recorder.snapshot(state)
    steps = len(stored.history["time"])
    for name in WITNESSES:
        then, now = stored.history[name], fresh.history[name][0]
        if not abs(now - then[-1]) <= AGREEMENT * np.nanmax(then):
            raise _misfit(path, f"at t = {saved.t:.6g} it has {name} = {then[-1]:.8g}, and this case gives {now:.8g}")
    for name in dict.fromkeys([*fresh.history, *stored.history]):
        if name.startswith(("probe_", "reaction_", "boundary_")):
            then, row = stored.history.get(name, array("d")), fresh.history.get(name, array("d"))
            scale = np.abs(then).max(initial=0)
            is_same = len(then) == steps * len(row) and np.allclose(then[-len(row) :], row, 0, 1e-4 * scale + 1e-9)
            if not is_same:
                raise _misfit(path, f"its {name} is of other probes or boundaries")
    if model.ranks.is_root:  # the other ranks only read the last values
        unknown = {name: array("d", [np.nan]) * (steps * len(row)) for name, row in fresh.history.items()}
        stored.history = {name: stored.history.get(name, unknown[name]) for name in unknown}
        blank = {name: np.full_like(values, np.nan) for name, values in fresh.snapshots[0].items()}
        stored.snapshots = [{name: old.get(name, blank[name]) for name in blank} for old in stored.snapshots]


def _first_difference(stored: dict[str, Any], current: dict[str, Any]) -> str | None:
    """As a dotted key. Keys that only one of the two versions has are left to `_confirm`."""
    for key in sorted(stored.keys() & current.keys()):
        if isinstance(stored[key], dict) and isinstance(current[key], dict):
            if inner := _first_difference(stored[key], current[key]):
                return f"{key}.{inner}"
        elif stored[key] != current[key]:
            return key
    return None


def _misfit(path: Path, reason: str) -> InputError:
    return InputError(f"{path}: does not fit this run: {reason}. Restore its case and mesh, or solve without resuming")
