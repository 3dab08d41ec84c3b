"""What `adaptive` gains by choosing between explicit and implicit steps, on the creeping notched bar."""

import json
from collections.abc import Iterator

import xarray as xr
from measure import ROOT, alternate, measure

CASE = ROOT / "config" / "examples" / "creep-notched-bar.yaml"
RISING = {"law": None, "boundaries.end.traction": [0, "60*min(t/10, 1)"], "time.end": 100, "method.tolerance": 1e-3}
P91 = {"form": "liu-murakami", "A": 1.47e-29, "n": 10.147, "B": 2.73e-30, "chi": 10.949, "q": 6.35, "alpha": 0.47845}
LAWS = {
    "Kachanov-Rabotnov, to rupture": {},
    **{
        f"Norton + {k:g} max(stress - 130, 0)": RISING
        | {"creep.rate": f"1e-16*von_mises^5.5 + {k}*max(von_mises - 130, 0)"}
        for k in (0, 1e-4, 1e-2, 1)
    },
    "Liu-Murakami, to rupture": {"law": P91, "damage.limit": 0.99, "boundaries.end.traction": [0, 120]},
}


def choice_of_steps(repeats: int) -> Iterator[str]:
    yield "| law | `adaptive`: solves | time | `implicit`: solves | time | ratio |"
    yield "|---" * 6 + "|"
    for name, changes in LAWS.items():
        commands = [_command(integrator, changes) for integrator in ("adaptive", "implicit")]
        measure(commands[0])  # it warms the form cache
        chosen, forced = (timing.seconds for timing in alternate(commands, repeats))
        solves = [xr.load_dataset(command[-1]).equilibrium_solves for command in commands]
        yield f"| {name} | {solves[0]} | {chosen:.1f} s | {solves[1]} | {forced:.1f} s | {forced / chosen:.1f} |"


def _command(integrator: str, changes: dict) -> list:
    values = {"study": None, "mesh.size": 2, "method.integrator": integrator} | changes
    flags = [f"--set={key}={json.dumps(value)}" for key, value in values.items()]
    return ["kachanov", "solve", CASE, *flags, "-o", f"{integrator}.nc"]
