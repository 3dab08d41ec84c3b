"""How the grips of a tensile test affect the recovery of g: python benchmarks/grips.py [FOLDER]

A square sheet is pulled at a steady rate by a traction, by Robin grips and by clamps, up to 90 % of its life.
The synthetic data come from a mesh with 16 times the fit's cells, and from the solver's own time steps.
FOLDER (results/grips) gets the three fits, grips.csv and grips.png.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

import kachanov
from kachanov.plots.style import COLOURS, log_axis, panels, save
from kachanov.report.spreadsheet import write_csv

HALF, YOUNG, RAMP = 10, 70000, 2  # mm, MPa, and MPa per hour in the undamaged sheet
BETA = YOUNG / (4 * HALF)  # over E and the side, about as in the paper's TC03S02
LAW = "1e-3 * sinh(lemaitre/100)^2"
GRIPS = {
    "traction": {"traction": [0, f"{RAMP}*t"]},
    "Robin grips": {"robin": {"beta": BETA, "displacement": [0, f"{RAMP * (HALF / YOUNG + 1 / BETA)}*t"]}},
    "clamps": {"displacement": [0, f"{RAMP * HALF / YOUNG}*t"]},
}
FRAMES, POINTS = 10, 12  # the latter along each side
CAMERA_NOISE, LOAD_CELL_NOISE = 5e-5, 2.0  # mm and N
USEFUL = 0.1  # the half width of a band
GEOMETRY = f"""// A quarter of the sheet, graded towards the corner of the grip.
Point(1) = {{0, 0, 0}}; Point(2) = {{{HALF}, 0, 0}};
Point(3) = {{{HALF}, {HALF}, 0, Mesh.MeshSizeMax / 10}}; Point(4) = {{0, {HALF}, 0}};
Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}};
Physical Curve("bottom") = {{1}}; Physical Curve("grip") = {{3}}; Physical Curve("left") = {{4}};
Physical Surface("sheet") = {{1}};
"""


def true_rate(stress: Any) -> Any:
    return 1e-3 * np.sinh(stress / 100) ** 2


def write_case(path: Path, grip: str, law: str, **more: Any) -> Path:
    """The length, 0.02 of the side, gives the clamped sheet a life that does not depend on the mesh."""
    case = {
        "mesh": {"file": "sheet.geo", "size": 3},
        "material": {"young": YOUNG, "poisson": 0.3, "plane": "stress"},
        "damage": {"rate": law, "alpha": 1, "length": 0.04 * HALF},
        "boundaries": {"left": {"symmetry": True}, "bottom": {"symmetry": True}, "grip": GRIPS[grip]},
        "time": {"end": 300},
        "method": {"degree": 2, "integrator": "adaptive"},
    }
    path.write_text(yaml.safe_dump(case | more, sort_keys=False))
    return path


def measure(folder: Path, grip: str, random: np.random.Generator) -> xr.Dataset:
    """Write what the camera and the load cell measure, and return the true run."""
    path = folder / "truth.yaml"
    life = float(kachanov.solve(kachanov.load_case(write_case(path, grip, LAW)), level=1).rupture_time)
    times = (0.9 * life * np.arange(1, FRAMES + 1) / FRAMES).round(1).tolist()
    grid = HALF * (np.arange(POINTS) + 0.5) / POINTS
    points = np.array([(x, y) for x in grid for y in grid])
    output = {"snapshots": times, "probes": {f"p{number}": point for number, point in enumerate(points.tolist())}}
    write_case(path, grip, LAW, time={"end": times[-1]}, output=output)
    run = kachanov.solve(kachanov.load_case(path), level=2)
    frames = run.sel(time=times, method="nearest")
    moved = random.normal(frames.probe_displacement.values.reshape(-1, 2), CAMERA_NOISE)
    field = np.column_stack([np.repeat(times, len(points)), np.tile(points, (FRAMES, 1)), moved])
    write_csv(pd.DataFrame(field, columns=["Hours", "X", "Y", "U", "V"]), folder / "synthetic-field.csv")
    force = random.normal(frames.reaction_force.sel(boundary="grip", component="y"), LOAD_CELL_NOISE)
    write_csv(pd.DataFrame({"Hours": times, "N": force}), folder / "synthetic-force.csv")
    return run


def recover(folder: Path, grip: str) -> pd.DataFrame:
    write_case(folder / "sheet.yaml", grip, "1e-5 * lemaitre")
    shared = {"case": "sheet.yaml", "time": "Hours", "specimen": {"value": "sheet"}}
    camera = {"file": "synthetic-field.csv", "at": ["X", "Y"], "measured": {"displacement": ["U", "V"]}}
    experiments = {"camera": shared | camera | {"noise": CAMERA_NOISE}}
    if grip != "traction":  # where the force is the load itself
        load_cell = {"file": "synthetic-force.csv", "measured": {"reaction_force[grip, y]": "N"}}
        experiments["load cell"] = shared | load_cell | {"noise": LOAD_CELL_NOISE}
    document = {"description": f"Synthetic, with {grip}", "unknowns": {"damage.rate": {"of": "lemaitre"}}}
    (folder / "fit.yaml").write_text(yaml.safe_dump(document | {"experiments": experiments}, sort_keys=False))
    return kachanov.fit(folder / "fit.yaml", folder / "fit").law


def summary(grip: str, run: xr.Dataset, law: pd.DataFrame) -> dict[str, Any]:
    truth, half_width = true_rate(law.stress), (law.high - law.low) / law.rate / 2
    useful = law.stress[half_width < USEFUL]
    return {
        "grips": grip,
        "hours": float(run.time[-1]),
        "damage_in_the_middle": float(run.probe_damage[-1, 0]),
        "damage_max": float(run.damage_max[-1]),
        "reached_from": law.stress.min(),
        "reached_to": law.stress.max(),
        "within_10_percent_from": useful.min(),
        "within_10_percent_to": useful.max(),
        "narrowest_band": half_width.min(),
        "largest_mesh_shift": (abs(law.mesh_shift) / law.rate).max(),
        "share_in_band": truth.between(law.low, law.high).mean(),
    }


def draw(runs: dict[str, xr.Dataset], laws: dict[str, pd.DataFrame], path: Path) -> None:
    figure, (maps, bands) = panels(2, len(GRIPS), height=2.3)
    stresses = pd.concat(laws.values()).stress
    largest = max(float(run.damage_max[-1]) for run in runs.values())
    for grip, above, below in zip(GRIPS, maps, bands, strict=True):
        run, law = runs[grip], laws[grip]
        corners = run.triangles.values[:, :3]
        shades = above.tripcolor(*run.points.values.T, corners, run.damage[-1], shading="gouraud", vmin=0, vmax=largest)
        above.set(title=f"{grip}, at {float(run.time[-1]):.0f} h", aspect="equal", xticks=[], yticks=[])
        rate, low, high = (100 * (law[column] / true_rate(law.stress) - 1) for column in ("rate", "low", "high"))
        below.fill_between(law.stress, low, high, color=COLOURS[0], alpha=0.25, linewidth=0, label="95 % band")
        below.plot(law.stress, rate, color=COLOURS[0], label="recovered")
        below.axhline(0, color=COLOURS[1], linestyle="--", linewidth=1, label="true")
        log_axis(below.xaxis, [50, 100, 200, 300])
        below.set(xlabel="effective stress σ* (MPa)", xlim=(stresses.min(), stresses.max()), ylim=(-40, 40))
    figure.colorbar(shades, ax=maps[-1], label="d in a quarter of the sheet")
    bands[0].set_ylabel("error in g (%)")
    figure.legend(*bands[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    save(figure, path)


def main(output: Path) -> None:
    runs, laws = {}, {}
    for grip in GRIPS:
        folder = output / grip.split()[0].lower()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "sheet.geo").write_text(GEOMETRY)
        runs[grip] = measure(folder, grip, np.random.default_rng(0))
        laws[grip] = recover(folder, grip)
    table = pd.DataFrame([summary(grip, runs[grip], laws[grip]) for grip in GRIPS])
    write_csv(table, output / "grips.csv")
    draw(runs, laws, output / "grips.png")
    print(table.set_index("grips").T.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results/grips"))
