"""Finding sound files, and reading them as mono at any rate."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from io import SEEK_END, SEEK_SET, FileIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, located, quoted, warn
from midiflow.files import bundled
from midiflow.synth.resources import Resources
from midiflow.synth.signal import BLOCK, Block, Signal
from midiflow.synth.spool import Spooled, Stream

if TYPE_CHECKING:
    from midiflow.score.musics import Wave

BUNDLED = bundled("wave")
_UNKNOWN_FRAMES = 2**63 - 1  # as in a FLAC file that was written to a pipe
_WIDEST_BIT_RATE_RATIO = 32  # more than between any two frames of one MP3
_LONGEST_HEADER = 4096  # bytes: a larger file has sound in it
_ID3_HEADER, _XING_WITHIN = 10, 64  # bytes


def home_folders(place: Place | None) -> list[Path]:
    """The folder of the score, then the current one."""
    beside = place.source.folder if place else None
    return list(dict.fromkeys([beside or Path(), Path()]))


def find_wave(wave: "Wave", wave_dir: Path | None) -> Path:
    """Look beside the score, in the current folder, in `wave_dir`, then among our own sounds."""
    path = Path(wave.path)
    candidates = [folder / path for folder in home_folders(wave.place)]
    inner = Path(*path.parts[1:]) if path.parts[:1] == ("wave",) else path
    if wave_dir is not None:
        candidates += [wave_dir / path, wave_dir / inner]
    return first_file(
        [*candidates, BUNDLED / inner], f"the sound file {quoted(wave.path)}", wave.place
    )


def first_file(candidates: Sequence[Path], what: str, place: Place | None = None) -> Path:
    for candidate in candidates:
        try:
            if candidate.is_file():
                return candidate
        except OSError:  # a name that is too long, or a folder that cannot be entered
            continue
    tried = ", ".join(dict.fromkeys(map(str, candidates)))
    raise MidiflowError(f"cannot find {what}; looked for {tried}", place)


class _Overstated(FileIO):
    """libsndfile guesses an MP3's length from its size, and stops there. This claims more."""

    def seek(self, offset: int, whence: int = SEEK_SET, /) -> int:
        if (offset, whence) == (0, SEEK_END):
            offset = super().seek(0, SEEK_END) * _WIDEST_BIT_RATE_RATIO
        return super().seek(offset, whence)


def _states_no_length(path: Path) -> bool:
    """Whether an MP3 lacks the Xing or Info header that its first frame may hold."""
    with path.open("rb") as file:
        head, tag_size = file.read(_ID3_HEADER), 0
        for byte in head[6:]:
            tag_size = tag_size << 7 | byte & 127
        file.seek(_ID3_HEADER + tag_size if head.startswith(b"ID3") else 0)
        return not re.search(b"Xing|Info", file.read(_XING_WITHIN))


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A `soundfile.SoundFile` to `read` by counts of frames. Its failures name the file."""
    import soundfile

    class InOrder(soundfile.SoundFile):  # type: ignore[misc]
        counted: int | None = None

        @property
        def frames(self) -> int:
            return int(super().frames) if self.counted is None else self.counted

        def seekable(self) -> bool:
            # Else soundfile seeks after each read, and the MP3 decoder leaves a gap there.
            return False

    try:
        with path.open("rb") as raw, InOrder(raw.fileno(), closefd=False) as file:
            is_guessed = file.format == "MP3" and _states_no_length(path)
            if not is_guessed and file.frames != _UNKNOWN_FRAMES:
                check("hours", file.frames / file.samplerate / 3600)
                yield file
                return
        source = _Overstated if is_guessed else FileIO
        with source(path) as first_pass, InOrder(first_pass) as file:
            frames = 0
            while count := len(file.read(BLOCK, dtype="float32")):
                frames += count
                check("hours", frames / file.samplerate / 3600)
        with source(path) as second_pass, InOrder(second_pass) as file:
            file.counted = frames
            yield file
    except (soundfile.LibsndfileError, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error.error_string
        raise MidiflowError(
            f"cannot read the sound file {path}: {str(reason).rstrip('.')}"
        ) from None


def file_seconds(path: Path) -> Fraction:
    with opened(path) as file:
        return Fraction(file.frames, file.samplerate)


def wave_seconds(wave: "Wave", wave_dir: Path | None = None) -> Fraction:
    with located(wave.place):
        return file_seconds(find_wave(wave, wave_dir))


def file_signal(path: Path, resources: Resources) -> Signal:
    seconds = file_seconds(path)
    if not seconds and path.stat().st_size > _LONGEST_HEADER:
        warn(f"the header of {path} says that it has no samples, as if it was written to a pipe")
    length = resources.samples(seconds)
    return Spooled(_blocks(path, resources.rate), resources.spool, length)


def file_samples(path: Path, rate: int) -> Block:
    """All of a file that is small enough to hold in memory."""
    check("megabytes", 8 * file_seconds(path) * rate / 1_000_000)
    return np.concatenate(list(_blocks(path, rate)), axis=1).ravel()


def _blocks(path: Path, rate: int) -> Stream:
    with opened(path) as file:
        resampler = None
        if file.samplerate != rate:
            import soxr

            resampler = soxr.ResampleStream(file.samplerate, rate, 1, dtype="float64")
        size = max(1, min(BLOCK // file.channels, BLOCK * file.samplerate // rate))
        is_last = False
        while not is_last:
            frames = file.read(size, dtype="float64", always_2d=True)
            if not np.isfinite(frames).all():
                raise MidiflowError(f"the sound file {path} holds samples that are not numbers")
            samples, is_last = frames.mean(axis=1), len(frames) < size
            yield (resampler.resample_chunk(samples, is_last) if resampler else samples)[None]
