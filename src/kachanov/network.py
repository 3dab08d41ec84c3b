"""The network over which MPI ranks on different nodes talk.

Over UCX, MPICH 5.0.1 and 5.0.2 never finish a receive from any source whose message is already there, and MUMPS
then waits for ever. The builds of PyPI and conda-forge also have OFI, over which they do.
"""

import os
import shutil
import subprocess
import sysconfig


def choose_network() -> None:
    """Call it before MPI is imported. A choice that the user has made stays."""
    ranks, known_on_this_node = (int(os.environ.get(name, 1)) for name in ("PMI_SIZE", "MPI_LOCALNRANKS"))
    if ranks > known_on_this_node and {"ucx", "ofi"} <= _networks():
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")


def _networks() -> set[str]:
    """Those of the MPICH that was installed with this Python, if there is one."""
    if not (program := shutil.which("mpichversion", path=sysconfig.get_path("scripts"))):
        return set()
    device = subprocess.run([program, "--device"], capture_output=True, text=True).stdout  # ch4:ucx ofi
    return set(device.rpartition(":")[2].split())
