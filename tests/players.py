"""Two real players as witnesses. Both use pretty_midi's bank, and none of the machine's settings.

Each takes a MIDI file, as a path or as bytes, and gives mono samples at `RATE` from the file's
first tick, without reverb or chorus. `stereo` gives two columns.
"""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile

from tests.support import GM_BANK, RATE, program

# TiMidity++ reads the system's configuration before any other, and an instrument that is named
# there wins over a SoundFont. So every one is undefined again.
_UNDEFINE = "".join(f"#extension undef {number}\n" for number in range(128))
_TIMIDITY_CONFIG = "".join(
    f"{kind} {bank}\n{_UNDEFINE}" for kind in ("bank", "drumset") for bank in range(128)
)


def timidity(midi, *options, stereo=False):
    """What TiMidity++ plays; `options` are more of its flags."""
    command = [program("timidity"), "-c", "own.cfg", "-Ow", "-s", RATE, "--preserve-silence"]
    command += ["-EFreverb=0", "-EFchorus=0", "-EFns=0", "-o", "out.wav", *options]
    return _played(command, midi, f"{_TIMIDITY_CONFIG}soundfont bank.sf2\n", stereo)


def fluidsynth(midi, *options, stereo=False):
    """What the fluidsynth command plays; `options` are more of its flags."""
    command = [program("fluidsynth"), "-ni", "-f", "own.cfg", "-r", RATE, "-O", "float"]
    command += ["-R", 0, "-C", 0, "-F", "out.wav", *options, "bank.sf2"]
    return _played(command, midi, "", stereo)


def _played(command, midi, config, stereo):
    with TemporaryDirectory() as folder:
        Path(folder, "own.cfg").write_text(config)
        Path(folder, "bank.sf2").symlink_to(GM_BANK)
        Path(folder, "in.mid").write_bytes(midi if type(midi) is bytes else Path(midi).read_bytes())
        arguments, without_home = [*map(str, command), "in.mid"], os.environ | {"HOME": folder}
        subprocess.run(arguments, cwd=folder, env=without_home, check=True, capture_output=True)
        samples = soundfile.read(Path(folder, "out.wav"))[0]
    return samples if stereo else samples.mean(axis=1)
