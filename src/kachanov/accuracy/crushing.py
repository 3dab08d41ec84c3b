"""A damaged surface under pressure, in a body that does not flow.

Its effective stress across the surface is -p/(1 - d), which has no bound. By Poisson's effect, that takes away the
tension along it, and a law in the principal stress comes to a halt. But damage runs away in a layer so thin that no
node sees this stress, so every mesh breaks on time as if there were none. The rounds then agree on a life that
is too short, by as much as three quarters.
"""

import numpy as np
import xarray as xr

from kachanov.answer import last_valid
from kachanov.mesh.element import normals_at_nodes
from kachanov.physics.damage import DAMAGE, log_damage
from kachanov.problem.fields import coordinates
from kachanov.problem.material.bar import state_of
from kachanov.problem.problem import Problem

SAMPLES = 200  # of the damage


def crushing_delay(problem: Problem, run: xr.Dataset, node: int | None) -> float:
    """The share of the run that the node would need on top, under that stress and its last strain along the surface."""
    if node is None:
        return 0.0
    mesh, body, end = problem.mesh, problem.body, run.isel(snapshot=last_valid(run), node=node)
    t, point = float(end.snapshot), mesh.points[node]
    loaded = [part for part in problem.parts if part.pressure and node in part.nodes]
    materials = [zone.material for zone in problem.zones if zone.nodes(mesh)[node]]
    if not (loaded and t) or any(material.is_inelastic for material in materials):
        return 0.0
    pressure = sum(np.sum(part.pressure(t, point[:, None])) for part in loaded if part.pressure)
    normal = normals_at_nodes(mesh, loaded[0].sides)[:, mesh.side_nodes(loaded[0].sides) == node][:, 0]
    across = body.dyad(normal)

    logs = np.linspace(0, log_damage(float(end.damage)), SAMPLES)
    damage = -np.expm1(-logs)
    state = state_of(materials[0], end) | {"t": t, "d": damage, **coordinates(point)}
    at = materials[0].conditions(body=body, **state)
    stiffness = body.effective_stress(np.eye(len(body.modes)), float(np.mean(at["lam"])), float(np.mean(at["mu"])))
    strain = np.linalg.lstsq(stiffness, end.stress.values / (1 - float(end.damage)))[0]
    squeeze, normal_stress = body.modes_of(across), (across * (2 - body.identity)) @ stiffness
    missed = np.minimum(-pressure / (1 - damage) - normal_stress @ strain, 0) / (normal_stress @ squeeze)
    with np.errstate(all="ignore"):
        crushed, as_run = (
            np.trapezoid((1 - damage) / DAMAGE.rate(at.replace(elastic_strain=own)), logs)
            for own in (strain[:, None] + np.outer(squeeze, missed), np.outer(strain, np.ones(SAMPLES)))
        )
    return float(np.nan_to_num(crushed - as_run, nan=np.inf) / t)
