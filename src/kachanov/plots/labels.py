"""What each variable is called on an axis, and which of the case's units it has."""

from collections.abc import Mapping

type UnitNames = Mapping[str, str]  # as under `units` in a case

# name: (text, kind of unit)
QUANTITIES = {
    "h": ("mesh size h", "length"),
    "dt": ("time step Δt", "time"),
    "time": ("time t", "time"),
    "displacement_h1": ("H¹ norm of u", ""),
    "damage_max": ("max d", ""),
    "rupture_time": ("rupture time", "time"),
    "equivalent_stress_max": ("peak equivalent stress σ*", "stress"),
    "creep_strain_max": ("largest creep strain", ""),
    "plastic_strain_max": ("largest plastic strain", ""),
    "damage": ("damage d", ""),
    "damage_rate": ("damage rate", "rate"),
    "damage_rate_max": ("largest damage rate", "rate"),
    "displacement": ("displacement", "length"),
    "boundary_displacement": ("mean displacement", "length"),
    "reaction_force": ("force", "force"),
    "stress": ("stress", "stress"),
    "von_mises": ("von Mises stress", "stress"),
    "principal-stress": ("largest principal stress", "stress"),
    "stress-triaxiality": ("triaxiality (mean / von Mises)", ""),
    "temperature": ("temperature", "temperature"),
}


def label(name: str, units: UnitNames) -> str:
    """As in "time t (h)". A quantity such as `probe_stress[notch, yy]` keeps its brackets."""
    variable, bracket, rest = name.partition("[")
    variable = variable.removeprefix("probe_")
    text, kind = QUANTITIES.get(variable, (variable.replace("_", " "), ""))
    return with_unit(f"{text} {bracket}{rest}".strip(), kind, units)


def with_unit(text: str, kind: str, units: UnitNames) -> str:
    unit = units.get("time") and f"1/{units['time']}" if kind == "rate" else units.get(kind)
    return f"{text} ({unit})" if unit else text


def at_time(t: float, units: UnitNames) -> str:
    return f"at t = {t:.6g} {units.get('time', '')}".strip()
