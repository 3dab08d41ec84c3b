"""A solid's checkpoint of the third release holds creep strain at quadrature points that have moved since."""

import shutil

import basix
import numpy as np
import xarray as xr
from helpers import ROOT, run

from kachanov.fem.quadrature import INSIDE, ON_EDGES, moved_inside

# The two rules differ in these 138 curved cells, whose own error is some per cent.
CLOSE = {"displacement": 1e-4, "damage": 3e-3, "stress": 3e-3, "creep_strain": 3e-3}


def test_checkpoint_is_confirmed_and_resumed_on_two_ranks():
    shutil.copytree(ROOT / "tests" / "release" / "solid", ".", dirs_exist_ok=True)
    run("mpiexec", "-n", 2, "kachanov", "solve", "kept.yaml", "-o", "new.nc", "--resume", "half.nc.checkpoint")
    new, old = xr.load_dataset("new.nc"), xr.load_dataset("run.nc")
    assert "resumed from half.nc.checkpoint at t = 100" in new.notes and "inside the cells" in new.notes
    for name, close in CLOSE.items():
        np.testing.assert_allclose(
            new[name][-1], old[name][-1], 0, close * abs(old[name][-1].values).max(), err_msg=name
        )


def test_moved_values_keep_their_moments_up_to_the_second():
    (before, weights), (after, new_weights) = (rule.on(basix.CellType.tetrahedron) for rule in (ON_EDGES, INSIDE))
    values = np.random.default_rng(0).random((5, len(weights)))
    for powers in ([0, 0, 0], [1, 0, 0], [0, 1, 1], [0, 0, 2]):
        old, new = weights * (before**powers).prod(axis=1), new_weights * (after**powers).prod(axis=1)
        np.testing.assert_allclose(moved_inside(values) @ new, values @ old, rtol=1e-12)
