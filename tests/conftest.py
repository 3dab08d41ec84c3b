import os

import pytest
from hypothesis import settings
from warm_gmsh import forker, warm_gmsh  # noqa: F401 (fixtures)

from kachanov.process import THREAD_VARIABLES

os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts compiles the package anew
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def form_cache(tmp_path_factory, worker_id):
    """All workers share one cache. Unless XDG_CACHE_HOME names one, it is new, and the forms are compiled too."""
    base = tmp_path_factory.getbasetemp()
    os.environ.setdefault("XDG_CACHE_HOME", str((base if worker_id == "master" else base.parent) / "cache"))


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
