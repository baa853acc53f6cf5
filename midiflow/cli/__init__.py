"""The command line: arguments, messages and exit codes."""

import os
import sys


def main() -> None:
    # We use no linear algebra, and starting its threads is a third of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from midiflow.cli.app import run

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
