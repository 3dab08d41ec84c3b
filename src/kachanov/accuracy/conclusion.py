"""The last lines of a study in the terminal."""

from pathlib import Path

import numpy as np
import xarray as xr

from kachanov.accuracy.rounds import OF_DAMAGE
from kachanov.answer import assessed_lines, case_of, caveats, with_bar
from kachanov.fem.parallel import Ranks
from kachanov.verification.findings import Findings
from kachanov.verification.refined import analyse_run


def conclude(run: xr.Dataset, output: Path) -> Findings:
    """It ends with the answer."""
    _, findings = analyse_run(run)
    lines = caveats(run)
    if accuracy := findings.accuracy:
        lines.append(f"{accuracy.verdict}: {accuracy.reason or f'the accuracy of {100 * accuracy.asked:g} % is met'}")
        in_answer = ["rupture_time", "carried_share"] if case_of(run)["study"]["quantities"] else OF_DAMAGE
        for name in accuracy.quantities:
            if name not in in_answer and np.isfinite((bar := findings.error_bars[name]).value):
                lines.append(f"{name} = {with_bar(bar.value, bar.error_bar)} at t = {findings.at:.6g}")
    if Ranks().is_root:
        print(*lines, f"{output}: {findings.answer}", *assessed_lines(run), sep="\n", flush=True)
    return findings
