"""What must hold for any input, and a long search for an input where it does not.

`python -m tests.fuzzing [SECONDS [FORMAT...]]` runs atheris on each format, from the fixtures.
MIDI starts from small generated files instead, so that a million attempts are within reach.
"""

import inspect
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

FORMATS = ["oz", "midi", "scheme", "tracks", "stack", "csv", "json", "musicxml", "abc"]
# Low limits keep each try quick.
LIMITS = {"notes": 3000, "hours": 0.01, "work": 0.05}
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


def _search(form, corpus, seconds):
    import atheris

    if is_midi := form == "midi":
        from midiflow.formats.midi.reader import Scan
        from tests.fuzzing_midi import exercise_midi
        from tests.strategies import colliding_song

        # Only the scanner branches on single bytes. Following all else would halve the pace.
        for method in filter(inspect.isfunction, vars(Scan).values()):
            atheris.instrument_func(method)
        inputs = [colliding_song(seed, damaged=True, beats=2) for seed in range(40)]
    else:
        with atheris.instrument_imports(include=["midiflow.formats", "midiflow.score"]):
            inputs = seeds(form)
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
