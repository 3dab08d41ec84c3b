"""The runs of points."""

from kachanov.identification.runs.request import Outcome, Request
from kachanov.identification.runs.setups import Setup


def run_points(setups: list[Setup], requests: list[Request]) -> list[Outcome]:
    return []
