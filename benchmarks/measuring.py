"""The time and memory of a process or a call, and how they are shown."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

Rows = Iterator[tuple[str, ...]]  # the first is the heading
MIDIFLOW = Path(sys.executable).with_name("midiflow")
RUNS = 5

# A child's peak memory starts at its parent's, so a small process starts it.
_LAUNCHER = """
import os, sys, time
silence = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
began = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=silence)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - began, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""
_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0

    def __str__(self) -> str:
        time = f"{self.seconds:.2f} s" if self.seconds >= 0.1 else f"{self.seconds * 1000:.1f} ms"
        return f"{time}, {self.megabytes:.0f} MB" if self.megabytes else time


def _run(command: Sequence[object], exit_code: int) -> Cost:
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    seconds, peak, code = subprocess.check_output(launch, text=True).split()
    if int(code) != exit_code:
        raise RuntimeError(f"exit code {code}: {' '.join(map(str, command))}")
    return Cost(float(seconds), int(peak) * _BYTES_A_UNIT / 1e6)


def processes(*commands: Sequence[object], runs: int = RUNS, exit_code: int = 0) -> list[Cost]:
    """The least wall time and the highest peak memory of each.

    They take turns, so that a machine whose speed drifts treats them alike.
    """
    rounds = [[_run(command, exit_code) for command in commands] for _ in range(runs)]
    return [
        Cost(min(costs).seconds, max(cost.megabytes for cost in costs))
        for costs in zip(*rounds, strict=True)
    ]


def process(*command: object, runs: int = RUNS, exit_code: int = 0) -> Cost:
    return processes(command, runs=runs, exit_code=exit_code)[0]


def script(code: str, *arguments: object, runs: int = RUNS) -> Cost:
    return process(sys.executable, "-c", code, *arguments, runs=runs)


def call(function: Callable[[], object], runs: int = RUNS) -> Cost:
    """The least time of a few calls."""
    times = []
    for _ in range(runs):
        began = perf_counter()
        function()
        times.append(perf_counter() - began)
    return Cost(min(times))


COMPARISON = ("Work", "midiflow", "Peer", "Peer's cost", "Peer's time ÷ ours")


def compared(work: str, ours: Cost, peer: str = "", theirs: Cost | None = None) -> tuple[str, ...]:
    if theirs is None:
        return work, str(ours), peer, "not installed" if peer else "", ""
    ratio = theirs.seconds / ours.seconds
    return work, str(ours), peer, str(theirs), f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:.3g}"
