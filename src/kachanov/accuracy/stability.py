"""Whether the damage is unstable, so that the life follows the mesh's own error as a real part's follows its flaws.

Where damage has a peak, the body fails there, and refinement takes the error at the peak away. Where it is level, as
along the bore of a tube, the body fails wherever the error is worst, and the rounds can agree on a wrong life. That is
harmless unless the body amplifies the error. So a level body is solved with a rough flaw in its initial damage, about
as large as the mesh's own error, and with a uniform one. What the rough one costs more goes into the error bar.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.interpolate import CubicHermiteSpline

from kachanov.answer import hot_spot, last_valid
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.mesh.shapes import connected_zones
from kachanov.mesh.triangulation import Mesh

# About a peak, damage falls with the square of the distance: the nodes within 4 % of it reach a third as far as
# those within 36 %. Along a ridge they reach as far. The test lies midway.
NEAR, FAR, LEVEL = 0.04, 0.36, 2 / 3
HARMLESS_DAMAGE = 0.1  # less softens too little to amplify a flaw
BANDS_FROM = 0.5  # of damage; in the unstable shells tried, errors had grown only a few times by then
LARGEST_FLAW = 0.05  # of the life
# Unstable damage loses life like the fifth root of a flaw, or so. A flaw of four times the mesh's own error then
# adds only a third to what that error has already cost.
HIDDEN_LOSS = 3
BENIGN = 1.5  # an amplification that the safety factor of the error bar covers; stable rings have about this much
HOPELESS = 5  # one at which the error bar would be 20 times the mesh's error. No mesh makes up for that


@dataclass(frozen=True)
class FlawResponse:
    """The shares of the life that an initial damage of `size` costs, if it is `uniform`, and if it is `rough`.

    The rough one lies between 0 and `size`, so in a body that does not amplify it, it costs no more.

    Attributes:
        share: Of the life, in which the hot spot gains that much damage.
    """

    share: float
    size: float
    uniform: float
    rough: float

    @property
    def amplification(self) -> float:
        return self.rough / max(self.uniform, self.share)

    def hidden_error(self, share: float) -> float:
        """What a mesh's error that is worth this share of the life may cost through being amplified."""
        return HIDDEN_LOSS * max(self.rough - BENIGN * self.uniform, 0) * share / self.share


def is_level(run: xr.Dataset, mesh: Mesh) -> bool:
    """Whether the zone that fails is a ridge of damage, or in a solid a plateau.

    It is judged at the first snapshot at which that zone is among the most damaged, before any pattern has grown.
    """
    if (hot := hot_spot(run)) is None:
        return False
    history = run.damage.values[1 : last_valid(run) + 1] - run.damage.values[0]
    for damage in history:
        is_high, leader = damage > (1 - FAR) * damage.max(), damage.argmax()
        if is_high[hot] or (is_high.any() and history[-1, leader] > (1 - FAR) * history[-1, hot]):
            zones = connected_zones(mesh, is_high)
            far = np.flatnonzero(is_high & (zones == zones[hot if is_high[hot] else leader]))
            near = far[damage[far] > (1 - NEAR) * damage[far].max()]
            return _reach_as_far(mesh.points[near], mesh.points[far])
    return False


def _reach_as_far(near: np.ndarray, far: np.ndarray) -> bool:
    """In all directions but one."""
    dimension = near.shape[1]
    for axes in (np.eye(dimension), _longest_axes(near)):
        if np.sum(np.ptp(near @ axes.T, axis=0) > LEVEL * np.ptp(far @ axes.T, axis=0)) >= dimension - 1:
            return True
    return False


def _longest_axes(points: np.ndarray) -> np.ndarray:
    """The direction in which the points reach furthest, and in a solid the next. Crowded points do not sway it."""
    offsets = points - points[np.linalg.norm(points - points[0], axis=1).argmax()]
    axes = []
    for _ in range(points.shape[1] - 1):
        lengths = np.linalg.norm(offsets, axis=1)
        axes.append(offsets[lengths.argmax()] / (lengths.max() or 1))
        offsets = offsets - np.outer(offsets @ axes[-1], axes[-1])
    return np.array(axes)


def flaw_size(run: xr.Dataset, share: float) -> float:
    """The damage that the hot spot gains in this share of the run, at its pace of the first half."""
    valid = slice(last_valid(run) + 1)
    times, damage = run.snapshot.values[valid], run.damage.values[valid, hot_spot(run)]
    grown = damage - damage[0]
    return float(share * (2 * np.interp(times[-1] / 2, times, grown) or grown[-1]))


def with_flaw(case: Case, mesh: Mesh, size: float, rough: bool) -> Case:
    """A rough flaw is a wave so short that each node has a value of its own, whatever the size of its cells."""
    phase = " + ".join(("x", "0.7549*y", "0.5698*z")[: mesh.dimension])  # no mesh has its nodes along these planes
    pattern = f"sin({1e8 / mesh.extent:.3e}*({phase}))^2" if rough else "1"
    initial = f"({case.damage.initial.text})"
    return changed(case, {"damage.initial": f"{initial} + {size:.3e}*(1 - {initial}/{case.damage.limit})*{pattern}"})


def time_to_reach(run: xr.Dataset, damage: float) -> float:
    """When the largest damage first has this value, or NaN."""
    times, history, rates = run.time.values, run.damage_max.values, run.damage_rate_max.values
    after = int(np.searchsorted(history, damage))
    if not 0 < after < len(times):
        return np.nan
    step = slice(after - 1, after + 1)
    between = np.linspace(times[after - 1], times[after], 200)
    return float(np.interp(damage, CubicHermiteSpline(times[step], history[step], rates[step])(between), between))
