"""What must hold for any input, and a long search for an input where it does not.

`python -m tests.fuzzing [SECONDS [FORMAT...]]` runs atheris on each format, from the fixtures.
MIDI starts from small generated files instead, so that a million attempts are within reach.
"""

import subprocess
import sys
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

FORMATS = ["oz", "midi", "scheme", "tracks", "stack", "csv", "json"]
# Low limits keep each try quick.
LIMITS = {"notes": 3000, "hours": 0.01, "work": 0.05}
# Reading a small MIDI file is quick. One input in so many is also written back, or converted.
WRITTEN_BACK, CONVERTED = 20, 1000
LONGEST_INPUT, LONGEST_MIDI = 3000, 400


def seeds(form):
    """The fixtures in a format, and for MIDI their exports."""
    import midiflow as mf
    from tests.support import FIXTURES, saved

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pieces = {path: mf.load(path) for path in sorted(FIXTURES.iterdir())}
        if form == "midi":
            return [saved(piece, "midi") for piece in pieces.values() if piece.format == "oz"]
    return [path.read_bytes() for path, piece in pieces.items() if piece.format == form]


def exercise(data, form):
    """Whether the input was read. Only our own error may come out, and an import must be exact."""
    import midiflow as mf
    from tests.support import saved

    with warnings.catch_warnings(), mf.limits(**LIMITS):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", mf.MidiflowWarning)
        try:
            piece = mf.load(data, form)
        except mf.MidiflowError:
            return False
        for output in ("midi", "csv", "tracks"):
            with suppress(mf.MidiflowError):
                saved(piece, output)
        with suppress(mf.MidiflowError):
            saved(piece, "wav", rate=1000)
        with suppress(mf.LimitError if form == "midi" else mf.MidiflowError):
            assert len(mf.load(saved(piece, "oz"), "oz").song()) == len(piece.song())
    return True


def exercise_midi(data):
    """Read any bytes; follow some on through writing, the channel state and a player."""
    from midiflow.bounds import limits
    from midiflow.errors import MidiflowError, unheard
    from midiflow.formats.midi.reader import decode_midi
    from midiflow.formats.midi.writer import encode_midi
    from midiflow.song.heard import heard
    from midiflow.song.transition import restoring, undoing

    with unheard(), limits(**LIMITS):
        try:
            song = decode_midi(data)
        except MidiflowError:
            return
        if (lot := zlib.crc32(data)) % WRITTEN_BACK == 0:
            again = decode_midi(encode_midi(song))
            assert sorted(heard(again).tolist()) == sorted(heard(song).tolist())
            assert len(decode_midi(encode_midi(song, 0))) == len(song)
            restoring(song, song.end // 2), undoing(song)
    if lot % CONVERTED == 0:
        exercise(data, "midi")


def _search(form, corpus, seconds):
    import atheris

    is_midi = form == "midi"
    followed = ["midiflow.formats.midi"] if is_midi else ["midiflow.formats", "midiflow.score"]
    with atheris.instrument_imports(include=followed):
        from tests.strategies import colliding_song

        inputs = seeds(form)
    if is_midi:
        inputs = [colliding_song(seed, damaged=True, beats=2) for seed in range(40)]
    for number, seed in enumerate(inputs):
        Path(corpus, str(number)).write_bytes(seed)
    flags = [f"-max_total_time={seconds}", "-timeout=10", f"-artifact_prefix=out/{form}-"]
    flags.append(f"-max_len={LONGEST_MIDI if is_midi else LONGEST_INPUT}")
    target = exercise_midi if is_midi else lambda data: exercise(data, form)
    atheris.Setup([sys.argv[0], corpus, *flags], target)
    atheris.Fuzz()


def main(seconds="180", *forms):
    if len(forms) != 1:  # atheris ends its process
        command = [sys.executable, "-m", "tests.fuzzing", seconds]
        return max(subprocess.call([*command, form]) for form in forms or FORMATS)
    Path("out").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as corpus:
        return _search(forms[0], corpus, seconds)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
