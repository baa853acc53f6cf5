"""What a transposing instrument reads, for what sounds."""

from midiflow.music.keys import MOST_ACCIDENTALS, Key
from midiflow.music.pitch import Pitch, pitch_near


def moved(pitch: Pitch, semitones: int, fifths: int) -> Pitch:
    """A pitch an interval higher, with two accidentals at most."""
    found = Pitch(pitch.key + semitones, pitch.fifths + fifths)
    return found if abs(found.alteration) <= 2 else pitch_near(found.key, 2)


def written_pitch(pitch: Pitch, transposition: tuple[int, int]) -> Pitch:
    """The note that a player reads.

    >>> str(written_pitch(Pitch(58, -2), (-2, -2)))
    'c4'
    """
    semitones, fifths = transposition
    return moved(pitch, -semitones, -fifths) if semitones or fifths else pitch


def moved_key(key: Key, fifths: int) -> Key:
    """A key so far along the line of fifths, or the same by ear where there is no such key."""
    sharps = key.sharps + fifths
    return Key(sharps if abs(sharps) <= MOST_ACCIDENTALS else (sharps + 5) % 12 - 5, key.minor)
