"""From the name of an instrument to its timbre."""

import re
from pathlib import Path

from midiflow.errors import Place, quoted, suggestion, warn
from midiflow.music.gm import PROGRAM_NUMBERS, find_program
from midiflow.music.pitch import as_key
from midiflow.synth.oscillators import WAVEFORMS
from midiflow.synth.resources import Resources
from midiflow.synth.soundfiles import BUNDLED, home_folders
from midiflow.synth.timbres import Drums, Oscillator, Sampler, Timbre

_SAMPLE_NAME = re.compile(
    r"(.+)_([a-g])([#b]?)(-?[0-9])(#?)\.(?:wav|flac|ogg|mp3)", re.IGNORECASE | re.ASCII
)


class InstrumentFinder:
    """Finds instruments by name, and warns once of each that it cannot play."""

    def __init__(self, resources: Resources, wave_dir: Path | None, has_soundfont: bool) -> None:
        self._resources, self._wave_dir, self._has_soundfont = resources, wave_dir, has_soundfont
        self._known: dict[tuple[object, ...], Timbre | None] = {}
        self._oscillators = {name: Oscillator(name, resources) for name in WAVEFORMS}
        self.drums, self.sine = Drums(resources), self._oscillators["sine"]

    def find(self, name: str | int | None, place: Place | None) -> Timbre | None:
        """The timbre of a name. None stands for a SoundFont's sound or, without one, a sine."""
        if name is None or name == "none":
            return None
        key = name, place and place.source.folder
        if key not in self._known:
            self._known[key] = self._oscillators.get(str(name)) or self._search(name, place)
        return self._known[key]

    def _search(self, name: str | int, place: Place | None) -> Timbre | None:
        folders = [folder / "wave" / "instruments" for folder in home_folders(place)]
        if (own := self._wave_dir) is not None:
            folders += [own / "wave" / "instruments", own / "instruments", own]
        shelves = [_samples_in(folder) for folder in [*folders, BUNDLED / "instruments"]]
        for shelf in shelves:
            if files := shelf.get(str(name)):
                return Sampler(files, self._resources)
        if find_program(name) is None:
            names = [*WAVEFORMS, *(known for shelf in shelves for known in shelf), *PROGRAM_NUMBERS]
            warn(
                f"unknown instrument {quoted(name)}{suggestion(str(name), names, 3)}:"
                f" no samples in {', '.join(map(str, folders))}; it plays as a sine",
                place,
            )
            return self.sine
        if not self._has_soundfont:
            warn(f"{quoted(name)} plays as a sine; `soundfont='gm'` gives it its sound", place)
        return None


def _samples_in(folder: Path) -> dict[str, dict[int, Path]]:
    """Files named like `woody_a4#.wav` or `woody_a#4.wav`, by instrument and key."""
    shelf: dict[str, dict[int, Path]] = {}
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return shelf
    for path in paths:
        if found := _SAMPLE_NAME.fullmatch(path.name):
            name, letter, accidental, octave, sharp = found.groups()
            key = as_key(f"{letter}{accidental or sharp}{octave}".lower())
            shelf.setdefault(name, {})[key] = path
    return shelf
