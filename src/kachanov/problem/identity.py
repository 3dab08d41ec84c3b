"""Fingerprints of meshes and runs: equal fingerprints mean equal numbers."""

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.mesh.info import input_digests
from kachanov.provenance import SOLVER_CODE, code_digest, digest


def mesh_fingerprint(case: Case) -> str:
    """Covers the geometry's contents, the files it reads, its options and the meshing code."""
    try:
        digests = input_digests(case.mesh)
    except InputError as error:
        raise case.error("mesh.file", str(error)) from None
    return digest(digests, case.mesh.options, code_digest("mesh"))


def run_fingerprint(level: Level) -> str:
    """Covers all that a run's numbers depend on, and neither paths nor the description."""
    mesh = (mesh_fingerprint(level.case), level.refinements) if level.case.mesh else None
    return digest(level.inputs(), level.snapshots.tolist(), mesh, code_digest(*SOLVER_CODE))
