"""What a case's laws mean for a plain bar under the case's own stress. Wrong units show there at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import KachanovError, Overload
from kachanov.physics.elasticity import young_modulus
from kachanov.physics.material import Material
from kachanov.physics.plasticity import backstresses
from kachanov.physics.returning import recovered
from kachanov.problem.checks.cautions import applied_stress
from kachanov.problem.fields import coordinates
from kachanov.problem.loading.schedule import Schedule
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.material.constitutive import build_material
from kachanov.problem.problem import Problem
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.models.material_point import MaterialPoint, PlainBars

FOR_EVER = 1e12  # times the case's own end
TOLERANCE = 1e-6
PULLED = 0.01  # a plastic strain
SAMPLES = 8  # of each step, for the least rate


def describe_body_laws(problem: Problem) -> Iterator[str]:
    """For each zone at its hottest node, under the largest stress that the loads surely cause."""
    case, mesh, level = problem.case, problem.mesh, Level(problem.case)
    stress, (names, numbers) = applied_stress(problem, level), problem.regions
    for zone in problem.zones:
        points = mesh.points[zone.nodes(mesh)].T
        place: dict[str, Any] = coordinates(points[:, 0])
        if case.temperature:
            heat = np.max([zone.conditions(t, points)["temperature"] + 0 * points[0] for t in level.samples], axis=0)
            heat = np.maximum(heat, _hottest_boundary(problem, level))
            place = coordinates(points[:, heat.argmax()]) | {"temperature": heat.max()}
        own = [names[number] for number in np.unique(numbers[zone.cells])] if names else []
        yield from _describe(case, zone.material, stress, place, f" of {' and '.join(own)}" if own else "")


def _hottest_boundary(problem: Problem, level: Level) -> float:
    """Or its fluid, for a temperature that is solved for."""
    times, parts = (
        level.samples,
        problem.heat_flow.parts if problem.heat_flow else [],
    )
    given = [(field, problem.mesh.points[part.nodes].T) for part in parts for field in (part.held, part.fluid) if field]
    return max((float(np.max(field(t, points))) for field, points in given for t in times), default=-np.inf)


def describe_bar_laws(case: Case) -> Iterator[str]:
    assert case.point
    material, times = build_material(case, {}), np.linspace(0, case.time.end, 1001)
    at = material.conditions(t=times)
    if material.yields:
        with np.errstate(all="ignore"):
            PlainBars(case).start()  # refuses a yield stress that is not positive
    load = case.point.stress or case.point.strain
    assert load
    stress = abs(load(t=times) * (1 if case.point.stress else young_modulus(at["lam"], at["mu"]))).max()
    place = {"temperature": np.max(at["temperature"])} if case.temperature else {}
    yield from _describe(case, material, 0 if case.point.strain and material.yields else stress, place, "")


def _describe(case: Case, material: Material, stress: float, place: dict[str, Any], whose: str) -> Iterator[str]:
    if material.yields:
        yield _tensile_test(case, material, place, whose)
    if stress and "creep_rate" in material.laws:
        yield _creep_test(case, material, stress, place, whose)


def _tensile_test(case: Case, material: Material, place: dict[str, Any], whose: str) -> str:
    with np.errstate(all="ignore"):
        at = bar_conditions(material, "stress", np.zeros(2), t=0.0, q=np.array([0, PULLED]), **place)
        first, later = at["yield_stress"] + np.zeros(2)
        later += sum(modulus * recovered(recovery, np.array(PULLED))[1] for modulus, recovery, _ in backstresses(at))
    heat = f" at a temperature of {place['temperature']:.6g}" if case.temperature else ""
    return (
        f"a plain bar{whose}{heat} yields at {first:.5g}, and carries {later:.5g} after {PULLED:.0%} of plastic strain"
    )


def _creep_test(case: Case, material: Material, stress: float, place: dict[str, Any], whose: str) -> str:
    heat = f" and a temperature of {place['temperature']:.6g}" if case.temperature else ""
    opening, end = f"a plain bar{whose} at a stress of {stress:.6g}{heat}", case.time.end
    bar = MaterialPoint(case, material, "stress", lambda at: stress, place)
    try:
        with np.errstate(all="ignore"):
            damages = np.any(bar.state(end, bar.start() + 1e-3).rates[bar.layout["damage"]])
        path = Trajectory(bar, Schedule(np.array([0, FOR_EVER * end if damages else end])), TOLERANCE)
    except Overload as collapse:
        return f"{opening}: {collapse}"
    except KachanovError as error:
        return f"warning: {opening} cannot be run: {error}"
    with np.errstate(all="ignore"):
        last = float(path.times[-1] if path.ruptured else end)
        times = np.linspace(0, last, (1 if material.yields else SAMPLES) * len(path.times))  # each costs it a step
        states = [path.state(t) for t in times]
        least = min(float(state.rates[bar.layout["creep_strain"]][0]) for state in states)
        strain = float(bar.readings(states[-1])["creep_strain"])
        if path.ruptured:
            strain = _strain_at_rupture(bar, path, strain)
            return (
                f"{opening}: life {float(path.life):.5g}, least creep rate {least:.4g}, "
                f"creep strain at rupture {strain:.4g}"
            )
    return f"{opening}: no rupture, least creep rate {least:.4g}, creep strain {strain:.4g} at t = {end:g}"


def _strain_at_rupture(bar: MaterialPoint, path: Trajectory, strain: float) -> float:
    """A run stops in the last instant of the life, but the strain may still grow much on the way to the limit."""
    last, damage = path.state(path.times[-1]), bar.layout["damage"]
    logarithms = np.linspace(-np.log1p(-last.values[damage][0]), -np.log1p(-bar.case.damage.limit), 400)
    values, slopes = last.values.copy(), []
    for logarithm in logarithms:
        values[damage] = -np.expm1(-logarithm)
        rates = bar.state(last.t, values).rates
        slopes.append(rates[bar.layout["creep_strain"]][0] / rates[damage][0] * np.exp(-logarithm))
    return strain + float(np.trapezoid(slopes, logarithms))
