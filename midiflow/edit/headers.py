"""The events that belong to a file as a whole, and so stay at tick 0 whatever is edited."""

import math
from fractions import Fraction

import numpy as np

from midiflow.music.arrays import Mask
from midiflow.music.messages import SEQUENCE_NUMBER, SEQUENCER_DATA, SMPTE_OFFSET, TEXTS, TRACK_NAME
from midiflow.song.tables import Messages, is_meta

_KARAOKE_TAGS = (b"@K", b"@V", b"@I", b"@L", b"@T", b"@W")
# By bits 5 and 6 of an offset's hour.
_FRAME_RATES = (24, 25, 30, 30)
_DROP_FRAME = 2
# Drop-frame time skips two frame numbers a minute, but for every tenth minute.
_FRAMES_A_MINUTE, _FRAMES_IN_TEN_MINUTES = 1798, 17_982


def is_header(messages: Messages) -> Mask:
    """Sequence number, SMPTE offset, copyright, each track's name, and karaoke's `@` lines."""
    found = is_meta(messages, SEQUENCE_NUMBER, SMPTE_OFFSET, TEXTS["copyright"])
    found |= is_meta(messages, SEQUENCER_DATA, TRACK_NAME) & (messages["tick"] == 0)
    names = np.flatnonzero(is_meta(messages, TRACK_NAME))
    found[names[np.unique(messages["track"][names], return_index=True)[1]]] = True
    texts = np.flatnonzero(is_meta(messages, TEXTS["text"]))
    found[texts] = [data.startswith(_KARAOKE_TAGS) for data in messages["data"][texts]]
    return found


def is_first_song_only(messages: Messages) -> Mask:
    """The headers of which a file has but one set."""
    found = is_meta(messages, SEQUENCE_NUMBER, SMPTE_OFFSET)
    texts = np.flatnonzero(is_meta(messages, TEXTS["text"]))
    found[texts] = [data.startswith(b"@K") for data in messages["data"][texts]]
    return found


def headers(messages: Messages, skipped_seconds: float = 0) -> Messages:
    """The headers at tick 0, for a song that starts so much later than it did."""
    found = messages[is_header(messages)]
    found["tick"] = 0
    for row in np.flatnonzero(is_meta(found, SMPTE_OFFSET)) if skipped_seconds else ():
        if len(found["data"][row]) == 5:
            found["data"][row] = _later_offset(found["data"][row], skipped_seconds)
    return found


def _later_offset(data: bytes, seconds: float) -> bytes:
    """An SMPTE offset (rate and hour, minute, second, frame, hundredths) so much later.

    >>> list(_later_offset(bytes([0x21, 0, 59, 0, 0]), 1.5))
    [33, 1, 0, 12, 50]
    """
    kind, minutes = data[0] >> 5 & 3, (data[0] & 31) * 60 + data[1]
    rate, drops = _FRAME_RATES[kind], kind == _DROP_FRAME
    frames = (minutes * 60 + data[2]) * rate + data[3]
    if drops:
        frames -= 2 * (minutes - minutes // 10)
    pace = Fraction(30_000, 1001) if drops else rate
    frames, hundredths = divmod(
        frames * 100 + data[4] + math.floor(seconds * pace * 100 + 0.5), 100
    )
    if drops:
        tens, rest = divmod(frames, _FRAMES_IN_TEN_MINUTES)
        frames += 2 * (9 * tens + max(0, rest - 2) // _FRAMES_A_MINUTE)
    whole, frame = divmod(frames, rate)
    hour, minute, second = whole // 3600 % 24, whole // 60 % 60, whole % 60
    return bytes([kind << 5 | hour, minute, second, frame, hundredths])
