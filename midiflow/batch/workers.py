"""Running one function on many tasks, in processes that may die."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from midiflow.errors import MidiflowError, notify
from midiflow.files import discard_drafts

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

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
