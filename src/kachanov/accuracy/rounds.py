"""The rounds of a study so far: their meshes and runs, and what they say about the answer."""

import numpy as np
import xarray as xr

from kachanov.accuracy.estimates import cell_errors, compared_quantities, mesh_estimate, relative
from kachanov.accuracy.marking import bulk, pollution, rivalry, touching
from kachanov.accuracy.meshes import Plan
from kachanov.accuracy.singular import singular_points, suspects
from kachanov.accuracy.stepping import with_snapshots_of_life
from kachanov.accuracy.survey import Survey
from kachanov.accuracy.wear import Wear
from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.triangulation import Mesh
from kachanov.verification.findings import Estimate, SingularPoint
from kachanov.verification.quantities import Quantity, quantities_of
from kachanov.verification.richardson import SETTLED

FIRST_BAR = {2: 0.02, 3: 0.2}  # by dimension; it stands in until there is a smaller one. A solid's cells are dear
SAME_ZONE = 0.2  # of the error of a rival beside the hot spot; the rest they share, so it does not change their order
SMALLEST = 1e-7  # of the body's size; a smaller cell would lose too many digits of its coordinates
OF_WHOLE_BODY = ("reaction_force", "displacement_h1")
OF_WORST_NODE = ("rupture_time", "damage_max", "equivalent_stress_max")
UNABATED = 0.6  # of the change in the round before
POINT_LOAD = 0.8  # a growth of stress beyond that of any corner, at which even the energy has no limit


