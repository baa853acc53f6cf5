"""The port and channel of each track of a song, and all that it sends besides notes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import cycle
from typing import NamedTuple

from attrs import evolve

from midiflow.compile.layout import Context, Layout, TimedSetting
from midiflow.compile.ramps import LevelMark, ramp_marks, tempo_steps, with_glides
from midiflow.compile.sounding import Swinger, midi_key
from midiflow.errors import MidiflowError, notify, warn
from midiflow.music import messages as midi
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Bars
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import Message
from midiflow.music.numbers import ZERO, spell
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.music.units import PER_BEAT, all_rounded, as_time
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.markings import Instruction
from midiflow.score.settings import SETTINGS, Dialect, encode, tempo_number
from midiflow.score.style import Style
from midiflow.song.tables import Notes

PORTS = 128


class PartAddress(NamedTuple):
    port: int
    channel: int


def addresses(
    tracks: Sequence[Track], layouts: Sequence[Layout], has_ports: bool
) -> list[PartAddress]:
    """Each track's own channel; else 9 for drums, else the next that no track names.

    When those run out, a track gets a channel of a further port.
    """
    found = [_evident(track, layout) for track, layout in zip(tracks, layouts, strict=True)]
    named = {track.style.channel for track in tracks}
    free = [channel for channel in MELODIC_CHANNELS if channel not in named]
    waiting = [index for index, address in enumerate(found) if address is None]
    shared = cycle(free or [0])
    for index, channel in zip(waiting, free, strict=False):
        found[index] = PartAddress(named_port(tracks[index]) or 0, channel)
    taken = set(found)
    for index in waiting[len(free) :]:
        spare = _spare(named_port(tracks[index]), taken) if has_ports else None
        if spare is None:
            warn("no channel is free for this track, so it shares one", tracks[index].place)
        found[index] = spare or PartAddress(named_port(tracks[index]) or 0, next(shared))
        taken.add(found[index])
    return [address for address in found if address]


def check_kits(tracks: Sequence[Track], addresses: Sequence[PartAddress]) -> None:
    """Warn where tracks were given one channel, and ask for different kits."""
    kits: dict[PartAddress, object] = {}
    for track, address in zip(tracks, addresses, strict=True):
        kit = dict(track.settings).get("kit")
        if kit is not None and kits.setdefault(address, kit) != kit and track.style.channel is None:
            warn("drums share channel 9, so this kit replaces an earlier track's", track.place)


def named_port(track: Track) -> int | None:
    port = dict(track.settings).get("port")
    return int(port) if isinstance(port, Fraction) else None


def _evident(track: Track, layout: Layout) -> PartAddress | None:
    port, kinds = named_port(track) or 0, {note.drum for note in layout.notes}
    if track.style.channel is not None:
        return PartAddress(port, track.style.channel)
    if kinds == {True} or "kit" in dict(track.settings):
        return PartAddress(port, DRUM_CHANNEL)
    return None if kinds else PartAddress(port, 0)


def _spare(port: int | None, taken: set[PartAddress | None]) -> PartAddress | None:
    ports = range(1, PORTS) if port is None else [port]
    every = (PartAddress(port, channel) for port in ports for channel in MELODIC_CHANNELS)
    return next((address for address in every if address not in taken), None)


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
    return name != "kit" and (name not in SETTINGS or SETTINGS[name].status < midi.SYSEX)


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

    def messages(self, timed: Sequence[TimedSetting], usual_channel: int) -> list[list[Message]]:
        """Those of each setting."""
        # Equal values are mostly one object, and hashing a fraction is slow.
        known, found = dict[tuple[str, int, Context], list[Message]](), []
        for setting in timed:
            key = setting.name, id(setting.value), setting.context
            if (sent := known.get(key)) is None:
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
    kind = message.status & 0xF0
    semitones, style = setting.context.semitones, setting.context.style
    if kind in (midi.KEY_PRESSURE, midi.NOTE_OFF):
        return message._replace(first=midi_key(message.first + semitones, style, setting.place))
    if (kind, message.first) == (midi.CONTROL, midi.PORTAMENTO_FROM):
        return message._replace(second=midi_key(message.second + semitones, style, setting.place))
    return message


CONDUCTED = ("tempo", "meter", "key")
_OPENING_COMMENT = re.compile(r"(?:\s*%.*)*")
_IMPORT_HEADLINE = re.compile(r"[0-9] bpm, [0-9,]+ bars?\b")


def is_literal_import(song: Arrangement, layouts: Sequence[Layout]) -> bool:
    """Whether a song is an import without a take, whose tracks say where each message was.

    Only `import` opens a file with the song's tempo and bar count, and names every channel.
    """
    if song.take is not None or song.place is None:
        return False
    opening = _OPENING_COMMENT.match(song.place.source.text)
    comment = " ".join(opening[0].replace("%", " ").split()) if opening else ""
    tracks = zip(reversed(song.body), reversed(layouts), strict=False)
    return bool(_IMPORT_HEADLINE.search(comment)) and all(
        track.style.channel is not None for track, layout in tracks if layout.notes
    )


def _tempi(setting: TimedSetting) -> list[Fraction]:
    given = setting.value if isinstance(setting.value, tuple) else [setting.value]
    values = map(tempo_number, given)
    return [tempo for tempo in values if isinstance(tempo, Fraction) and setting.name == "tempo"]


def ramp_tempi(timed: Sequence[TimedSetting], layouts: Sequence[Layout]) -> list[TimedSetting]:
    """The tempi of `rit` and `accel`."""
    ramps = [mark for layout in layouts for mark in ramp_marks(layout.signs, "tempo")]
    if not ramps:
        return []
    tempi = [LevelMark(one.time, float(tempo)) for one in timed for tempo in _tempi(one)]
    end, context = max(layout.length for layout in layouts), Context()
    steps = tempo_steps(tempi + ramps, midi.MICROSECONDS_A_MINUTE / DEFAULT_TEMPO, end)
    return [TimedSetting(time, "tempo", Fraction(tempo), context, None) for time, tempo in steps]


def check_opening_tempo(timed: Sequence[TimedSetting], is_import: bool) -> None:
    """Say so if the first tempo is never heard. In an import, the file itself may have had it."""
    opening = [(tempo, one.place) for one in timed if one.time == 0 for tempo in _tempi(one)]
    if opening and opening[0][0] != opening[-1][0]:
        first, last = (spell(opening[index][0]) for index in (0, -1))
        message = f"tempo {first} is never heard: {last} replaces it at once"
        if is_import:
            notify(message)
        else:
            warn(message, opening[-1][1])


def with_upbeat(timed: Sequence[TimedSetting], bars: Bars, upbeat: Fraction) -> list[TimedSetting]:
    """The settings of a first track with a short meter for bar 0, and the real one after it."""
    count, unit = meter = bars.meters[0]
    while (upbeat * unit / 4).denominator != 1 and unit < FINEST_UNIT:
        unit *= 2
    if upbeat != bars.upbeat:
        raise MidiflowError(f"an upbeat must be shorter than a bar of {count}/{meter[1]}")
    if (short := upbeat * unit / 4).denominator != 1 or short > MOST_BEATS:
        raise MidiflowError(f"no meter lasts {spell(upbeat)} beats: open the upbeat with a rest")
    opening = [setting for setting in timed if setting.name == "meter" and setting.time == 0]
    usual = TimedSetting(0, "meter", tuple(map(Fraction, meter)), Context(), None)
    real = opening[-1] if opening else usual
    return [
        real._replace(value=(short, Fraction(unit))),
        real._replace(time=as_time(upbeat * PER_BEAT)),
        *(setting for setting in timed if setting.name != "meter" or setting.time),
    ]


TimedMessages = list[tuple[int, Message]]


def track_settings(
    tracks: Sequence[Track],
    layouts: Sequence[Layout],
    addresses: Sequence[PartAddress],
    has_heading: bool,
) -> list[list[TimedSetting]]:
    """Each track's heading, then what its list sets. The song's heading reaches every port."""
    heading = tracks[0] if has_heading else Track()
    for_channels = [setting for setting in heading.settings if is_for_a_channel(setting[0])]
    has_further_ports = any(
        o.port and named_port(t) is None for t, o in zip(tracks, addresses, strict=True)
    )
    channels = sorted({address.channel for address in addresses[1:]} or {addresses[0].channel})
    of_song = _with_usual_drums(opening_settings(heading, channels, of_song=True))
    timed = [of_song] if has_heading else []
    rows = list(zip(tracks, layouts, addresses, strict=True))
    for track, layout, (port, channel) in rows[1:] if has_heading else rows:
        if has_further_ports and named_port(track) is None:
            settings = [("port", Fraction(port)), *(for_channels if port else ()), *track.settings]
            track = evolve(track, settings=settings)
        own = [*opening_settings(track, [channel]), *layout.settings, *pedal_settings(layout)]
        if not (layout.notes and all(note.drum for note in layout.notes)):
            own = _with_usual_drums(own)
        timed.append(with_glides(own, channel, of_song))
    return timed


def _with_usual_drums(timed: Iterable[TimedSetting]) -> list[TimedSetting]:
    """A kit is for channel 9, unless it is set in a track of nothing but drums."""
    return [_on_drums(setting) if setting.name == "kit" else setting for setting in timed]


def _on_drums(setting: TimedSetting) -> TimedSetting:
    style = evolve(setting.context.style, channel=DRUM_CHANNEL)
    return setting._replace(context=evolve(setting.context, style=style))


def conduct(
    timed: list[list[TimedSetting]], song: Arrangement, layouts: Sequence[Layout], bars: Bars
) -> None:
    """In place: give the first track the tempo, meter and key, and what ramps and upbeats add."""
    is_import, numbers = is_literal_import(song, layouts), range(len(timed))
    # The tracks of format 2 are pieces of their own.
    for first, *others in [[number] for number in numbers] if song.format == 2 else [numbers]:
        every = [one for number in (first, *others) for one in timed[number] if one.name == "tempo"]
        check_opening_tempo(every, is_import)
        for number in others if song.upbeat or (song.format == 1 and not is_import) else ():
            timed[first] += [setting for setting in timed[number] if setting.name in CONDUCTED]
            timed[number] = [setting for setting in timed[number] if setting.name not in CONDUCTED]
        timed[first] += ramp_tempi(every, [layouts[number] for number in (first, *others)])
        if song.upbeat:
            timed[first] = with_upbeat(timed[first], bars, song.upbeat)


def timed_messages(
    timed: Sequence[TimedSetting],
    channel: int,
    song: Arrangement,
    encoder: Encoder,
    swinger: Swinger,
) -> TimedMessages:
    """The messages of settings. All but tempo, meter and key swing with the notes."""
    times = [
        swinger.moved(time, context.style.swing)
        if context.style.swing and name not in CONDUCTED
        else time
        for time, name, _, context, _ in timed
    ]
    ticks = all_rounded(times, song.ticks, song.round == "down").tolist()
    sent = zip(ticks, encoder.messages(timed, channel), strict=True)
    return [(tick, message) for tick, messages in sent for message in messages]


_NO_NOTE = -1


def program_changes(
    notes: Notes, programs: Sequence[int | None], sent: Iterable[tuple[int, Message]]
) -> list[tuple[int, Message]]:
    """What a track must send, besides what is `sent`, for each note to have its program.

    A note keeps its program by starting `ahead` of the later changes at its tick: set in place.
    """
    changes = [
        (tick, _NO_NOTE, message.status & 15, message.first)
        for tick, message in sent
        if message.status & 0xF0 == midi.PROGRAM
    ]
    onsets = [
        (start, row, channel, programs[row])
        for row, (start, channel, velocity) in enumerate(
            notes[["start", "channel", "velocity"]].tolist()
        )
        if velocity
    ]
    standing, playing = dict[int, int | None](), dict[int, int | None]()
    added, counts, counts_before = [], Counter[tuple[int, int]](), dict[int, int]()
    for tick, row, channel, program in sorted([*changes, *onsets], key=lambda step: step[:2]):
        wanted = standing.get(channel) if program is None else program
        if row == _NO_NOTE:
            standing[channel] = program
        else:
            if wanted != playing.get(channel):
                added.append((tick, Message(midi.PROGRAM | channel, wanted or 0)))
                counts[tick, channel] += 1
            counts_before[row] = counts[tick, channel]
        playing[channel] = wanted
    for tick, row, channel, _ in onsets:
        notes["ahead"][row] += counts[tick, channel] - counts_before[row]
    return added
