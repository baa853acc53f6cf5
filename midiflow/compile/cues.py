"""A track's settings, lanes and pedal, to MIDI messages."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial

from midiflow.compile.context import Context
from midiflow.compile.layout import Layout, TimedSetting
from midiflow.compile.sounding import midi_key
from midiflow.errors import MidiflowError
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import CONTROL, KEY_PRESSURE, NOTE_OFF, PORTAMENTO_FROM, SYSEX, Message
from midiflow.music.numbers import ZERO
from midiflow.score.arrangement import Track
from midiflow.score.markings import Instruction
from midiflow.score.settings import SETTINGS, Dialect, encode
from midiflow.score.style import Style


def opening_settings(
    track: Track, channels: Sequence[int], of_song: bool = False
) -> Iterator[TimedSetting]:
    """A heading's settings. A song's go to every channel, but its instrument not to drums."""
    contexts = {channel: Context(Style(channel=channel)) for channel in channels}
    for name, value in track.settings:
        spared = DRUM_CHANNEL if of_song and name == "instrument" else None
        heard_on = [channel for channel in channels if channel != spared]
        for channel in heard_on if is_for_a_channel(name) else channels[:1]:
            yield TimedSetting(0, name, value, contexts[channel], track.place)


def is_for_a_channel(name: str) -> bool:
    return name != "kit" and (name not in SETTINGS or SETTINGS[name].status < SYSEX)


def pedal_settings(layout: Layout) -> Iterator[TimedSetting]:
    """A pedal that is down is lifted before it is pressed again."""
    is_down = dict[tuple[int | None, str], bool]()
    for time, _, node, _, context, _ in layout.signs_of(Instruction):
        if isinstance(node, Instruction) and node.sign.sends:
            name, value = node.sign.sends
            if value and is_down.get((context.style.channel, name)):
                yield TimedSetting(time, name, ZERO, context, node.place)
            yield TimedSetting(time, name, Fraction(value), context, node.place)
            is_down[context.style.channel, name] = bool(value)


class Encoder:
    """Encodes each distinct setting once."""

    def __init__(self, dialect: Dialect) -> None:
        self._encode = cache(partial(encode, dialect=dialect))

    def messages(
        self, timed_settings: Sequence[TimedSetting], usual_channel: int
    ) -> list[list[Message]]:
        """Those of each setting."""
        # Equal values are mostly one object, and hashing a fraction is slow.
        known, found = dict[tuple[str, int, Context], list[Message]](), []
        for setting in timed_settings:
            if (
                sent := known.get(key := (setting.name, id(setting.value), setting.context))
            ) is None:
                sent = known[key] = self._messages(setting, usual_channel)
            found.append(sent)
        return found

    def _messages(self, setting: TimedSetting, usual_channel: int) -> list[Message]:
        channel = setting.channel(usual_channel)
        try:
            sent = self._encode(setting.name, setting.value, channel)
        except MidiflowError as error:  # as `located` does, but at no cost where all is well
            error.place = error.place or setting.place
            raise
        if setting.context.semitones and channel != DRUM_CHANNEL:
            return [_transposed(message, setting) for message in sent]
        return sent


def _transposed(message: Message, setting: TimedSetting) -> Message:
    """A message that names a key follows the notes."""
    kind, (semitones, style) = (
        message.status & 0xF0,
        (setting.context.semitones, setting.context.style),
    )
    if kind in (KEY_PRESSURE, NOTE_OFF):
        return message._replace(first=midi_key(message.first + semitones, style, setting.place))
    if (kind, message.first) == (CONTROL, PORTAMENTO_FROM):
        return message._replace(second=midi_key(message.second + semitones, style, setting.place))
    return message
