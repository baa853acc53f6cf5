"""Reading an input, and writing an output that appears whole or not at all."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from midiflow.bounds import check, current_limits
from midiflow.errors import MidiflowError, quoted, reporting

PathName = str | os.PathLike[str]
Readable = PathName | bytes | bytearray | IO[Any]
Writable = PathName | IO[bytes] | IO[str]
_CHUNK = 1 << 20
_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_drafts: set[Path] = set()


class Input(NamedTuple):
    data: bytes
    name: str
    folder: Path | None = None


def bundled(folder: str) -> Path:
    """A folder of our own. A wheel carries it inside the package; a checkout has it beside."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def name_of(file: Readable | Writable) -> str:
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "<data>"


def as_file_name(path: PathName) -> str:
    if not isinstance(path, str | os.PathLike):
        raise MidiflowError(f"expected the name of a file, not {quoted(path)}")
    return os.fspath(path)


def is_same_file(one: Readable | Writable, other: Readable | Writable) -> bool:
    if not isinstance(one, str | os.PathLike) or not isinstance(other, str | os.PathLike):
        return False
    try:
        return Path(one).is_file() and Path(one).samefile(other)
    except (OSError, ValueError):
        return False


def read_input(source: Readable) -> Input:
    """The content of a path, of bytes or of a file object."""
    name = name_of(source)
    with reporting(name):
        if isinstance(source, bytes | bytearray | memoryview):
            check("megabytes", len(source) / 1e6)
            return Input(bytes(source), name)
        if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
            raise MidiflowError(f"expected a path, bytes or a file, not {type(source).__name__}")
        try:
            if not isinstance(source, str | os.PathLike):
                return Input(_read(source), name)
            path = Path(source)
            check("megabytes", path.stat().st_size / 1e6)
            with path.open("rb") as file:
                return Input(_read(file), name, path.parent)
        except UnicodeDecodeError:
            raise MidiflowError("cannot read it as text: open it in binary mode") from None
        except (OSError, ValueError) as error:
            raise MidiflowError(f"cannot read it: {reason(error)}") from None


def _read(file: IO[Any]) -> bytes:
    """Stop at the limit, since a pipe or a device does not say how long it is."""
    chunks, size = [], 0
    while size <= current_limits()["megabytes"] * 1e6 and (chunk := file.read(_CHUNK)):
        chunks.append(chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
    check("megabytes", size / 1e6)
    return b"".join(chunks)


def reason(error: Exception) -> str:
    """What the system said, without its number and file name."""
    if isinstance(error, io.UnsupportedOperation):
        return "it is not open for that"
    return getattr(error, "strerror", None) or str(error)


@contextmanager
def whole_output(target: Writable) -> Iterator[IO[bytes]]:
    """A file that can seek. Its content reaches `target` only if the block ends well."""
    if "\0" in name_of(target):
        raise MidiflowError("cannot write it: its name holds a null byte", file=name_of(target))
    try:
        if isinstance(target, str | os.PathLike) and not _is_special(Path(target)):
            with _replacing(Path(os.path.realpath(target))) as file:
                yield file
        else:
            with tempfile.SpooledTemporaryFile(16 * _CHUNK) as spool:
                yield spool
                spool.seek(0)
                _copy(spool, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MidiflowError(f"cannot write it: {reason(error)}", file=name_of(target)) from None


def _is_special(path: Path) -> bool:
    """A device, a pipe or a stream that is open already is written to, never replaced."""
    return str(path).startswith(_OPEN_STREAMS) or (path.exists() and not path.is_file())


def _copy(spool: IO[bytes], target: Any) -> None:
    if isinstance(target, str | os.PathLike):
        with Path(target).open("ab") as file:
            shutil.copyfileobj(spool, file)
    elif hasattr(target, "encoding"):
        try:
            target.write(spool.read().decode())
        except UnicodeDecodeError:
            raise MidiflowError("this format needs a file opened in binary mode") from None
    else:
        while chunk := spool.read(_CHUNK):
            _write_all(target, chunk)


def _write_all(file: IO[bytes], data: bytes) -> None:
    """Write and flush. An unbuffered file may take only a part, and say so by its count alone."""
    while data:
        count = file.write(data)
        data = data[count:] if isinstance(count, int) else b""
    file.flush()


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(f".midiflow-{os.urandom(6).hex()}.part")
    unnamed = _unnamed_file(path.parent)
    try:
        _drafts.add(draft)
        with unnamed or draft.open("xb") as file:
            yield file
            file.flush()
            if unnamed:
                with suppress(FileExistsError):
                    _link(file.fileno(), path)  # so a kill leaves no draft of a new output
                    return
                _link(file.fileno(), draft)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


def discard_drafts() -> None:
    """Remove the outputs that are not finished, for a process that is about to end abruptly."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


def _unnamed_file(folder: Path) -> IO[bytes] | None:
    """On Linux, a file that vanishes even if the process is killed."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _link(descriptor: int, path: Path) -> None:
    # Only with a folder's descriptor does os.link follow the symbolic link in /proc.
    folder = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(descriptor), path, src_dir_fd=folder)
    finally:
        os.close(folder)
