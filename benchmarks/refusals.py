"""What it costs to refuse an input that is past a limit."""

from benchmarks.hostile import HOSTILE
from benchmarks.measuring import MIDIFLOW, Rows, process
from benchmarks.pieces import Material


def rows(material: Material) -> Rows:
    costs = {}
    for name, (content, _) in HOSTILE.items():
        (path := material.scratch / name).write_bytes(content)
        costs[name] = process(MIDIFLOW, "render", path, "-o", "-", runs=1, exit_code=1)
    yield f"Of {len(costs)} inputs", "Input", "Cost of the whole process"
    slowest = max(costs, key=lambda name: costs[name].seconds)
    largest = max(costs, key=lambda name: costs[name].megabytes)
    yield "The slowest refusal", f"`{slowest}`", str(costs[slowest])
    yield "The largest", f"`{largest}`", str(costs[largest])
