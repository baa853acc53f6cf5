"""One piece of work on each of many files: here, in processes or on an executor."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from contextvars import Context
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from attrs import Factory, frozen

from midiflow.batch.books import tune_path
from midiflow.batch.workers import Results, in_processes, on_executor
from midiflow.bounds import current_limits, limits
from midiflow.errors import MidiflowError, MidiflowNotice, notify, quoted, reporting, warn
from midiflow.synth.peak import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from midiflow.piece import Piece

_ON_EXECUTOR_AT_ONCE = 256
# What a file costs whatever its size, in bytes.
_LEAST_WORK = 2000


class Task(NamedTuple):
    source: Path
    size: int
    target: Path | None = None
    tune: str | None = None  # which of a book's

    @property
    def name(self) -> Path:
        return tune_path(self.source, self.tune)

    def load(self, reading: Mapping[str, Any]) -> "Piece":
        from midiflow.piece import load

        if self.tune is None:
            return load(self.source, **reading)
        piece = load(self.source, **{**reading, "tune": self.tune})
        piece.name = str(self.name)
        return piece


class Outcome(NamedTuple):
    value: Any = None
    failure: str | None = None
    warnings: Sequence[tuple[str, str, bool]] = ()  # where, what, and whether it is only a notice


class Workforce(NamedTuple):
    """An executor, else so many processes, else this one."""

    executor: "Executor | None" = None
    jobs: int | None = None

    def check(self) -> "Workforce":
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < 1):
            raise MidiflowError(f"jobs must be a whole number from 1, not {quoted(self.jobs)}")
        return self


@frozen
class _Attempt:
    """All that a worker needs besides its task: context variables do not reach it."""

    work: Callable[[Task], Any]
    strict: bool
    limits: Mapping[str, float]
    base: Path  # what relative paths start from
    # Dask would take an equal call for one that it has made, and not make it again.
    run: bytes = Factory(lambda: os.urandom(8))

    def __call__(self, task: Task) -> Outcome:
        target = task.target and self.base / task.target
        # A fork and a direct call would otherwise add to the caller's warnings as well.
        outcome = Context().run(
            self._tried, task._replace(source=self.base / task.source, target=target)
        )
        gc.collect(0)  # the command collects seldom, and a few objects can hold a large song
        return outcome

    def _tried(self, task: Task) -> Outcome:
        value = failure = None
        name = str(task.name)
        with limits(**self.limits), reporting(name, strict=self.strict, quiet=True) as log:
            try:
                value = self.work(task)
            except Exception as error:
                failure = _described(error, task.name)
        said = [(str(w.place or w.file), w.message, isinstance(w, MidiflowNotice)) for w in log]
        return Outcome(value, failure, said)


def outcomes(
    work: Callable[[Task], Any],
    tasks: list[Task],
    workforce: Workforce,
    strict: bool,
    progress: Progress,
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Their warnings are passed on."""
    done, total = 0, sum(task.size + _LEAST_WORK for task in tasks)
    with closing(_results(work, tasks, workforce, strict)) as results:
        for result in results:
            if result is not None:
                task, outcome = result
                if isinstance(outcome, Exception):
                    outcome = Outcome(failure=_described(outcome, task.name))
                for where, message, is_notice in outcome.warnings:
                    with reporting(where):
                        (notify if is_notice else warn)(message)
                done += task.size + _LEAST_WORK
                yield task, outcome
            progress(done / total)


def in_order(
    tasks: list[Task], finished: Iterator[tuple[Task, Outcome]]
) -> Iterator[tuple[Task, Outcome]]:
    """Outcomes in the order of their tasks, so that a result does not depend on timing."""
    early: dict[Task, Outcome] = {}
    for task in tasks:
        while task not in early:
            early.update([next(finished)])
        yield task, early.pop(task)


def _results(
    work: Callable[[Task], Any], tasks: list[Task], workforce: Workforce, strict: bool
) -> Results[Task, Outcome]:
    executor, jobs = workforce
    attempt = _Attempt(work, strict, dict(current_limits()), Path.cwd() if executor else Path())
    if executor is not None:
        return on_executor(attempt, tasks, executor, jobs or _ON_EXECUTOR_AT_ONCE)
    if jobs is not None:
        return in_processes(attempt, tasks, jobs)
    return ((task, attempt(task)) for task in tasks)


def _described(error: Exception, source: Path) -> str:
    """A message that starts with the input's name."""
    name = str(source)
    if isinstance(error, MemoryError):
        error = MidiflowError("out of memory; `limits()` can refuse such input sooner")
    elif not isinstance(error, MidiflowError):
        error = MidiflowError(f"unexpected {type(error).__name__}: {error}")
    elif error.file not in (None, name) and not error.place:
        error = MidiflowError(f"{error.file}: {error.message}")
    error.file = name
    return str(error)
