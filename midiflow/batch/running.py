"""One piece of work on each of many files: here, on an executor, or in processes that may die."""

import gc
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import Context
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, NoReturn, TypeVar

from attrs import Factory, frozen

from midiflow.bounds import current_limits, limits
from midiflow.errors import MidiflowError, MidiflowNotice, notify, quoted, reporting, warn
from midiflow.files import discard_drafts, read_input
from midiflow.formats.detect import detect
from midiflow.synth.finishing import Progress

if TYPE_CHECKING:
    from midiflow.formats.abc.fields import Tune
if TYPE_CHECKING:
    from concurrent.futures import Executor, Future
if TYPE_CHECKING:
    from concurrent.futures import Executor

    from midiflow.piece import Piece

_BOOK_SUFFIXES = (".abc", ".txt", "")


def tunes_in(path: Path, form: str | None, encoding: str | None) -> list["Tune"]:
    """The tunes of an ABC book. There are none in a file of one piece, or in one that fails."""
    if form != "abc" and (form or path.suffix.lower() not in _BOOK_SUFFIXES):
        return []
    from midiflow.formats.abc.fields import tunes_of_book

    try:
        if not path.is_file():  # a pipe can be read only once
            return []
        given = read_input(path)
        tunes = tunes_of_book(given.data, encoding)
        return tunes if tunes and (form or detect(given, encoding).name) == "abc" else []
    except (MidiflowError, OSError):
        return []


def tune_path(path: Path, label: str | None) -> Path:
    """What a tune of a book is called in reports and tables.

    >>> tune_path(Path("reels.abc"), "12").name
    'reels.abc#12'
    """
    return path if label is None else path.with_name(f"{path.name}#{label}")


T = TypeVar("T")
R = TypeVar("R")
# A task with its result, or with what kept it from having one. None while there is no news.
Results = Generator[tuple[T, R | Exception] | None, None, None]
_NEWS_SECONDS = 0.5


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_executor(
    work: Callable[[T], R], tasks: Iterable[T], executor: "Executor", at_once: int
) -> Results[T, R]:
    """If the executor breaks, as a process pool does when one worker dies, finish without it."""
    from concurrent.futures import BrokenExecutor
    from queue import Empty, SimpleQueue

    waiting, stranded, is_broken = deque(tasks), list[T](), False
    running: dict[Future[R], T] = {}
    finished: SimpleQueue[Future[R]] = SimpleQueue()
    try:
        while running or (waiting and not is_broken):
            try:
                while waiting and not is_broken and len(running) < at_once:
                    future = executor.submit(work, waiting[0])
                    running[future] = waiting.popleft()
                    future.add_done_callback(finished.put)
                future = finished.get(timeout=_NEWS_SECONDS)
            except BrokenExecutor:
                is_broken = True
                continue
            except Empty:
                yield None
                continue
            task = running.pop(future)
            try:
                yield task, future.result()
            except BrokenExecutor:
                is_broken = True
                stranded.append(task)
            except Exception as error:
                yield task, error
    finally:
        for future in running:
            future.cancel()
    if is_broken:
        notify("the executor broke; converting what is left on this machine")
        yield from in_processes(work, [*stranded, *waiting], min(at_once, usable_cores()))


def in_processes(work: Callable[[T], R], tasks: Iterable[T], jobs: int) -> Results[T, R]:
    """A task whose process dies gets one more try, since the cause may lie elsewhere.

    ProcessPoolExecutor would end all its workers when one dies, and cannot be stopped at once.
    """
    from multiprocessing.connection import wait

    waiting = deque((task, False) for task in tasks)
    workers: list[_Worker[T]] = []
    try:
        while True:
            while len(workers) < jobs and waiting:
                with _interrupts_held():
                    workers.append(_Worker(work))
                workers[-1].give(*waiting.popleft())
            if not (busy := {worker.pipe: worker for worker in workers if worker.is_busy}):
                return
            for pipe in wait(busy, _NEWS_SECONDS):
                worker = busy[pipe]
                task, result, worker.is_busy = worker.task, None, False
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    workers.remove(worker)
                    death = worker.stop()
                    if worker.is_retry:
                        yield task, MidiflowError(f"its worker died twice ({death})")
                    else:
                        waiting.appendleft((task, True))
                    continue
                if waiting:
                    worker.give(*waiting.popleft())
                yield task, result
            yield None
    finally:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.stop()


class _Worker(Generic[T]):
    def __init__(self, work: Callable[[T], object]) -> None:
        import multiprocessing

        # A fork has numpy loaded already, but is safe only without other threads,
        # among them those that `threading` did not start and does not count.
        can_fork = sys.platform == "linux" and len(sys._current_frames()) == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, other_end), daemon=True)
        self.process.start()
        other_end.close()
        self.is_busy = False

    def give(self, task: T, is_retry: bool) -> None:
        self.task, self.is_retry, self.is_busy = task, is_retry, True
        with suppress(OSError):  # if it is dead, reading from it will tell
            self.pipe.send(task)

    def stop(self) -> str:
        """Wait for the process to end, and say how it did."""
        self.process.join(1)
        self.process.kill()
        self.process.join()
        self.pipe.close()
        code = self.process.exitcode
        return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C must not reach a new worker before it has chosen to ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(work: Callable[[Any], object], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv()))


def _leave_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        _leave()


def _leave(*_: object) -> NoReturn:
    discard_drafts()
    os._exit(128 + signal.SIGTERM)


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
