"""The product says when a result means little, and is silent when it means what it seems to."""

from pathlib import Path

import pytest
from helpers import CONFIG, ROLLERS, geometry, run, solve, solve_command, write_case

STEEL = {"young": 210_000, "poisson": 0.3}
PULLED = ROLLERS | {"top": {"traction": [0, 100]}}


def check(**changes):
    return run("kachanov", "check", write_case(**changes)).text


def test_plain_specimen_draws_no_remark():
    result = solve(material=STEEL, boundaries=PULLED)
    assert result.warnings == result.notes == ""


def test_modulus_in_gigapascals_is_named_by_check_and_once_by_solve():
    changes = {"material": STEEL | {"young": 210}, "boundaries": PULLED}
    assert "warning: material: strain reaches about 47.6 %" in check(**changes)
    assert solve(**changes).warnings.count("mixed units") == 1


def test_case_that_is_not_utf_8_says_how_it_was_read():
    path = write_case()
    path.write_bytes(path.read_bytes() + "description: Stahl bei 600 °C".encode("cp1252"))
    assert "note: not UTF-8, so read as Windows-1252" in run("kachanov", "check", path).text


def test_large_strain_that_only_the_solve_shows():
    result = solve(material=STEEL, damage=None, boundaries=ROLLERS, body_force=[0, 1e5])
    assert "mixed units" in result.warnings


def test_large_strain_that_is_meant_gets_a_note():
    result = solve()
    assert "beyond small strain" in result.notes and not result.warnings


@pytest.mark.parametrize(
    ("damage", "pressure", "noted"),
    [
        ({"coefficient": 1e-4}, 100, True),
        ({"rate": "1e-4*von_mises"}, 100, True),
        ({"coefficient": 1e-4}, -100, False),
        ({"rate": "1e-4*max(-hydrostatic, 0)"}, 100, False),
    ],
)
def test_hot_spot_in_compression(damage, pressure, noted):
    result = solve(material=STEEL, damage=damage, boundaries=ROLLERS | {"top": {"pressure": pressure}})
    assert ("under compression" in result.notes) == noted


def test_shear_is_no_compression():
    shear = {"right": {"traction": [100, 0]}, "top": {"pressure": 100}}
    result = solve(material=STEEL, damage={"coefficient": 1e-4}, boundaries=ROLLERS | shear)
    assert "under compression" not in result.notes


@pytest.mark.parametrize(("until", "noted"), [(4.75, True), (3.25, False)])
def test_compression_is_noted_only_where_it_did_most_of_the_damage(until, noted):
    """The rate hardly changes, so 9 or 6 of the 10 gains of damage come from compression."""
    result = solve(
        material=STEEL,
        damage={"rate": "1e-4*von_mises", "alpha": 0},
        boundaries=ROLLERS | {"top": {"pressure": f"where(t < {until}, 100, -100)"}},
    )
    assert ("under compression" in result.notes) == noted


@pytest.mark.parametrize(("pull", "warned"), [(0, False), (10, True)])
def test_point_support_warns_only_if_it_carries_load(pull, warned):
    Path("pin.geo").write_text((CONFIG / "geometry/omega0.geo").read_text() + 'Physical Point("pin") = {1};')
    supports = {"bottom": {"displacement": [None, 0]}, "pin": {"displacement": [0, 0]}}
    result = solve(
        mesh={"file": "pin.geo", "size": 0.25},
        material=STEEL,
        damage=None,
        boundaries=supports | {"top": {"traction": [pull, 100]}},
    )
    assert ("boundaries.pin: carries load" in result.warnings) == warned
    assert result.reaction_force[-1].sel(boundary="pin").values == pytest.approx([-pull, 0], abs=1e-6)


def test_single_solve_ends_with_its_answer_and_says_that_it_has_no_bar():
    write_case(material=STEEL, damage={"rate": "0.01*x*y", "alpha": 0}, boundaries=PULLED)
    text = run(*solve_command()).stdout
    assert "has no error bar" in text
    assert text.splitlines()[-1].endswith("no rupture by t = 5, max d = 0.05, near (1, 1)")


def test_check_gives_the_cost_of_the_finest_level():
    text = check(study={"levels": 4})
    assert "finest level (3): about 2,048 cells" in text and "warning" not in text
    assert "more memory than" in check(mesh=geometry("omega0", 1 / 38), method={"degree": 2}, study={"levels": 8})