class Rounds:
    """`bars` hold the error of the mesh, for the answer and for each quantity that the study names."""

    def __init__(self, case: Case):
        self.case = case
        self.runs: list[xr.Dataset] = []
        self.singular_points: list[SingularPoint] = []
        self.bars: dict[str, Estimate] = {}
        self.surveys: list[Survey] = []
        self._named: dict[str, Quantity] = {}
        self._spot_size = self._aim = np.inf
        self._last_broad = 0  # the last round that refined the body at large, and not only its hot spots

    def add(self, run: xr.Dataset, mesh: Mesh, quadratic_mesh: Mesh) -> None:
        """Every rank calls it. The two meshes have the same cells."""
        if not self.runs:
            self.case = with_snapshots_of_life(self.case, float(run.rupture_time))
        self.runs.append(run)
        case, length = self.case, self.case.damage.length
        self._named = _named_quantities(case, run)
        most_strained = float(self.runs[0].displacement_h1.idxmax())
        self.surveys.append(survey := Survey.of(case, quadratic_mesh, most_strained))
        self._wear = wear = Wear.of(case, run, mesh)
        self._spot_size = min(self._spot_size, survey.sizes[wear.hot_cells].max(initial=0) or np.inf)
        # A length keeps the stress that drives damage finite.
        self.singular_points = singular_points(self.surveys, wear.hot_spot[:0] if length else wear.hot_spot)
        self.quantities = compared_quantities(case, self.runs)
        self.bars = {name: mesh_estimate(case, self.quantities, name, self._unseen(name)) for name in self._refined_for}
        for name in filter(self._has_no_limit, self._refined_for):
            self.bars[name] = Estimate(self.bars[name].value, "mesh-dependent")

    @property
    def answer(self) -> str:
        """The quantity that the run's result is given in."""
        return "rupture_time" if np.isfinite(self.runs[-1].rupture_time) else "damage_max"

    @property
    def targets(self) -> list[str]:
        """The quantities that must reach the accuracy."""
        names = self.case.study.quantities or ["rupture_time"]
        return list(dict.fromkeys(self.answer if name == "rupture_time" else _spaced(name) for name in names))

    @property
    def is_mesh_dependent(self) -> bool:
        return any(self.bars[name].status == "mesh-dependent" for name in self.targets)

    def singular_cause(self, name: str) -> SingularPoint | None:
        """The singular point that a quantity may follow."""
        points = self.singular_points
        if name in ("rupture_time", "damage_max"):
            points = [point for point in points if point.leads]
        elif "probe" in self._named[name].labels:
            reach = 1e-6 * self.surveys[-1].mesh.extent
            points = [point for point in points if np.linalg.norm(self._place(name) - point.point) <= reach]
        elif name != "equivalent_stress_max" or self.case.damage.length:
            points = [point for point in points if point.growth > POINT_LOAD]
        return points[0] if points else None

    def speak_for(self, run: xr.Dataset) -> bool:
        """Whether a run with finer steps is so like the last round that the mesh's error is the same."""
        lives = float(run.rupture_time), float(self.runs[-1].rupture_time)
        return bool(np.isclose(*lives, rtol=0.2, atol=0, equal_nan=True) and self.runs[-1].load_resolved)

    def plan(self) -> Plan:
        """The next mesh. It aims at about a quarter of this one's error."""
        survey, wear, length = self.surveys[-1], self._wear, self.case.damage.length
        error, first = max(relative(bar) for bar in self.bars.values()), FIRST_BAR[survey.mesh.dimension]
        # A bar that wavers must not let the rounds slacken.
        aim = self._aim = min(error / 4, self._aim / 2) if error < first else min(first / 4, self._aim)
        spots = wear.spots(aim / wear.gain)
        goals = np.vstack([spots, self._watched])
        marked = touching(survey, self._watched)
        errors = [survey.energy_errors, *(pollution(survey, wear, goal, length) for goal in goals)]
        least = aim / 4 / wear.gain
        if max(map(self._broad_change, self.bars)) > aim:  # the estimates may be too low, so put them to the test
            least = min(least, max(shares.sum() for shares in errors) / 4)
        for shares in (shares for shares in errors if shares.sum() > least):
            marked |= bulk(shares)
            self._last_broad = len(self.runs)
        marked |= wear.gain * self._rivalry() > aim
        # On a flat peak, the hot spot moves on to whichever cell is coarse enough to run away early.
        behind = 1 - wear.calm_lead[wear.mesh.cells].max(axis=1)
        marked |= wear.hot_zone & (wear.gain * (cell_errors(survey, wear, length) - behind) > aim)
        if len(self.runs) < 3:  # two halvings tell whether a peak of stress is singular
            marked |= touching(survey, suspects(self.surveys[0]))
        is_idle = not (marked.any() or len(spots))
        if is_idle or any(quantity.variable in OF_WHOLE_BODY for quantity in self._named.values()):
            marked |= bulk(survey.energy_errors)
            self._last_broad = len(self.runs)
        if is_idle:  # if the mesh seems exact, one more round puts that to the test
            marked[survey.sizes.argmax()] = True
        # The error of the runaway is of first order, so its cells are halved twice.
        self._spot_size /= 4 if wear.ruptures and self._spot_size > length else 2
        return Plan(marked, spots, max(1.5 * self._spot_size, SMALLEST * survey.mesh.extent))

    def _unseen(self, name: str) -> float:
        """The relative error of a quantity that the changes between rounds need not show."""
        survey, wear, length = self.surveys[-1], self._wear, self.case.damage.length
        variable = self._named[name].variable if name in self._named else name
        error = survey.energy_errors.sum()
        if variable not in (*OF_WHOLE_BODY, "probe_displacement"):  # the others follow the stress at a point
            goals = np.vstack([wear.hot_spot, self._watched])
            error += max((pollution(survey, wear, goal, length).sum() for goal in goals), default=0)
        if variable in OF_WORST_NODE:
            elsewhere = (self._rivalry() * np.where(wear.hot_zone, SAME_ZONE, 1)).max()
            error += elsewhere + cell_errors(survey, wear, length)[wear.hot_cells].max(initial=0)
        return wear.gain * error + self._broad_change(name)

    def _broad_change(self, name: str) -> float:
        """The relative change in the last broad round, if later ones have left the body at large as it was.

        Their changes say nothing of its error, which can be far above the estimates where damage spreads.
        """
        if not 0 < self._last_broad < len(self.runs) - 1:
            return 0.0
        before, after = self.quantities.value.sel(quantity=name).values[self._last_broad - 1 :][:2]
        return float(np.nan_to_num(abs(before / after - 1))) if after else 0.0

    def _rivalry(self) -> np.ndarray:
        """A singular point would win in the end, if it were chased. One that does not lead is left out."""
        survey, length = self.surveys[-1], self.case.damage.length
        bystanders = np.array([point.point for point in self.singular_points if not point.leads and not length])
        return np.where(touching(survey, bystanders), 0, rivalry(survey, self._wear, length))

    @property
    def _refined_for(self) -> list[str]:
        return list(dict.fromkeys([self.answer, *self.targets]))

    @property
    def _watched(self) -> np.ndarray:
        """The coordinates of the points whose values the study names."""
        survey = self.surveys[-1]
        places = [self._place(name) for name, quantity in self._named.items() if "probe" in quantity.labels]
        if "equivalent_stress_max" in self._named:
            places.append(survey.mesh.points[survey.stress.argmax()])
        return np.reshape(places, (-1, survey.mesh.dimension))

    def _place(self, name: str) -> np.ndarray:
        return np.array(self.case.output.probes[self._named[name].labels["probe"]])

    def _has_no_limit(self, name: str) -> bool:
        """It must both belong to a singular point, and go on changing by a steady factor."""
        values = self.quantities.value.sel(quantity=name).values[-3:]
        if not self.singular_cause(name):
            return False
        with np.errstate(all="ignore"):
            before, last = np.diff(np.log(abs(values)))
        return bool(before * last > 0 and abs(last) > max(UNABATED * abs(before), SETTLED))


def _named_quantities(case: Case, run: xr.Dataset) -> dict[str, Quantity]:
    known = quantities_of(run)
    names = [_spaced(name) for name in case.study.quantities if name != "rupture_time"]
    for name in names:
        if name not in known:
            raise case.error("study.quantities", f"'{name}' is unknown. {suggestion(name, ['rupture_time', *known])}")
    return {name: known[name] for name in names}


def _spaced(name: str) -> str:
    return name.replace(", ", ",").replace(",", ", ")
