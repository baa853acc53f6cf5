"""Finding sound files, and reading them as mono at any rate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, located, quoted
from midiflow.score.musics import Wave
from midiflow.synth.resources import Resources
from midiflow.synth.signal import BLOCK, Block, Signal
from midiflow.synth.spool import Spooled, Stream

_PACKAGE = Path(__file__).parents[1]
# A wheel carries wave/ inside the package; a checkout has it beside.
BUNDLED = _PACKAGE / "wave" if (_PACKAGE / "wave").is_dir() else _PACKAGE.parent / "wave"


def home_folders(place: Place | None) -> list[Path]:
    """The folder of the score, then the current one."""
    beside = place.source.folder if place else None
    return list(dict.fromkeys([beside or Path(), Path()]))


def find_wave(wave: Wave, wave_dir: Path | None) -> Path:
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


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A `soundfile.SoundFile` to `read` by counts of frames. Its failures name the file."""
    import soundfile

    class InOrder(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            # Else soundfile seeks after each read, and the MP3 decoder leaves a gap there.
            return False

    try:
        with path.open("rb") as raw, InOrder(raw.fileno(), closefd=False) as file:
            check("hours", file.frames / file.samplerate / 3600)
            yield file
    except (soundfile.LibsndfileError, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error.error_string
        raise MidiflowError(
            f"cannot read the sound file {path}: {str(reason).rstrip('.')}"
        ) from None


def file_seconds(path: Path) -> Fraction:
    with opened(path) as file:
        return Fraction(file.frames, file.samplerate)


def wave_seconds(wave: Wave, wave_dir: Path | None = None) -> Fraction:
    with located(wave.place):
        return file_seconds(find_wave(wave, wave_dir))


def file_signal(path: Path, resources: Resources) -> Signal:
    length = resources.samples(file_seconds(path))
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
