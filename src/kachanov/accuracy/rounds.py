"""The rounds of a study so far: their meshes and runs, and what they say about the answer."""

import numpy as np
import xarray as xr

from kachanov.accuracy.crushing import crushing_delay
from kachanov.accuracy.error_bars import compared_quantities, mesh_estimate
from kachanov.accuracy.indicators import Indicators
from kachanov.accuracy.joints import ends_of_joints, is_at_end_of_joint
from kachanov.accuracy.life_fraction import BEFORE_RUNAWAY, LifeFractions
from kachanov.accuracy.ridge import BANDS_FROM, Ridge, is_level
from kachanov.accuracy.singular import singular_points
from kachanov.accuracy.stepping import with_snapshots_of_life
from kachanov.accuracy.stress import StressField, joint_nodes
from kachanov.answer import answer_quantity
from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.shapes import touching
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.material.declared import shown_variables
from kachanov.problem.problem import Problem
from kachanov.verification.findings import Estimate, SingularPoint
from kachanov.verification.quantities import Quantity, quantities_of

OF_WHOLE_BODY = ("reaction_force", "displacement_h1", "probe_displacement")
OF_DAMAGE = ("rupture_time", "carried_share", "damage_max")
UNSHARED = 0.05  # of the error of a cell beside the hot spot; the rest they share, so it does not change their order
YIELDED = 0.01  # of the largest plastic strain. Less may be what the projection to the nodes has spread
ALIKE = 0.2  # lives within this fraction of each other have the same error of the mesh


