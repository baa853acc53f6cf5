"""A batch from start to end: find, plan, convert, report."""

import gc
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from contextvars import Context
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from attrs import fields_dict, frozen

from midiflow.batch.finding import Finder
from midiflow.batch.planning import Task, plan_batch
from midiflow.batch.workers import Results, in_processes, on_executor
from midiflow.bounds import current_limits, limits
from midiflow.errors import MidiflowError, MidiflowNotice, notify, quoted, reporting, warn
from midiflow.files import PathName, reason
from midiflow.formats.options import Reading, Writing
from midiflow.formats.table import AUDIO_FORMATS, WRITABLE, format_named
from midiflow.piece import Piece, checked_options, load
from midiflow.synth.peak import Progress
from midiflow.synth.sound import Sound
from midiflow.synth.soundfont import find_soundfont

if TYPE_CHECKING:
    from concurrent.futures import Executor

_ON_EXECUTOR_AT_ONCE = 256
# What a file costs whatever its size, in bytes.
_LEAST_WORK = 2000


@frozen(repr=False)
class BatchReport:
    """What became of each file of a batch."""

    converted: dict[Path, Path]  # input: output
    skipped: dict[Path, Path]  # input: the output that was there already
    ignored: list[Path]  # what a folder holds besides music
    failures: dict[Path, str]  # input: message
    warnings: list[str]

    def __str__(self) -> str:
        counts = {
            "already done": self.skipped,
            "passed over": self.ignored,
            "failed": self.failures,
        }
        others = [f"{len(files):,} {label}" for label, files in counts.items() if files]
        return ", ".join([f"{len(self.converted):,} converted", *others])

    def __repr__(self) -> str:
        return f"<BatchReport: {self}>"


class _Outcome(NamedTuple):
    failure: str | None
    warnings: list[tuple[str, str, bool]]  # where, what, and whether it is only a notice


@frozen
class _Recipe:
    """All that a worker needs besides its task: context variables do not reach it."""

    format: str
    reading: Mapping[str, Any]
    writing: Mapping[str, Any]
    edit: Callable[[Piece], Piece] | None
    strict: bool
    limits: Mapping[str, float]
    base: Path  # what relative paths start from

    def __call__(self, task: Task) -> _Outcome:
        # A fork and a direct call would otherwise add to the caller's warnings as well.
        outcome = Context().run(self._attempt, self.base / task.source, self.base / task.target)
        gc.collect(0)  # the command collects seldom, and a few objects can hold a large song
        return outcome

    def _attempt(self, source: Path, target: Path) -> _Outcome:
        failure = None
        with limits(**self.limits), reporting(str(source), strict=self.strict, quiet=True) as log:
            try:
                piece = load(source, **self.reading)
                piece = self.edit(piece) if self.edit else piece
                _make_folder(target.parent)
                piece.save(target, self.format, **self.writing)
            except Exception as error:
                failure = _described(error, source)
        said = [(str(w.place or w.file), w.message, isinstance(w, MidiflowNotice)) for w in log]
        return _Outcome(failure, said)


def convert_all(
    inputs: PathName | Iterable[PathName],
    folder: PathName,
    format: str,
    *,
    executor: "Executor | None" = None,
    jobs: int | None = None,
    force: bool = False,
    edit: Callable[[Piece], Piece] | None = None,
    progress: Progress = lambda _: None,
    input_format: str | None = None,
    strict: bool = False,
    **options: Any,
) -> BatchReport:
    """Convert files, and the music in folders, to `format`, mirroring their tree in `folder`.

    The work is done on `executor`, else in `jobs` processes, else in this one. `options` are those
    of `load` and `Piece.save`; `edit` changes each piece in between.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise MidiflowError(f"jobs must be a whole number from 1, not {quoted(jobs)}")
    reading, writing = _checked(format, input_format, options)
    base, folder = Path() if executor is None else Path.cwd(), Path(folder)
    recipe = _Recipe(format, reading, writing, edit, strict, dict(current_limits()), base)
    _make_folder(folder, tried=True)
    finder = Finder(folder, input_format, reading.get("encoding"))
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    with reporting() as log:
        plan = plan_batch(finder.find(map(Path, given)), folder, format, force)
        if executor is not None:
            results = on_executor(recipe, plan.tasks, executor, jobs or _ON_EXECUTOR_AT_ONCE)
        elif jobs is not None:
            results = in_processes(recipe, plan.tasks, jobs)
        else:
            results = ((task, recipe(task)) for task in plan.tasks)
        failed = _failures(results, plan.tasks, progress)
    return BatchReport(
        _by_name({task.source: task.target for task in plan.tasks if task.source not in failed}),
        _by_name(plan.skipped),
        sorted(finder.ignored + plan.ignored, key=str),
        _by_name(finder.failures | plan.failures | failed),
        [str(warning) for warning in log],
    )


def _checked(
    form: str, input_format: str | None, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of reading and of writing. A mistake in them is said once, not for each file."""
    if form not in (choices := (*WRITABLE, *AUDIO_FORMATS)):
        raise MidiflowError(f"cannot write {quoted(form)} (choose from {', '.join(choices)})")
    writing = dict(options)
    reading = {name: writing.pop(name) for name in fields_dict(Reading) if name in writing}
    Reading(**reading)
    reading["format"] = input_format and format_named(input_format).name
    reading["wave_dir"] = writing.pop("wave_dir", None)
    if form not in AUDIO_FORMATS:
        Writing(**checked_options(writing, Writing))
    elif (font := Sound(**checked_options(writing, Sound)).soundfont) is not None:
        find_soundfont(font)
    return reading, writing


def _make_folder(folder: Path, tried: bool = False) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if tried:
            tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else reason(error)
        raise MidiflowError(f"cannot write in this folder: {cause}", file=str(folder)) from None


def _failures(
    results: Results[Task, _Outcome], tasks: list[Task], progress: Progress
) -> dict[Path, str]:
    """Wait for all results, and pass on their warnings as they come."""
    failures, done, total = {}, 0, sum(task.size + _LEAST_WORK for task in tasks)
    with closing(results):
        for result in results:
            if result is not None:
                task, outcome = result
                if isinstance(outcome, Exception):
                    outcome = _Outcome(_described(outcome, task.source), [])
                if outcome.failure:
                    failures[task.source] = outcome.failure
                for where, message, is_notice in outcome.warnings:
                    with reporting(where):
                        (notify if is_notice else warn)(message)
                done += task.size + _LEAST_WORK
            progress(done / total)
    return failures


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


def _by_name(files: dict[Path, Any]) -> dict[Path, Any]:
    return {path: files[path] for path in sorted(files, key=str)}
