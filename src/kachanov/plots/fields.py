"""Small maps of the displacement and the damage at several times."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import UNIFORM, last_valid, units_of
from kachanov.plots.labels import at_time, with_unit
from kachanov.plots.maps import Map, Scale
from kachanov.plots.style import WIDTH, blank, styled
from kachanov.plots.views import views_of

MOST_TIMES = 4
LEFT, RIGHT, BELOW, ABOVE = 0.55, 0.2, 1.0, 0.4  # inches around each map


@styled
def fields_figure(run: xr.Dataset, chosen: tuple[float, ...]) -> Figure:
    """A row for each chosen time that the run reached, and one for its end if it broke or none is chosen."""
    rows, view, units = _snapshots(run, chosen), views_of(run)[0].widened(3), units_of(run)
    columns = run.sizes["component"] + 1
    pitch = WIDTH / 3
    width = pitch - LEFT - RIGHT
    height = width * float(np.clip(view.slenderness, 0.15, 1.1))
    figure = blank(columns * pitch, len(rows) * (BELOW + height + ABOVE))
    # Against the whole run's largest, the displacement of a body at rest is round-off.
    largest = abs(run.displacement[_largest_snapshot(run)].values).max()
    for row, index in enumerate(reversed(rows)):
        t, damage = float(run.snapshot[index]), run.damage[index].values
        components = zip(run.component.values, run.displacement[index].values.T, strict=True)
        fields = {
            with_unit(f"u{name}", "length", units): (values, Scale.linear(values, largest, 2))
            for name, values in components
        }
        fields["d"] = (damage, Scale.of_damage(damage))
        bottom = row * (BELOW + height + ABOVE)
        for column, (name, (values, scale)) in enumerate(fields.items()):
            left = column * pitch + LEFT
            picture = Map(figure, view, (left, bottom + BELOW, width, height))
            picture.paint(values, scale, jumps=name == "d")
            scale.draw(figure, (left + 0.1, bottom + 0.38, width - 0.2, 0.12))
            remark = "(outside the model)" if name == "d" and t >= run.rupture_time else view.heading
            picture.axes.set_title(f"{name} {at_time(t, units)}\n{remark}".strip())
        if np.ptp(damage) > UNIFORM * damage.max():
            picture.ring(int(damage.argmax()))
    return figure


def _snapshots(run: xr.Dataset, chosen: tuple[float, ...]) -> list[int]:
    times = run.snapshot.values
    rows = sorted({int(abs(times - t).argmin()) for t in chosen if t <= times[-1] * (1 + 1e-12)})
    if not rows or np.isfinite(run.rupture_time):
        rows = sorted({*rows, last_valid(run), len(times) - 1})
    return [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, MOST_TIMES).round().astype(int))]


def _largest_snapshot(run: xr.Dataset) -> int:
    return int(np.interp(run.snapshot.values, run.time.values, run.displacement_h1.values).argmax())
