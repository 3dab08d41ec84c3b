"""Which cells the next round halves.

Nothing here depends on the accuracy that is asked for, so that a stricter study repeats the rounds of a looser one.
"""

import numpy as np

from kachanov.accuracy.life_fraction import ZONE
from kachanov.accuracy.meshes import Marks
from kachanov.accuracy.rounds import Rounds
from kachanov.accuracy.singular import unresolved_peaks
from kachanov.mesh.shapes import touching
from kachanov.problem.temperature.heat import THIN_LAYER

FIRST_ERROR = {2: 0.02, 3: 0.2}  # by dimension; it stands in until there is a smaller one. A solid's cells are dear
WORST_SHARE = {2: 0, 3: 0.5}  # of the worst error, below which a cell waits for a later round
REDUCTION = 4  # of the error in a round: what halving quadratic cells does to their stress
BULK = 0.8  # of a sum of errors, which the marked cells hold
TIE = 1 - 1e-6  # so that round-off does not part cells that mirror each other
ROUND_OFF = 1e-6  # of the life; under uniform stress, the whole body is a ridge whose errors are below this
LEEWAY = 1.5  # of a cell's size, since the halves of a cell are not exactly half as long
SMALLEST = 1e-7  # of the body's size; a smaller cell would lose too many digits of its coordinates


class Marking:
    """Each round aims at a quarter of the last one's error."""

    def __init__(self, rounds: Rounds):
        self._rounds = rounds
        self._spot_size = self._aim = np.inf

    def next_marks(self) -> Marks:
        rounds, indicators = self._rounds, self._rounds.indicators
        stress, life = indicators.stress, indicators.life
        self._lower_aim()
        aim = self._aim / life.sensitivity  # as an error of the life
        spots = life.critical_points(aim)
        at_large = self._disturbing(np.vstack([spots, rounds.watched_points]), aim) | rounds.collapsing_cells
        at_large |= rounds.temperature_bends > min(aim, THIN_LAYER)
        marked = at_large | touching(stress.mesh, rounds.watched_points) | self._may_fail_first(aim)
        if len(rounds.runs) > 1:  # the next round may get an error bar
            marked |= self._coarse_in_layer()
        if len(rounds.runs) < 3:  # two halvings tell whether a peak of stress is singular
            marked |= touching(stress.mesh, unresolved_peaks(rounds.elastic[0]))
        if rounds.ridge and max(rounds.ridge.lag, rounds.ridge.mesh_error) > ROUND_OFF:
            marked |= rounds.ridge.cells
        if not rounds.has_fixed_hot_spot:
            spots = spots[:0]
        if (is_close := rounds.ends_of_joints & (life.highest > ZONE)).any():  # it may lead once it is resolved
            spots = np.vstack([spots, life.mesh.points[np.where(is_close, life.highest, 0).argmax()]])
        seems_exact = not (marked.any() or len(spots))
        if seems_exact or rounds.asks_for_whole_body:
            at_large |= bulk(stress.energy_errors)
        if seems_exact:  # one more round puts that to the test
            at_large[stress.sizes.argmax()] = True
        return Marks(marked | at_large, spots, self._next_spot_size(aim) if len(spots) else np.inf)

    def _lower_aim(self) -> None:
        """An error that wavers must not let the rounds slacken."""
        error = max(map(self._rough_error, self._rounds.reported))
        first = FIRST_ERROR[self._rounds.indicators.stress.mesh.dimension]
        self._aim = min(error / REDUCTION, self._aim / 2) if error < first else min(first / REDUCTION, self._aim)

    def _rough_error(self, name: str) -> float:
        values = self._rounds.values(name)[-2:]
        with np.errstate(all="ignore"):
            change = abs(values[0] / values[-1] - 1) if len(values) > 1 else np.inf
        return float(np.nan_to_num(change + self._rounds.indicated_error(name), nan=np.inf))

    def _disturbing(self, goals: np.ndarray, aim: float) -> np.ndarray:
        """The cells whose errors, taken together, disturb one of the goals or the body's stiffness."""
        indicators = self._rounds.indicators
        errors = [indicators.stress.energy_errors, *map(indicators.remote, goals)]
        marked = np.zeros(len(errors[0]), bool)
        for shares in errors:
            if shares.sum() > aim / 2:
                marked |= bulk(shares)
        return marked

    def _may_fail_first(self, aim: float) -> np.ndarray:
        """On a flat peak, the hot spot also moves on to whichever cell is coarse enough to run away early."""
        indicators, life = self._rounds.indicators, self._rounds.indicators.life
        behind_hot_spot = 1 - life.early[life.mesh.cells].max(axis=1)
        runs_away_early = life.hot_zone & (indicators.within_cell - behind_hot_spot > aim)
        rivalry = np.where(self._rounds.set_aside, 0, indicators.rivalry)
        return runs_away_early | (rivalry > max(aim, WORST_SHARE[life.mesh.dimension] * rivalry.max()))

    def _coarse_in_layer(self) -> np.ndarray:
        """The larger cells of a damaged zone that borders on a joint, as a weld's weak layer does.

        The indicators are blind along a joint, so only the change between rounds can show the error of these cells.
        """
        indicators = self._rounds.indicators
        zone, sizes = indicators.life.hot_zone, indicators.stress.sizes
        borders = self._rounds.on_joints[indicators.life.mesh.cells[zone]].any()
        return zone & borders & (sizes > TIE * sizes[zone].max(initial=0) / LEEWAY)

    def _next_spot_size(self, aim: float) -> float:
        """The error of the runaway is of first order, so its cells are halved twice, unless it is negligible."""
        indicators = self._rounds.indicators
        stress, life = indicators.stress, indicators.life
        size = min(self._spot_size, stress.sizes[life.hot_cells].max(initial=0) or np.inf)
        matters = self._rounds.runaway_error > aim / 10
        self._spot_size = size / (4 if life.ruptures and size > indicators.length and matters else 2)
        return max(LEEWAY * self._spot_size, SMALLEST * stress.mesh.extent)


def bulk(shares: np.ndarray) -> np.ndarray:
    """A mask of the fewest cells that hold `BULK` of the sum (Dörfler's marking)."""
    ranked = np.sort(shares)[::-1]
    least = ranked[np.searchsorted(np.cumsum(ranked), BULK * ranked.sum())]
    return (shares >= TIE * least) & (shares > 0)