class Rounds:
    """Every rank holds the same.

    Attributes:
        elastic: The stress of the new body on each mesh.
        ridges: Of each round whose damage is level where it fails.
        indicated_errors: Of each round, by quantity.
        rounds_at_joint: In a row, with the hot spot at the end of a joint and no length.
    """

    def __init__(self, case: Case):
        self.case = case
        self.runs: list[xr.Dataset] = []
        self.meshes: list[Mesh] = []
        self.elastic: list[StressField] = []
        self.singular_points: list[SingularPoint] = []
        self.ridges: list[Ridge | None] = []
        self.rounds_at_joint = 0
        self.indicated_errors: list[dict[str, float]] = []
        self._state_peaks = {f"{name}_max": name for name in shown_variables(case)}
        self._named: dict[str, Quantity] = {}

    def add(self, run: xr.Dataset, mesh: Mesh, quadratic_mesh: Mesh) -> None:
        """Every rank calls it. The two meshes have the same cells."""
        if not self.runs:
            self.case = with_snapshots_of_life(self.case, run, mesh.dimension)
        self.runs.append(run)
        self.meshes.append(mesh)
        case, length = self.case, self.case.damage.length
        most_strained = float(self.runs[0].displacement_h1.idxmax())
        self.quantities = compared_quantities(case, self.runs)
        problem = Problem(case, mesh)
        quadratic = problem if mesh is quadratic_mesh else Problem(case, quadratic_mesh)
        self.elastic.append(stress := StressField.elastic(quadratic, most_strained))
        if problem.is_inelastic and mesh.degree == 2:
            until = np.fmin(float(self.quantities["at"]), BEFORE_RUNAWAY * float(run.rupture_time))
            stress = StressField.relaxed(problem, run, until)
        life, self._damages = LifeFractions.of(problem, run), problem.damages
        self._named = _named_quantities(case, run, self.targets)
        self.indicators = Indicators(stress, life, length)
        # A length keeps the stress that drives damage finite.
        self.singular_points = singular_points(self.elastic, life.hot_spot[:0] if length else life.hot_spot)
        stress_error, has_ridge = float(self._earlier_failure.max()), is_level(run, mesh) and not case.manufactured
        self.ridges.append(Ridge.of(run, life, stress_error, stress_error + self.runaway_error) if has_ridge else None)
        self.on_joints, self.ends_of_joints = joint_nodes(problem), ends_of_joints(problem) & (not length)
        is_at_joint = not length and is_at_end_of_joint(problem, run, life.hot)
        self.rounds_at_joint = self.rounds_at_joint + 1 if is_at_joint else 0
        is_smoothed = length and not self.indicators.misses_length
        self.crushing_delay = 0.0 if is_smoothed else crushing_delay(problem, run, life.hot)
        self.indicated_errors.append({name: self._indicated_error(name) for name in self.reported})

    @property
    def ridge(self) -> Ridge | None:
        return self.ridges[-1]

    @property
    def has_fixed_hot_spot(self) -> bool:
        """Along a ridge it moves with every mesh."""
        return not self.ridge or self.rounds_at_joint > 0

    @property
    def answer(self) -> str:
        """The quantity that the run's result is given in."""
        return answer_quantity(self.runs[-1])

    @property
    def targets(self) -> list[str]:
        """The quantities that must reach the accuracy."""
        without_damage = [] if self._damages or self.answer != "damage_max" else list(self._state_peaks)[:1]
        names = self.case.study.quantities or without_damage or ["rupture_time"]
        return list(dict.fromkeys(self.answer if name == "rupture_time" else _spaced(name) for name in names))

    @property
    def reported(self) -> list[str]:
        """The quantities that get an error bar."""
        return list(dict.fromkeys([self.answer, *self.targets]))

    @property
    def asks_for_whole_body(self) -> bool:
        return any(quantity.variable in OF_WHOLE_BODY for quantity in self._named.values())

    @property
    def watched_points(self) -> np.ndarray:
        """The coordinates of the points whose values the study names."""
        stress = self.indicators.stress
        places = [place for place in map(self.probe_of, self._named) if place is not None]
        if "equivalent_stress_max" in self._named:
            places.append(stress.mesh.points[stress.nodal.argmax()])
        for name in (name for peak, name in self._state_peaks.items() if peak in self._named):
            nodal = self.runs[-1][name].sel(snapshot=self.quantities["at"], method="nearest")
            places.append(self.runs[-1].points.values[nodal.values.argmax()])
        return np.reshape(places, (-1, stress.mesh.dimension))

    @property
    def collapsing_cells(self) -> np.ndarray:
        """A mask of those that have yielded in a part that collapses. A finer mesh may find its mechanism in any."""
        run, cells = self.runs[-1], self.meshes[-1].cells
        if run.status != "collapsed":
            return np.zeros(len(cells), bool)
        strain = run.plastic_strain.values[-1]
        return (strain[cells].max(axis=1) >= YIELDED * strain.max()) | ~(strain.max() > 0)

    @property
    def temperature_bends(self) -> np.ndarray:
        """For each cell, as a share of the range of a temperature that is solved for."""
        run = self.runs[-1]
        return run.temperature_bend.values if self.case.solves_heat else np.zeros(run.sizes["cell"])

    @property
    def set_aside(self) -> np.ndarray:
        """A mask of the cells at singular points that do not lead: they would win in the end, if they were chased."""
        aside = [point.point for point in self.singular_points if not point.leads and not self.case.damage.length]
        return touching(self.indicators.stress.mesh, np.array(aside))

    def values(self, name: str) -> np.ndarray:
        return self.quantities.value.sel(quantity=name).values

    def indicated_error(self, name: str) -> float:
        """In the last round."""
        return self.indicated_errors[-1][name]

    def _indicated_error(self, name: str) -> float:
        """The relative error that the indicators show: of the cells that were left alone, and at the worst node."""
        indicators, life = self.indicators, self.indicators.life
        variable = self._named[name].variable if name in self._named else name
        error = indicators.stress.energy_errors.sum()
        goals = np.vstack([life.hot_spot, self.watched_points])
        at_goals = max((indicators.remote(goal).sum() for goal in goals), default=0)
        if variable == "probe_displacement":  # it follows the strain about it, and no power of that
            error += at_goals / life.stress_exponent
        elif variable not in OF_WHOLE_BODY:
            error += at_goals
        if self.is_of_worst_node(name):
            error += (self._earlier_failure * np.where(life.hot_zone, UNSHARED, 1)).max() + self.runaway_error
        return float(life.sensitivity * error)

    def estimate(self, name: str) -> Estimate:
        """With the error of the mesh, if there is no doubt about it."""
        magnitude = float(self.quantities.magnitude.sel(quantity=name))
        lag = self.ridge.lag * self.indicators.life.sensitivity if self.ridge and self.follows_rupture(name) else 0
        return mesh_estimate(self.values(name), magnitude, self.case.method.degree, self.indicated_error(name), lag)

    def is_of_worst_node(self, name: str) -> bool:
        return name in (*OF_DAMAGE, "equivalent_stress_max", *self._state_peaks)

    def follows_rupture(self, name: str) -> bool:
        """The named quantities may be of a time well before it."""
        return name == self.answer or not self.values("damage_max")[-1] < BANDS_FROM

    def probe_of(self, name: str) -> np.ndarray | None:
        """The place of a quantity, if it is a probe's."""
        probe = self._named[name].labels.get("probe") if name in self._named else None
        return None if probe is None else np.array(self.case.output.probes[probe])

    def speak_for(self, run: xr.Dataset) -> bool:
        """Whether a run with finer steps is so like the last round that the mesh's error is the same."""
        lives = float(run.rupture_time), float(self.runs[-1].rupture_time)
        return bool(np.isclose(*lives, rtol=ALIKE, atol=0, equal_nan=True) and self.runs[-1].load_resolved)

    @property
    def _earlier_failure(self) -> np.ndarray:
        return np.where(self.set_aside, 0, self.indicators.earlier_failure)

    @property
    def runaway_error(self) -> float:
        return float(self.indicators.within_cell[self.indicators.life.hot_cells].max(initial=0))


def _named_quantities(case: Case, run: xr.Dataset, targets: list[str]) -> dict[str, Quantity]:
    known = quantities_of(run)
    names = [name for name in targets if name not in ("rupture_time", "carried_share")]
    for name in names:
        if name not in known:
            raise case.error("study.quantities", f"'{name}' is unknown. {suggestion(name, ['rupture_time', *known])}")
    return {name: known[name] for name in names}


def _spaced(name: str) -> str:
    return name.replace(", ", ",").replace(",", ", ")
