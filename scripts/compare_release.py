"""List the files whose outputs are not what the last release gives.

Run it from the top of a clone: `python -m scripts.compare_release FOLDER...`
"""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import click

from benchmarks.unpacking import RELEASE, python_with, unpack_release
from scripts.fingerprints import ASPECTS, REFUSED, digest, fingerprints

WORKER = Path(__file__).with_name("fingerprints.py")


class Release(NamedTuple):
    tree: Path
    cache: Path

    def entry(self, path: Path, aspect: str) -> Path:
        """The file that holds the release's result; a changed input gets another."""
        key = digest(RELEASE.encode() + bytes(path) + path.read_bytes())
        return self.cache / f"{path.name}.{key}.{aspect}"

    def fill(self, paths: Sequence[Path], aspects: Sequence[str]) -> None:
        """Have the release work out whatever the cache lacks."""
        jobs = {}
        for path in paths:
            entries = {aspect: self.entry(path, aspect) for aspect in aspects}
            jobs[str(path)] = {key: str(file) for key, file in entries.items() if not file.exists()}
        command = [*python_with(self.tree), str(WORKER)]
        subprocess.run(command, input=json.dumps(jobs), text=True, check=True)

    def results(self, path: Path, aspects: Sequence[str]) -> dict[str, str]:
        """Those of the aspects that the release does not refuse."""
        found = {aspect: self.entry(path, aspect).read_bytes().decode() for aspect in aspects}
        return {aspect: text for aspect, text in found.items() if not text.startswith(REFUSED)}

    def imports(self, paths: Sequence[Path]) -> list[Path]:
        """The scores that the release writes for these files."""
        self.fill(paths, ["score"])
        return [self.entry(path, "score") for path in paths if self.results(path, ["score"])]


def files_in(inputs: Sequence[Path]) -> list[Path]:
    found = [path for top in inputs for path in (top, *sorted(top.rglob("*")))]
    return [path for path in found if path.is_file()]


def differences(path: Path, expected: dict[str, str]) -> Iterator[str]:
    for aspect, ours in zip(expected, fingerprints(path, list(expected)), strict=True):
        pairs = zip_longest(expected[aspect].splitlines(), ours.splitlines(), fillvalue="")
        for number, (old, new) in enumerate(pairs, 1):
            if old != new:
                yield f"{path}: {aspect}, line {number}: {old.strip()} -> {new.strip()}"
                break


@click.command(help=__doc__)
@click.argument(
    "inputs", nargs=-1, required=True, type=click.Path(True, resolve_path=True, path_type=Path)
)
@click.option(
    "--cache",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    help="A folder that keeps the release's results for the next run.",
)
@click.option("--only", type=click.Choice(list(ASPECTS)), multiple=True, help="What to compare.")
@click.option("--imports", is_flag=True, help="Compare on the release's import of each file.")
def main(inputs: Sequence[Path], cache: Path | None, only: Sequence[str], imports: bool) -> None:
    aspects, compared, different = only or list(ASPECTS), 0, 0
    with TemporaryDirectory() as scratch:
        release = Release(unpack_release(Path(scratch, "release")), cache or Path(scratch))
        release.cache.mkdir(parents=True, exist_ok=True)
        paths = release.imports(files_in(inputs)) if imports else files_in(inputs)
        release.fill(paths, aspects)
        for path in paths:
            expected = release.results(path, aspects)
            lines = list(differences(path, expected))
            compared += bool(expected)
            different += bool(lines)
            for line in lines:
                print(line, flush=True)
    print(
        f"{compared} compared, {different} differ, {len(paths) - compared} refused by the release"
    )
    sys.exit(bool(different) or not compared)


if __name__ == "__main__":
    main()
