"""Standard output for data; standard error for all else."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from time import monotonic

from midiflow.errors import printable, with_flags

# Quick work gets no bar, and does not pay for importing one.
_PATIENCE_SECONDS = 0.5


def say(text: str) -> None:
    print(with_flags(text), file=sys.stderr)


def emit(data: str | bytes) -> None:
    """Write data, in UTF-8 whatever the terminal."""
    from midiflow.files import whole_output

    with whole_output(sys.stdout.buffer) as file:
        file.write(data.encode(errors="replace") if isinstance(data, str) else data)


@contextmanager
def native_noise_dropped() -> Iterator[None]:
    """Discard what C libraries such as ALSA write to standard error. Python's text still shows."""
    sys.stderr.flush()
    with (
        os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace") as real,
        open(os.devnull, "wb") as nowhere,  # noqa: PTH123
        redirect_stderr(real),
    ):
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(real.fileno(), 2)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A function to tell the share that is done, which a terminal shows as a bar."""
    began, is_terminal = monotonic(), sys.stderr.isatty()
    show: Callable[[float], None] | None = None

    def report(share: float) -> None:
        nonlocal show
        if show is None and is_terminal and monotonic() - began > _PATIENCE_SECONDS:
            show = _started_bar(title, stack)
        if show:
            show(share)

    with ExitStack() as stack:
        yield report


def _started_bar(title: str, stack: ExitStack) -> Callable[[float], None]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(printable(title), total=1)
    return lambda share: bar.update(task, completed=share)
