# The environment of `--sdm conda`. A Snakemake that has no kachanov beside it needs that to plan the jobs, too.

import ctypes
from importlib.util import find_spec

ENVIRONMENT = "../envs/kachanov.yaml"

if not find_spec("kachanov"):
    known = len(sys.path)
    sys.path.append(f"{workflow.basedir}/src")

    conda: ENVIRONMENT

    ctypes.CDLL(Path(sys.path[-1]).parents[1] / "libbasix.so")  # Basix finds it only beside its own Python
    os.environ.update(PYTHONPATH=os.pathsep.join(sys.path[known:]))  # for Gmsh, which runs in a process of its own
