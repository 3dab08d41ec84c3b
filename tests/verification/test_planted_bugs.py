"""Each bug is planted in a copy of the source, and must turn a verdict of a shipped study to fail."""

import re
import sys
from importlib import import_module

import pytest
from creep_helpers import STEEL, block
from helpers import CONFIG, ROOT, copy_package

# bug: (study, file, right, wrong)
BUGS = {
    "no (1 - d) in the stiffness": ("manufactured", "fem/stiffness.py", "(1 - damage)", "(1 - 0 * damage)"),
    "lambda and mu swapped": ("manufactured", "problem/material/constitutive.py", "return lam, mu", "return mu, lam"),
    "wrong Robin sign": ("manufactured", "fem/part.py", "load + self.beta", "load - self.beta"),
    "no sigma_zz": ("quadratic", "physics/body.py", "stress[2] = lam * modes[0]", "stress[2] = 0"),
    "nominal for effective stress": (
        "manufactured",
        "physics/damage.py",
        'at["lemaitre"] **',
        '((1 - at["d"]) * at["lemaitre"]) **',
    ),
    "alpha ignored": (
        "manufactured-graded",
        "physics/damage.py",
        '** at["damage.alpha"]',
        "",
    ),
    "time step dropped": ("TC01S01", "solver/stepping/fixed.py", "+ dt * state.rates", "+ state.rates"),
    "wrong boundary loaded": (
        "TC01S01",
        "problem/boundary/parts.py",
        "groups = find_boundaries(case, mesh)",
        "groups = dict(zip(case.boundaries, [*find_boundaries(case, mesh).values()][::-1]))",
    ),
    "plane strain moduli in plane stress": (
        "manufactured-graded",
        "physics/elasticity.py",
        "2 * lam * mu / (lam + 2 * mu)",
        "lam",
    ),
    "shear counted once": ("quadratic", "physics/elasticity.py", "3 * np.einsum(", "1.5 * np.einsum("),
    "loads from the start of the step": (
        "one-step",
        "solver/stepping/fixed.py",
        "Outcome(self._model.state(stop, values))",
        "Outcome(__import__('dataclasses').replace(self._model.state(state.t, values), t=stop))",
    ),
    "inward normal": ("manufactured-curved", "mesh/element.py", "normal / size", "-normal / size"),
    "no hoop strain": ("manufactured-revolved", "physics/body.py", "row[2, 0] = weight", "row[2, 0] = 0"),
    "no 2 pi x": ("manufactured-revolved", "physics/body.py", "2 * np.pi * points[0]", "1 + 0 * points[0]"),
    "no shear yz in the stress": (
        "quadratic-solid",
        "physics/body.py",
        "zip(self.modes[1:], modes[1:], strict=True)",
        "[pair for pair in zip(self.modes[1:], modes[1:]) if 'yz' not in pair[0].weights]",
    ),
    "half of shear yz in the strain": (
        "quadratic-solid",
        "physics/body.py",
        'Mode({"yz": 1})',
        'Mode({"yz": 1}, share=1 / 2)',
    ),
    "length not squared": ("mollifier", "fem/forms.py", "length**2, winding**2", "length, winding**2"),
    "strain smoothed across a joint": (
        "regions",
        "fem/projection.py",
        "length, subdomain.mask, winding)",
        "length, subdomain.mask | True, winding)",
    ),
    "flow without 3/2": ("creep-time", "physics/creep.py", '1.5 * at["fluidity"]', 'at["fluidity"]'),
    "flow along the stress": ("creep-time", "physics/creep.py", "rate[:3] -= spherical", "pass"),
    "creep shear counted once": ("creep-time", "physics/body.py", "weights * (2 - self.identity)", "np.array(weights)"),
    "strain hardening without m + 1": ("creep-time", "physics/creep.py", '(m + 1) * at["creep', 'at["creep'),
    "no creep along z": ("creep-space", "physics/creep.py", "rate[:3] -= spherical", "rate[:2] -= spherical"),
    "moduli frozen at the start": ("creep-heat", "solver/models/structure.py", "= self.problem.keeps_moduli", "= True"),
}


def verdicts(study):
    kachanov, analysis = import_module("kachanov"), import_module("kachanov.verification.study")
    case = kachanov.load_case(next(CONFIG.glob(f"*/{study}.yaml")))
    _, findings = analysis.analyse(case, [kachanov.solve(case, level) for level in range(case.study.levels)])
    return [rate.verdict for rate in findings.rates.values()]


@pytest.fixture
def plant(monkeypatch):
    """Puts an edited copy in the package's place. The libraries stay imported, which saves most of a test's time."""

    def take_out():
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "kachanov"}

    def with_edit(*edits):
        source = copy_package(edits)["PYTHONPATH"]
        monkeypatch.setenv("PYTHONPATH", source)
        monkeypatch.syspath_prepend(source)
        assert import_module("kachanov").__file__.startswith(source)

    original = take_out()
    yield with_edit
    take_out()
    sys.modules.update(original)


@pytest.mark.parametrize("study", sorted({study for study, *_ in BUGS.values()}))
def test_study_passes_without_a_bug(study):
    assert verdicts(study) == ["pass"] * 3


@pytest.mark.parametrize("bug", BUGS)
def test_bug_is_caught(bug, plant):
    study, *edit = BUGS[bug]
    plant(edit)
    assert "fail" in verdicts(study)


def test_law_is_added_as_the_manual_says(plant):
    """(1 - φ)⁻³ = 1 + K t, so with n = 3 and no damage the creep rate grows evenly."""
    code = re.search(r"```python\n(AGEING.*?)```", (ROOT / "docs" / "contributing.md").read_text(), re.DOTALL)[1]
    last, constant = "_liu_murakami_damage),\n}\n", "    q: Constant | None = None\n"
    plant(
        ("physics/published.py", last, last + code), ("case/laws.py", constant, constant + constant.replace("q", "K"))
    )
    kachanov, law = import_module("kachanov"), STEEL | {"form": "ageing", "A": 1e-12, "n": 3, "B": 0, "K": 0.02}
    run = kachanov.solve(kachanov.load_case(block("stress", top={"traction": [0, 100]}, law=law, time={"end": 100})))
    assert run.creep_strain_max[-1] == pytest.approx(1e-6 * (100 + 0.01 * 100**2), rel=1e-4)
