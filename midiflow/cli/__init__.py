"""The command line: arguments, messages and exit codes."""

import gc
import io
import os
import signal
import sys

# Modules and scores are many objects that live on, which the collector would keep scanning.
GC_THRESHOLDS = 3_000_000, 50, 100


def main() -> None:
    # We use no linear algebra, and starting its threads is a third of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(*GC_THRESHOLDS)
    _replace_closed_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up too
    try:
        from midiflow.cli.app import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or it scans them once more at exit


def _replace_closed_streams() -> None:
    """Python has None for one. On its stand-in, reading or writing data fails as on any file."""
    for name, mode in (("stdin", "w"), ("stdout", "r"), ("stderr", "w")):
        if getattr(sys, name) is None:
            nothing = io.FileIO(os.devnull, mode)
            nothing.name = f"<{name}>"
            setattr(sys, name, io.TextIOWrapper(nothing, "utf-8", "replace"))
