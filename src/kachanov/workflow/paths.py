"""Where results go. Each is a Snakemake pattern, and `.format` fills it."""

CHECK = "results/checks/{study}/{digest}.txt"
MESH = "results/meshes/{mesh}.npz"
CELL_COUNT = ".snakemake/cells/{geometry}.txt"
RUN = "results/runs/{run}.nc"
ERRORS = "results/studies/{study}/errors.nc"
RATES = "results/studies/{study}/rates.csv"
FINDINGS = "results/studies/{study}/findings.json"
FIGURE = "results/figures/{study}/{kind}.png"
FIGURE_KINDS = ("convergence", "history", "fields", "forces")
SERIES = "results/fields/{study}.pvd"
SWEEP = "results/studies/{case}/sweep.nc"
SWEEP_FIGURE = "results/figures/{case}/sweep.png"
COMPARISON = "results/figures/{comparison}.png"
SUMMARY = r"results(/summaries/[^/]+)?"


def summary_folder(target: str) -> str:
    return "results" if target == "all" else f"results/summaries/{target}"


def summary_target(folder: str) -> str:
    return "all" if folder == "results" else folder.rsplit("/", 1)[1]


def mesh_parts(mesh: str) -> tuple[str, int, int]:
    """The geometry, refinements and degree in a name like `omega0-…/2-P1`."""
    geometry, level = mesh.split("/")
    refinements, degree = level.split("-P")
    return geometry, int(refinements), int(degree)
