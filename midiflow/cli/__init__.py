"""The command line: arguments, messages and exit codes."""

import gc
import os
import sys

# Modules and scores are many objects that live on, which the collector would keep scanning.
GC_THRESHOLDS = 200_000, 50, 100


def main() -> None:
    # We use no linear algebra, and starting its threads is a third of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(*GC_THRESHOLDS)
    try:
        from midiflow.cli.app import run

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or it scans them once more at exit
