"""Whole processes beside the last release, so that a change cannot make them slower unseen."""

from benchmarks.measuring import COMPARISON, Rows, compared, processes
from benchmarks.pieces import Material
from benchmarks.unpacking import RELEASE, ROOT, has_release, python_with, unpack_release

# Each target is the least that the release's time divided by ours should be.
_PAGE_TARGET, _IMPORT_TARGET, _RENDER_TARGET = 1.4, 1.2, 1
_IMPORT_MEGABYTES = 200
_RUNS = 9


def rows(material: Material) -> Rows:
    yield (*COMPARISON, "Target")
    if not has_release():
        yield "All", "", RELEASE, "not in this copy's history", "", ""
        return
    trees = ROOT, unpack_release(material.scratch / "release")
    ours, release = ([*python_with(tree), "-m", "midiflow"] for tree in trees)

    def row(work: str, target: float, *arguments: object, most: int = 0) -> tuple[str, ...]:
        # The machine's speed drifts, so the two least times may be from unlike moments.
        commands = [*ours, *arguments], [*release, *arguments]
        pairs = [processes(*commands, runs=1) for _ in range(_RUNS)]
        new, old = sorted(pairs, key=lambda pair: pair[1].seconds / pair[0].seconds)[_RUNS // 2]
        peak = max(pair[0].megabytes for pair in pairs)
        is_met = old.seconds / new.seconds >= target and (not most or peak <= most)
        goal = f"{target}, in {most} MB" if most else str(target)
        return *compared(work, new, RELEASE, old), f"{goal}: {'met' if is_met else 'missed'}"

    song, big = material.song, material.big_song or material.longer_song()
    out = material.scratch / "out"
    yield row(f"MusicXML of `{song.name}`", _PAGE_TARGET, "export", song, "-o", f"{out}.musicxml")
    yield row(f"A PDF of `{song.name}`", _PAGE_TARGET, "sheet", song, "-o", f"{out}.pdf")
    yield row(
        f"Import `{big.name}`", _IMPORT_TARGET, "import", big, "-o", out, most=_IMPORT_MEGABYTES
    )
    for piece in (big, song, ROOT / "fixtures" / "ode_to_joy.dj.oz"):
        yield row(f"Render `{piece.name}`", _RENDER_TARGET, "render", piece, "-o", out)
