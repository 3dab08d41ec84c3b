"""A run's result in one sentence, and what must be said with it. They are the same in the terminal and the report."""

import itertools
import json
import math
from typing import Any

import numpy as np

UNIFORM = 1e-3  # damage that varies by less than this fraction has no hot spot
SAME = 1e-9  # two values that differ by less than this fraction differ by round-off
ROUNDED_BAR = 1.15  # times the error bar, beyond which it gets one more digit
NO_CREEP = (
    "nothing relaxes: this case has no creep strain and no plasticity, so only damage lowers a stress. "
    "For a metal that creeps, add `law` or `creep`"
)

CAUSES = {
    "load": "the load reaches the most that it can carry",
    "damage": "damage leaves too little of it to carry the load",
    "temperature": "the temperature lowers its yield stress",
    "softening": "its yield stress softens",
}

type Run = Any  # a run file's variables by name, with its `attrs`: an xarray Dataset or a RunFile


def answer(run: Run, error_bar: float = math.nan) -> str:
    """As in "ruptures at 634.1 +- 0.9, near (0, 5)". The error bar is that of the `answer_quantity`."""
    life, unit = float(run["rupture_time"]), unit_of(run, "time")
    cause, share = run.attrs.get("collapse_cause", ""), float(run["carried_share"]) if yields(run) else math.nan
    if cause or math.isfinite(share):
        return sudden_end(life, cause, share, error_bar, unit + _in_cycles(run, error_bar)) + _damage_shares(run)
    if math.isfinite(life):
        when = f"{with_bar(life, error_bar)}{unit}{_in_cycles(run, error_bar)}"
        return f"ruptures at {when}{'' if is_bar(run) else _where(run)}{_damage_shares(run)}"
    if is_bar(run):
        return f"no rupture by {_bar_state(run)}"
    end, damage = float(run["time"][-1]), float(run["damage_max"][-1])
    state = f"max d = {with_bar(damage, error_bar)}{_where(run)}{_damage_shares(run)}"
    flow = f", max plastic strain = {float(run['plastic_strain_max'][-1]):.3g}" if yields(run) and not damage else ""
    return f"no rupture by t = {end:.8g}{unit}{_in_cycles(run, math.nan)}, {state}{flow}"


def sudden_end(life: float, cause: str, share: float, error_bar: float = math.nan, unit: str = "") -> str:
    """A collapse, or a rupture under a sudden load. Under the first load, the error bar is that of its share."""
    verb = "collapses" if cause else "ruptures"
    if life == 0:
        carried = with_bar(100 * share, 100 * error_bar) if error_bar > 0 else f"{100 * share:.4g}"
        return f"{verb} under the first load, of which it carries {carried} %"
    reason = f"as {CAUSES[cause]}" if math.isnan(share) else f"under a jump of the load, {100 * share:.3g} % into it"
    return f"{verb} at {with_bar(life, error_bar)}{unit}, {reason}"


def answer_quantity(run: Run) -> str:
    """The one that its answer is given in."""
    life = float(run["rupture_time"])
    return "carried_share" if life == 0 else "rupture_time" if math.isfinite(life) else "damage_max"


def yields(run: Run) -> bool:
    """Whether its material can."""
    return "case" in run.attrs and bool(case_of(run).get("plasticity"))


def caveats(run: Run) -> list[str]:
    """What a reader might take the answer for, and it is not. Each line starts with `note:` or `warning:`."""
    lines = [] if any(map(case_of(run).get, ("law", "creep", "plasticity"))) else [f"note: {NO_CREEP}"]
    if is_capped(run):
        lines.append(
            f"warning: results after t = {float(run['rupture_time']):.6g}{unit_of(run, 'time')} are outside the model. "
            "Damage is capped at its limit from there on, and what follows depends on the mesh"
        )
    return lines


def assessed_lines(run: Run) -> list[str]:
    """The answers to the questions of its study, after the warnings on them."""
    found = json.loads(run.attrs.get("assessment", "{}"))
    return [*(f"warning: {warning}" for warning in found.get("warnings", ())), *found.get("lines", ())]


def summary(run: Run) -> str:
    """The result of a single solve. It ends with the answer."""
    if is_bar(run):
        return "\n".join([f"a plain bar at {_bar_state(run)}", *caveats(run), answer(run)])
    time, damage, norm = (float(run[name][-1]) for name in ("time", "damage_max", "displacement_h1"))
    outside = " (outside the model)" if is_capped(run) else ""
    state = f"at t = {time:.8g}: max d = {damage:.9g}, H1 norm of u = {norm:.9g}{outside}"
    advice = "A single solve has no error bar. For one, add `study: {accuracy: 0.002}` to the case."
    return "\n".join([state, *caveats(run), advice, answer(run)])


def is_bar(run: Run) -> bool:
    """Whether it is the run of a `point`, which has no mesh."""
    return "points" not in run


def is_capped(run: Run) -> bool:
    return float(run["time"][-1]) > float(run["rupture_time"])


def case_of(run: Run) -> dict[str, Any]:
    """The keys of its case, with their defaults."""
    return dict(json.loads(run.attrs["case"]))


def state_names(run: Run) -> list[str]:
    """The variables of the material's state that it shows besides the damage. Earlier releases did not list them."""
    return run.attrs.get("state_variables", "creep_strain" if "creep_strain" in run else "").split()


