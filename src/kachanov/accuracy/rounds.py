"""The rounds of a study so far: their meshes and runs, and what they say about the answer."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.accuracy.error_bars import compared_quantities, drifts, mesh_estimate, relative
from kachanov.accuracy.indicators import Indicators
from kachanov.accuracy.joints import is_at_end_of_joint
from kachanov.accuracy.life_fraction import BEFORE_RUNAWAY, LifeFractions
from kachanov.accuracy.singular import singular_points
from kachanov.accuracy.stability import BANDS_FROM, LAG_SAFETY, TRUSTED_LAG, Ridge, has_bands, is_level
from kachanov.accuracy.stepping import with_snapshots_of_life
from kachanov.accuracy.stress import StressField
from kachanov.answer import answer_quantity
from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.shapes import touching
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.material.declared import shown_variables
from kachanov.problem.problem import Problem
from kachanov.problem.temperature.heat import THIN_LAYER
from kachanov.verification.findings import Estimate, SingularPoint
from kachanov.verification.quantities import Quantity, quantities_of
from kachanov.verification.richardson import SETTLED

OF_WHOLE_BODY = ("reaction_force", "displacement_h1", "probe_displacement")
OF_DAMAGE = ("rupture_time", "carried_share", "damage_max")
UNSHARED = 0.2  # of the error of a cell beside the hot spot; the rest they share, so it does not change their order
UNABATED = 0.6  # of the change in the round before; where stress is finite, a quarter to a half is left
POINT_LOAD = 0.8  # a growth of stress beyond that of any corner, at which even the energy has no limit
DRIFT = (
    4  # changes in a row that go one way and hardly shrink; two or three may be chance, and only put off the error bar
)
ROUNDS_AT_JOINT = 4  # with the hot spot at the end of a joint, so that three changes can show a drift there
ORDER_AT_JOINT = 1.5  # its cells are halved twice in a round, which gives order 2 if its stress stays finite
YIELDED = 0.01  # of the largest plastic strain. Less may be what the projection to the nodes has spread
ALIKE = 0.2  # lives within this fraction of each other have the same error of the mesh


class Rounds:
    """Every rank holds the same.

    Attributes:
        bars: With the error of the mesh, for the answer and for each quantity that the study names.
        elastic: The stress of the new body on each mesh.
        ridges: Of each round whose damage is level where it fails.
        last_broad: The last round that refined the body at large, and not only its hot spots.
    """

    def __init__(self, case: Case):
        self.case = case
        self.runs: list[xr.Dataset] = []
        self.meshes: list[Mesh] = []
        self.elastic: list[StressField] = []
        self.singular_points: list[SingularPoint] = []
        self.bars: dict[str, Estimate] = {}
        self.ridges: list[Ridge | None] = []
        self.last_broad = 0
        self._state_peaks = {f"{name}_max": name for name in shown_variables(case)}
        self._of_worst_node = (*OF_DAMAGE, "equivalent_stress_max", *self._state_peaks)
        self._named: dict[str, Quantity] = {}
        self._rounds_at_joint = 0
        self._node_errors: list[float] = []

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
        stress_error = float(self.earlier_failure.max())
        self._node_errors.append(node_error := stress_error + self._runaway_error)
        has_ridge = is_level(run, mesh) and not case.manufactured
        self.ridges.append(Ridge.of(run, life, stress_error, node_error) if has_ridge else None)
        is_at_joint = not length and is_at_end_of_joint(problem, run, life.hot)
        self._rounds_at_joint = self._rounds_at_joint + 1 if is_at_joint else 0
        self.bars = {name: self._bar(name) for name in dict.fromkeys([self.answer, *self.targets])}

    @property
    def ridge(self) -> Ridge | None:
        return self.ridges[-1]

    @property
    def has_fixed_hot_spot(self) -> bool:
        """Along a ridge it moves with every mesh."""
        return not self.ridge or self._rounds_at_joint > 0

    @property
    def is_unstable(self) -> bool:
        return self.ridge is not None and has_bands(self.ridges) and self.ridge.lag > TRUSTED_LAG

    @property
    def is_limited_by_bands(self) -> bool:
        """Whether they alone make a target's error bar, although they cost too little to leave it without one."""
        is_limited = (relative(self.bars[name]) <= 1.01 * self._band_error(name) for name in self.targets)
        return has_bands(self.ridges) and has_bands(self.ridges[:-1]) and any(is_limited)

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
    def is_mesh_dependent(self) -> bool:
        return any(self.bars[name].status == "mesh-dependent" for name in self.targets)

    @property
    def asks_for_whole_body(self) -> bool:
        return any(quantity.variable in OF_WHOLE_BODY for quantity in self._named.values())

    @property
    def watched_points(self) -> np.ndarray:
        """The coordinates of the points whose values the study names."""
        stress = self.indicators.stress
        places = [self._place(name) for name, quantity in self._named.items() if "probe" in quantity.labels]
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
    def earlier_failure(self) -> np.ndarray:
        """The indicator, but for singular points that do not lead: they would win in the end, if they were chased."""
        return np.where(self.set_aside, 0, self.indicators.earlier_failure)

    @property
    def set_aside(self) -> np.ndarray:
        aside = [point.point for point in self.singular_points if not point.leads and not self.case.damage.length]
        return touching(self.indicators.stress.mesh, np.array(aside))

    def values(self, name: str) -> np.ndarray:
        return self.quantities.value.sel(quantity=name).values

    def rough_error(self, name: str) -> float:
        values = self.values(name)[-2:]
        with np.errstate(all="ignore"):
            change = abs(values[0] / values[-1] - 1) if len(values) > 1 else np.inf
        return float(np.nan_to_num(change + self._remote_error(name) + self._local_error(name), nan=np.inf))

    def broad_change(self, name: str) -> float:
        """The relative change in the last broad round, if later ones have left the body at large as it was.

        Their changes say nothing of its error, which can be far above the indicators where damage spreads.
        """
        if not 0 < self.last_broad < len(self.runs) - 1:
            return 0.0
        before, after = self.values(name)[[self.last_broad - 1, self.last_broad]]
        change = float(np.nan_to_num(abs(before / after - 1))) if after else 0.0
        return max(change - self._removed_errors(name)[self.last_broad - 1], 0)

    def singular_cause(self, name: str) -> SingularPoint | None:
        """The singular point that a quantity follows: it lies at one, and goes on changing by a steady factor."""
        points = self.singular_points
        if name in OF_DAMAGE:
            points = [point for point in points if point.leads]
        elif "probe" in self._named[name].labels:
            reach = 1e-6 * self.elastic[-1].mesh.extent
            points = [point for point in points if np.linalg.norm(self._place(name) - point.point) <= reach]
        elif name not in self._of_worst_node or (name == "equivalent_stress_max" and self.case.damage.length):
            points = [point for point in points if point.growth > POINT_LOAD]
        if not points:
            return None
        with np.errstate(all="ignore"):
            before, last = np.diff(np.log(abs(self.values(name)[-3:])))
        return points[0] if before * last > 0 and abs(last) > max(UNABATED * abs(before), SETTLED) else None

    def _drifts(self, name: str) -> bool:
        """A length has its effect only once the cells resolve it, so until then a drift may yet end."""
        hot_size = self.indicators.stress.sizes[self.indicators.life.hot_cells].max(initial=0)
        if 0 < self.case.damage.length < hot_size:
            return False
        at_joint = name in OF_DAMAGE and self._drifts_at_joint(name, ROUNDS_AT_JOINT - 1)
        values = self.values(name)
        # A finer mesh is a smaller flaw, so an unstable ridge lasts longer on it. Nothing else makes a ridge drift.
        may_drift = self.has_fixed_hot_spot or self._lasts_longer(name)
        return at_joint or (may_drift and drifts(values, DRIFT, self._explained(name)))

    def _lasts_longer(self, name: str) -> bool:
        """Than in the round before."""
        change = np.diff(self.values(name)[-2:]).sum()
        return change > 0 if name == "rupture_time" else name == "damage_max" and change < 0

    def _drifts_at_joint(self, name: str, count: int) -> bool:
        values, explained = self.values(name), self._remote_error(name)
        return self._rounds_at_joint > count and drifts(values, count, explained, ORDER_AT_JOINT)

    def speak_for(self, run: xr.Dataset) -> bool:
        """Whether a run with finer steps is so like the last round that the mesh's error is the same."""
        lives = float(run.rupture_time), float(self.runs[-1].rupture_time)
        return bool(np.isclose(*lives, rtol=ALIKE, atol=0, equal_nan=True) and self.runs[-1].load_resolved)

    def _bar(self, name: str) -> Estimate:
        values, magnitude = self.values(name), float(self.quantities.magnitude.sel(quantity=name))
        if self.singular_cause(name) or self._drifts(name) or (self.is_unstable and self._follows_bands(name)):
            return Estimate(float(values[-1]), "mesh-dependent")
        if name in OF_DAMAGE and (0 < self._rounds_at_joint < ROUNDS_AT_JOINT or self._drifts_at_joint(name, 2)):
            return Estimate(float(values[-1]), "too few levels")
        if self.temperature_bends.max() > THIN_LAYER:  # rounds that all miss a thermal layer would agree
            return Estimate(float(values[-1]), "too few levels")
        if self.ridge and self.ridge.lag > TRUSTED_LAG and self._follows_bands(name):  # it may yet prove unstable
            return Estimate(float(values[-1]), "too few levels")
        bar = mesh_estimate(values, magnitude, self.case.method.degree, self._explained(name))
        unseen = self._remote_error(name) + self._local_error(name) + self.broad_change(name)
        error_bar = np.maximum(bar.error_bar + unseen * abs(bar.value), self._band_error(name) * abs(bar.value))
        return replace(bar, error_bar=float(error_bar))

    def _follows_bands(self, name: str) -> bool:
        """The named quantities may be of a time before they grow."""
        return name == self.answer or not self.values("damage_max")[-1] < BANDS_FROM

    def _band_error(self, name: str) -> float:
        if not self.ridge or not self._follows_bands(name):
            return 0.0
        return LAG_SAFETY * self.ridge.lag * self.indicators.life.sensitivity

    def _explained(self, name: str) -> np.ndarray:
        """For each change between rounds, the relative one that the indicators account for."""
        return self._remote_error(name) + self._removed_errors(name)

    def _removed_errors(self, name: str) -> np.ndarray:
        """By how much each round has lowered the error at the worst node. Where that is singular, it stays."""
        counts = self._variable(name) in self._of_worst_node and not self._rounds_at_joint
        return counts * self.indicators.life.sensitivity * (-np.diff(self._node_errors)).clip(min=0)

    def _remote_error(self, name: str) -> float:
        """The relative error from the cells that the rounds have left alone."""
        indicators, life = self.indicators, self.indicators.life
        error = indicators.stress.energy_errors.sum()
        goals = np.vstack([life.hot_spot, self.watched_points])
        at_goals = max((indicators.remote(goal).sum() for goal in goals), default=0)
        if self._variable(name) == "probe_displacement":  # it follows the strain about it, and no power of that
            error += at_goals / life.stress_exponent
        elif self._variable(name) not in OF_WHOLE_BODY:
            error += at_goals
        return float(life.sensitivity * error)

    def _local_error(self, name: str) -> float:
        """The relative error from the cells at the worst node, and from those that may hide a worse one."""
        if self._variable(name) not in self._of_worst_node:
            return 0.0
        life = self.indicators.life
        elsewhere = (self.earlier_failure * np.where(life.hot_zone, UNSHARED, 1)).max()
        return float(life.sensitivity * (elsewhere + self._runaway_error))

    @property
    def _runaway_error(self) -> float:
        return float(self.indicators.within_cell[self.indicators.life.hot_cells].max(initial=0))

    def _variable(self, name: str) -> str:
        return self._named[name].variable if name in self._named else name

    def _place(self, name: str) -> np.ndarray:
        return np.array(self.case.output.probes[self._named[name].labels["probe"]])


def _named_quantities(case: Case, run: xr.Dataset, targets: list[str]) -> dict[str, Quantity]:
    known = quantities_of(run)
    names = [name for name in targets if name not in ("rupture_time", "carried_share")]
    for name in names:
        if name not in known:
            raise case.error("study.quantities", f"'{name}' is unknown. {suggestion(name, ['rupture_time', *known])}")
    return {name: known[name] for name in names}


def _spaced(name: str) -> str:
    return name.replace(", ", ",").replace(",", ", ")
