"""The numbers that claims are held against, on runs that are small enough to work out by hand."""

import numpy as np
import pytest
import xarray as xr

from kachanov.verification.measures import study_measures

# A rectangle of 4 by 3, whose diagonal is 5, with a node in the middle of each long side.
POINTS = np.array([[1.0, 2], [3, 2], [5, 2], [1, 5], [3, 5], [5, 5]])
QUANTITIES = xr.Dataset(
    {"value": (("quantity", "level"), [[500, 200, 150], [1, 10, 30]])},
    {"quantity": ["rupture_time", "equivalent_stress_max"]},
)


def level(h, points=POINTS):
    """Stretched about its middle, x = 3, and lifted by 4. At the end, one corner is lifted by 1 more."""
    displacement = np.array([np.column_stack([points[:, 0] - 3, np.full(6, 4.0)])] * 3)
    displacement[-1, 0, 1] += 1
    damage = [[0, 0, 0, 0, 0, 0], [0.1, 0.1, 0.1, 0.1, 0.2, 0.7], [0.3, 0.3, 0.3, 0.3, 0.6, 0.45]]
    variables = {
        "points": (("node", "component"), points),
        "displacement": (("snapshot", "node", "component"), displacement),
        "damage": (("snapshot", "node"), damage),
        "displacement_h1": ("time", [0, 7, 8]),
    }
    return xr.Dataset(variables, attrs={"h": h})


def test_measures_of_a_study():
    measures = study_measures([level(20), level(9), level(1)], QUANTITIES, {})
    assert {name: value for name, value in measures.items() if not name.startswith("order")} == pytest.approx(
        {
            "damage_max": 0.6,
            "displacement_h1": 8,
            "damage_spread": 0.7 - 0.1,
            "damage_decrease": 0.7 - 0.45,
            "asymmetry": 1 / 5,
            "peak_from_corner": 2 / 5,
            "stress_growth": 1 / 2,  # 3 times the stress at a ninth of h
            "rupture_time": 150,
            "rupture_change": -1 / 4,
        }
    )


@pytest.mark.parametrize(("levels", "known"), [(1, False), (2, True)])
def test_changes_need_two_levels(levels, known):
    measures = study_measures([level(9), level(1)][:levels], QUANTITIES.isel(level=slice(levels)), {})
    assert np.isfinite(measures["stress_growth"]) == np.isfinite(measures["rupture_change"]) == known


def test_mesh_without_a_mirror_image_has_no_asymmetry():
    skewed = POINTS + np.outer(np.arange(6) == 1, [0.5, 0])
    assert np.isnan(study_measures([level(1, skewed)], QUANTITIES, {})["asymmetry"])
