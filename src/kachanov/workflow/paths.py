"""Where results go. Each is a Snakemake pattern, and `.format` fills it."""

CHECK = "results/checks/{study}/{digest}.txt"
MESH = "results/meshes/{mesh}.npz"
RUN = "results/runs/{run}.nc"
SOLVE_LOG = "results/logs/solve/{run}.log"
ROUNDS = "results/rounds/{study}"
ERRORS = "results/studies/{study}/errors.nc"
RATES = "results/studies/{study}/rates.csv"
FINDINGS = "results/studies/{study}/findings.json"
FIGURE = "results/figures/{study}/{kind}.png"
FIGURE_KINDS = ("convergence", "history", "fields", "forces")
PORTRAIT_KIND = rf"(?!(?:{'|'.join(FIGURE_KINDS)})\.)[\w-]+"  # any other
HISTORY = "results/studies/{study}/history.csv"
SERIES = "results/fields/{study}.pvd"
SNAPSHOTS = "results/fields/{study}"
SWEEP = "results/studies/{case}/sweep.nc"
SWEEP_FIGURE = "results/figures/{case}/sweep.png"
COMPARISON = "results/figures/{comparison}.png"
FIT = "results/fits/{fit}"
FIT_FILES = ("parameters.csv", "predictions.csv", "residuals.csv", "covariance.csv", "report.html", "summary.txt")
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
