"""A batch from start to end: find, plan, convert, report."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import fields_dict, frozen

from midiflow.batch.planning import Finder, plan_batch
from midiflow.batch.running import Task, Workforce, outcomes
from midiflow.errors import MidiflowError, quoted, reporting
from midiflow.files import PathName, reason
from midiflow.formats import table
from midiflow.formats.table import Reading, Writing
from midiflow.piece import Piece
from midiflow.piece.saving import OUTPUTS
from midiflow.synth.finishing import Progress
from midiflow.synth.sound import Sound
from midiflow.synth.soundfont import find_soundfont

if TYPE_CHECKING:
    from concurrent.futures import Executor


@frozen(repr=False)
class BatchReport:
    """What became of each file of a batch.

    >>> BatchReport({Path("a.mid"): Path("a.wav")}, {}, [Path("README")], {}, [])
    <BatchReport: 1 converted, 1 passed over>
    """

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


@frozen
class _Conversion:
    format: str
    reading: Mapping[str, Any]
    writing: Mapping[str, Any]
    edit: Callable[[Piece], Piece] | None

    def __call__(self, task: Task) -> None:
        assert task.target is not None
        piece = task.load(self.reading)
        piece = self.edit(piece) if self.edit else piece
        _make_folder(task.target.parent)
        piece.save(task.target, self.format, **self.writing)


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

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "tune.dj.oz").write_text("[a b]")
    ...     print(convert_all(folder, Path(folder, "midi"), "midi"))
    1 converted
    """
    workforce, folder = Workforce(executor, jobs).check(), Path(folder)
    reading, writing = _checked(format, input_format, options)
    _make_folder(folder, tried=True)
    finder = Finder(folder, input_format, reading.get("encoding"))
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    with reporting() as log:
        files = finder.find(map(Path, given))
        if reading.get("tune") is None:
            files = list(finder.with_tunes(files))
        plan = plan_batch(files, folder, format, force)
        work = _Conversion(format, reading, writing, edit)
        finished = outcomes(work, plan.tasks, workforce, strict, progress)
        failed = {task.name: outcome.failure for task, outcome in finished if outcome.failure}
    return BatchReport(
        _by_name({task.name: task.target for task in plan.tasks if task.name not in failed}),
        _by_name(plan.skipped),
        sorted(finder.ignored + plan.ignored, key=str),
        _by_name(finder.failures | plan.failures | failed),
        [str(warning) for warning in log],
    )


def _checked(
    form: str, input_format: str | None, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of reading and of writing. A mistake in them is said once, not for each file."""
    if form not in OUTPUTS:
        raise MidiflowError(f"cannot write {quoted(form)} (choose from {', '.join(OUTPUTS)})")
    writing = dict(options)
    reading = {name: writing.pop(name) for name in fields_dict(Reading) if name in writing}
    Reading(**reading)
    reading["format"] = input_format and table.format_named(input_format).name
    reading |= {
        name: writing.pop(name) for name in ("wave_dir", "beats", "hint") if name in writing
    }
    if form in table.SHEET_FORMATS:
        from midiflow.piece.sheet_music import checked_layout

        checked_layout(form, writing)
    elif form not in table.AUDIO_FORMATS:
        Writing(**table.checked_options(writing, Writing))
    elif (font := Sound(**table.checked_options(writing, Sound)).soundfont) is not None:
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


def _by_name(files: dict[Path, Any]) -> dict[Path, Any]:
    return {path: files[path] for path in sorted(files, key=str)}
