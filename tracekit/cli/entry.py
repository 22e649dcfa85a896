"""Turns errors into one message and an exit status."""

import ctypes
import gc
import io
import logging
import os
import signal
import sys
from contextlib import suppress

from ..core.errors import TracekitError
from .app import app_for
from .console import abandon, say

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class _Terminated(BaseException):
    """Unwinds the command, so that it removes its scratch files."""


def _terminate(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second signal must not cut the clean-up short.
    raise _Terminated(number)


def _keep_freed_memory() -> None:
    """The allocators would hand each freed batch back to the system, and then fault in fresh pages for the next.

    With one arena, what one thread frees is there for the others.
    """
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,dirty_decay_ms:5000")  # Polars' own allocator.
    with suppress(OSError, AttributeError, TypeError):
        set_option = ctypes.CDLL(None).mallopt
        set_option(_TRIM_THRESHOLD, 128 << 20)
        set_option(_MMAP_THRESHOLD, 32 << 20)
        set_option(_ARENA_MAX, 1)


def main() -> None:
    for number in (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _terminate)
    # Importing numba and Polars makes objects by the hundred thousand, and next to no garbage.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads spin when they start, and nothing here needs them.
    _keep_freed_memory()
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # Meant for another program: these kernels cannot run as Python.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("tracekit")
    logger.handlers, logger.propagate = [_Warnings()], False
    for chatty in ("distributed.client", "distributed.batched"):  # Tracebacks, for what is said here in a line.
        logging.getLogger(chatty).addFilter(lambda _: False)
    try:
        app_for("".join(sys.argv[1:2]))(prog_name="tracekit")
    except TracekitError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        if sys.stdout:
            abandon(sys.stdout)
        say(f"Error: {error}. Check the disk, and where the output goes.")
        sys.exit(2)
    except MemoryError:
        say("Error: there is not enough memory for this. Use fewer objects, or fewer --jobs.")
        sys.exit(2)
    except _Terminated as end:
        signal.signal(end.args[0], signal.SIG_DFL)
        signal.raise_signal(end.args[0])  # So that the parent sees what ended it.
    except SystemExit as end:
        if end.code != 130:
            raise
        say("Interrupted. A sweep with -o goes on from its finished simulations when it is run again.")
        os._exit(130)  # Without waiting for a thread that is compiling.
    finally:
        gc.freeze()  # Spares a last collection of them all.
