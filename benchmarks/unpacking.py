"""The last release, unpacked from git so that it runs beside the working copy."""

import compileall
import subprocess
import sys
from pathlib import Path

RELEASE = "5cb9b9c"
ROOT = Path(__file__).parents[1]


def unpack_release(folder: Path) -> Path:
    """Put the release's files in a new folder, compiled as pip would leave them."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    compileall.compile_dir(folder / "midiflow", quiet=1)
    return folder


def has_release() -> bool:
    """A shallow clone lacks it, and so does a copy without git."""
    command = ["git", "-C", str(ROOT), "cat-file", "-e", RELEASE]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def python_with(tree: Path) -> list[str]:
    """The start of a command whose `midiflow` is that of a tree, whichever is installed."""
    return ["env", f"PYTHONPATH={tree}", sys.executable, "-P"]
