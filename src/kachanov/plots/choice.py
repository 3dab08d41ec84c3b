"""Any figure of a run, by its name."""

import os

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import case_of, history_columns, is_bar, last_valid, state_names, yields
from kachanov.failures import InputError, suggestion
from kachanov.plots.body import body_figure
from kachanov.plots.cycles import cycle_figure
from kachanov.plots.histories import response_figure, variable_figure
from kachanov.plots.loops import has_loops, loop_figure
from kachanov.plots.measures import MEASURES
from kachanov.plots.portrait import field_figure, mesh_figure
from kachanov.plots.probability import probability_figure
from kachanov.plots.snapshots import stress_snapshots
from kachanov.plots.wall import wall_figure


def plot(run: xr.Dataset | str | os.PathLike[str], name: str = "damage", time: float | None = None) -> Figure:
    """Draw a field or a history of a run. A notebook shows the figure, and `savefig` saves it.

    Args:
        run: What `solve` returned, or a run file.
        name: A variable of the run, such as `damage` or `reaction_force`; a part of one, such as `stress[yy]` or
            `probe_stress[notch, yy]`; or `body`, `mesh`, `principal-stress`, `stress-triaxiality`, `through-wall`,
            `response`, `stress-strain`, `cycles` or `failure-probability`, as in the report.
        time: A field is drawn at the snapshot nearest to this. By default that is the last valid state, and for
            a stress the times that the report shows.

    Raises:
        InputError: The run has nothing of this name.

    Example:
        >>> import kachanov
        >>> run = kachanov.solve(kachanov.load_case("config/cases/TC01S01.yaml"), quiet=True)
        >>> kachanov.plot(run, "stress[yy]").savefig("stress.pdf")
        >>> kachanov.plot(run, "damage_max").axes[0].get_xlabel()
        'time t'
    """
    run = run if isinstance(run, xr.Dataset) else open_run(run)
    name = ", ".join(part.strip() for part in name.split(","))
    whole = {"response": response_figure}
    whole |= {} if is_bar(run) else {"body": body_figure, "mesh": mesh_figure, "through-wall": wall_figure}
    whole |= {"stress-strain": loop_figure} if has_loops(run) else {}
    whole |= {"cycles": cycle_figure} if case_of(run)["time"].get("period") else {}
    whole |= {"failure-probability": probability_figure} if "failure_probability" in run else {}
    histories = [str(key) for key, variable in run.data_vars.items() if variable.dims[:1] == ("time",)]
    if name in whole:
        return whole[name](run)
    if name in histories or name in history_columns(run):
        return variable_figure(run, name)
    if name not in (fields := _fields(run)):
        raise InputError(f"plot: the run has no '{name}'. {suggestion(name, [*whole, *fields, *histories])}")
    if time is not None:
        return field_figure(run, name, [int(np.argmin(abs(run.snapshot.values - time)))])
    if name.partition("[")[0] == "stress":
        return field_figure(run, name, stress_snapshots(run))
    return field_figure(run, name, stress_snapshots(run)[-1:] if name in MEASURES else [last_valid(run)])


def open_run(path: str | os.PathLike[str]) -> xr.Dataset:
    """Lazily, as a large run may not fit in memory."""
    try:
        run = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name the RUN.nc that a solve wrote") from None
    if "case" not in run.attrs or "rupture_time" not in run:
        raise InputError(f"{path}: is no run file. Name the RUN.nc that a solve wrote")
    return run


def portrait_kinds(run: xr.Dataset) -> list[str]:
    """The figures that a specimen's report shows of its finest run."""
    fields = [name for name in ("damage", *MEASURES, *state_names(run), "temperature") if name in _fields(run)]
    loops = ["stress-strain"] * (yields(run) and has_loops(run))
    loops += ["cycles"] * bool(case_of(run)["time"].get("period"))
    loops += ["failure-probability"] * ("failure_probability" in run)
    return ["body", *fields, "through-wall", "mesh", "response", *loops] if fields else ["response", *loops]


def _fields(run: xr.Dataset) -> list[str]:
    names = []
    for name, variable in run.data_vars.items():
        if variable.dims[:2] == ("snapshot", "node"):
            parts = run[variable.dims[2]].values.tolist() if variable.ndim == 3 else []
            names += [str(name), *(f"{name}[{part}]" for part in parts)]
    return list(dict.fromkeys([*names, *MEASURES])) if names else []