def history_columns(run: Run) -> dict[str, np.ndarray]:
    """Each number that is kept at every step, named as in `probe_stress[notch, yy]`."""
    columns = {"time": run.time.values}
    for name, variable in run.data_vars.items():
        if variable.dims[:1] == ("time",):
            labels = itertools.product(*(run[dimension].values for dimension in variable.dims[1:]))
            for words, values in zip(labels, variable.values.reshape(run.sizes["time"], -1).T, strict=True):
                columns[f"{name}[{', '.join(words)}]" if words else str(name)] = values
    return columns


def units_of(run: Run) -> dict[str, str]:
    return dict(case_of(run).get("units", {}))


def unit_of(run: Run, kind: str) -> str:
    return f" {units_of(run).get(kind, '')}".rstrip()


def with_bar(value: float, bar: float) -> str:
    """The value to the digits that its error bar supports. That grows by the rounding, to hold what it held."""
    if not 0 < bar < math.inf:
        return f"{value:.6g}"
    for decimals in itertools.count(-math.floor(math.log10(bar / 3))):  # two digits if it starts with 1 or 2
        shown = round(value, decimals)
        wider = math.ceil((bar + abs(shown - value)) * 10.0**decimals - 1e-9) / 10.0**decimals
        if wider <= ROUNDED_BAR * bar:
            break
    leading = math.floor(math.log10(max(abs(shown), wider)))
    if -5 < leading < 7:
        return f"{shown:z.{max(decimals, 0)}f} +- {wider:.{max(decimals, 0)}f}"
    return f"{shown:z.{leading + decimals}e} +- {wider:.1e}"


def last_valid(run: Run) -> int:
    """The index of the last snapshot within the model. Later ones exist only if damage is capped."""
    beyond = np.asarray(run["snapshot"]) >= float(run["rupture_time"])
    return max(int(np.count_nonzero(~beyond)) - 1, 0)


def hot_spot(run: Run) -> int | None:
    """The node with the most damage in the last valid state, unless all have the same."""
    damage = np.asarray(run["damage"][last_valid(run)])
    return int(damage.argmax()) if np.ptp(damage) > UNIFORM * damage.max() else None


def cell_nodes(run: Run) -> np.ndarray:
    """(cell, node), with the middles of the edges after the corners if the degree is 2."""
    return np.hstack([np.asarray(run[name]) for name in ("triangles", "tetrahedra", "midsides") if name in run])


def position(point: Any, points: Any) -> str:
    """Coordinates to about a thousandth of the body's narrowest side, so that round-off reads as 0."""
    narrowest = np.ptp(np.asarray(points), axis=0).min()
    decimals = 2 - math.floor(math.log10(narrowest))
    return f"({', '.join(f'{round(float(x), decimals):z.12g}' for x in point)})"


def _bar_state(run: Run) -> str:
    last = {name: float(run[name][-1]) for name in ("time", "stress", "strain", "creep_strain", "damage")}
    own = "".join(f", {name} = {float(run[name][-1]):.6g}" for name in state_names(run) if name not in last)
    return (
        f"t = {last['time']:.8g}{unit_of(run, 'time')}, stress = {last['stress']:.6g}{unit_of(run, 'stress')}, "
        f"strain = {last['strain']:.6g}, creep strain = {last['creep_strain']:.6g}, d = {last['damage']:.6g}{own}"
    )


def _in_cycles(run: Run, error_bar: float) -> str:
    """Its life, or else its end, in periods from t = 0."""
    if "period" not in run.attrs:
        return ""
    life, period = float(run["rupture_time"]), run.attrs["period"]
    end = life if math.isfinite(life) else float(run["time"][-1])
    return f" ({with_bar(end / period, error_bar / period)} cycles)"


def _damage_shares(run: Run) -> str:
    """At the hot spot, if both time and plastic strain have done damage there."""
    if not (yields(run) and "plastic_damage" in run):
        return ""
    damage, plastic = (np.asarray(run[name]) for name in ("damage", "plastic_damage"))
    if not is_bar(run):
        damage, plastic = (field[: last_valid(run) + 1, hot_spot(run) or 0] for field in (damage, plastic))
    laws = [case_of(run)["damage"], *case_of(run)["damage"]["regions"].values()]
    if not (case_of(run)["law"] or any(law["rate"] or law["coefficient"] for law in laws)):
        return ""
    grown = damage[-1] - (damage[0] - plastic[0])  # without the damage that it began with
    share = round(100 * plastic[-1] / grown) if grown > 0 else None
    return "" if share is None else f"; of its damage, {100 - share} % is from creep and {share} % from plastic strain"


def _where(run: Run) -> str:
    if (node := hot_spot(run)) is None:
        return ", throughout the body" if float(run["damage_max"][-1]) > 0 else ""
    points = np.asarray(run["points"])
    return f", near {position(points[node], points)}{unit_of(run, 'length')}{_region(run)}"


def _region(run: Run) -> str:
    """Regions that have one law share the damage on their joint."""
    if "region_damage_max" not in run or len(run["region"]) < 2:
        return ""
    peaks = np.asarray(run["region_damage_max"][last_valid(run)])
    return f", in {' and '.join(np.asarray(run['region'])[peaks >= (1 - SAME) * peaks.max()])}"
