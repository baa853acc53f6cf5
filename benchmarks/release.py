"""Whole processes beside the last release, so that a change cannot make them slower unseen."""

from benchmarks.measuring import COMPARISON, Rows, compared, process, processes
from benchmarks.pieces import Material
from benchmarks.unpacking import RELEASE, ROOT, has_release, python_with, unpack_release

# Each target is the least that the release's time divided by ours should be.
_EXPORT_TARGET, _IMPORT_TARGET, _RENDER_TARGET = 3, 1.5, 1
_IMPORT_MEGABYTES = 200


def rows(material: Material) -> Rows:
    yield (*COMPARISON, "Target")
    if not has_release():
        yield "All", "", RELEASE, "not in this copy's history", "", ""
        return
    trees = ROOT, unpack_release(material.scratch / "release")
    ours, release = ([*python_with(tree), "-m", "midiflow"] for tree in trees)

    def row(work: str, arguments: list[object], target: float, most: int = 0) -> tuple[str, ...]:
        new, old = processes([*ours, *arguments], [*release, *arguments])
        is_met = old.seconds / new.seconds >= target and (not most or new.megabytes <= most)
        goal = f"{target}, in {most} MB" if most else str(target)
        return *compared(work, new, RELEASE, old), f"{goal}: {'met' if is_met else 'missed'}"

    big, out = material.big_song or material.longer_song(), material.scratch / "out"
    score = material.scratch / "released.dj.oz"
    process(*release, "import", big, "-o", score, runs=1)
    yield row(
        f"Export the release's import of `{big.name}`", ["export", score, "-o", out], _EXPORT_TARGET
    )
    yield row("Import that file", ["import", big, "-o", out], _IMPORT_TARGET, _IMPORT_MEGABYTES)
    for song in (big, material.song, ROOT / "fixtures" / "ode_to_joy.dj.oz"):
        yield row(f"Render `{song.name}`", ["render", song, "-o", out], _RENDER_TARGET)
