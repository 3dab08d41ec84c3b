"""What every entry point does around its work: one thread, one message, the right exit code."""

import atexit
import ctypes
import gc
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from kachanov.failures import KachanovError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# For glibc's mallopt: arrays of up to 32 MB come from the heap, and it keeps 256 MB that are free. By default, those of
# every stage go back to the system, and the next stage faults their pages in again.
MALLOC_OPTIONS = {-3: 32 << 20, -1: 256 << 20}


def prepare_process() -> None:
    """Call it before NumPy is imported."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))  # cores are used through jobs and ranks
    # Files are renamed into place once they are whole, so they need no locks, which some NFS mounts refuse.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"


def run_command(command: Callable[[], int | None]) -> int:
    """The exit code. Call it before NumPy is imported. Under MPI, a `KachanovError` must be raised on all ranks."""
    prepare_process()
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for option, value in MALLOC_OPTIONS.items():
            mallopt(option, value)
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # collecting the imported libraries at exit takes a fifth of a short job
    try:
        code = command() or 0
        sys.stdout.flush()
        return code
    except KachanovError as error:
        if not (world := _world()) or world.rank == 0:
            print(f"error: {error}", file=sys.stderr, flush=True)
        return error.exit_code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`. Python flushes again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except Exception as error:
        if isinstance(error, MemoryError):
            print("error: out of memory. Use a coarser mesh, or give the job more", file=sys.stderr)
        elif isinstance(error, OSError) and ".so" in str(error):
            libraries = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1"
            print(f"error: {error}. On Debian or Ubuntu: sudo apt-get install {libraries}", file=sys.stderr)
        else:
            traceback.print_exc()
        if (world := _world()) and world.size > 1:
            sys.stderr.flush()
            time.sleep(0.5)  # for the launcher to pass the message on
            world.Abort(1)  # the other ranks would wait for this one for ever
            os._exit(1)  # MPICH's abort can return, and the collective calls at exit must not follow
        return 1


def _world() -> Any:
    return getattr(sys.modules.get("mpi4py.MPI"), "COMM_WORLD", None)
