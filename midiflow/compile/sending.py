"""All that the tracks of a song send besides notes, in ticks."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import evolve

from midiflow.compile import conducting
from midiflow.compile.cues import Encoder, is_for_a_channel, opening_settings, pedal_settings
from midiflow.compile.layout import Layout, TimedSetting
from midiflow.compile.outlets import PartAddress, named_port
from midiflow.compile.ramps import with_glides
from midiflow.compile.timing import Swinger
from midiflow.music.bars import Bars
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import Message
from midiflow.music.units import all_rounded
from midiflow.score.arrangement import Arrangement, Track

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
    timed_settings = [of_song] if has_heading else []
    rows = list(zip(tracks, layouts, addresses, strict=True))
    for track, layout, (port, channel) in rows[1:] if has_heading else rows:
        if has_further_ports and named_port(track) is None:
            settings = [("port", Fraction(port)), *(for_channels if port else ()), *track.settings]
            track = evolve(track, settings=settings)
        own = [*opening_settings(track, [channel]), *layout.timed_settings, *pedal_settings(layout)]
        if not (layout.notes and all(note.drum for note in layout.notes)):
            own = _with_usual_drums(own)
        timed_settings.append(with_glides(own, channel, of_song))
    return timed_settings


def _with_usual_drums(timed_settings: Iterable[TimedSetting]) -> list[TimedSetting]:
    """A kit is for channel 9, unless it is set in a track of nothing but drums."""
    return [_on_drums(setting) if setting.name == "kit" else setting for setting in timed_settings]


def _on_drums(setting: TimedSetting) -> TimedSetting:
    style = evolve(setting.context.style, channel=DRUM_CHANNEL)
    return setting._replace(context=evolve(setting.context, style=style))


def conduct(
    timed_settings: list[list[TimedSetting]],
    song: Arrangement,
    layouts: Sequence[Layout],
    bars: Bars,
) -> None:
    """In place: give the first track the tempo, meter and key, and what ramps and upbeats add."""
    is_import, numbers = conducting.is_literal_import(song, layouts), range(len(timed_settings))
    # The tracks of format 2 are pieces of their own.
    for first, *others in [[number] for number in numbers] if song.format == 2 else [numbers]:
        every = [
            setting
            for number in (first, *others)
            for setting in timed_settings[number]
            if setting.name == "tempo"
        ]
        conducting.check_opening_tempo(every, is_import)
        for number in others if song.upbeat or (song.format == 1 and not is_import) else ():
            timed_settings[first] += [
                setting
                for setting in timed_settings[number]
                if setting.name in conducting.CONDUCTED
            ]
            timed_settings[number] = [
                setting
                for setting in timed_settings[number]
                if setting.name not in conducting.CONDUCTED
            ]
        timed_settings[first] += conducting.ramp_tempi(
            every, [layouts[number] for number in (first, *others)]
        )
        if song.upbeat:
            timed_settings[first] = conducting.with_upbeat(timed_settings[first], bars, song.upbeat)


def timed_messages(
    timed_settings: Sequence[TimedSetting],
    channel: int,
    song: Arrangement,
    encoder: Encoder,
    swinger: Swinger,
) -> TimedMessages:
    """The messages of settings. All but tempo, meter and key swing with the notes."""
    times = [
        swinger.moved(time, context.style.swing)
        if context.style.swing and name not in conducting.CONDUCTED
        else time
        for time, name, _, context, _ in timed_settings
    ]
    ticks = all_rounded(times, song.ticks, song.round == "down").tolist()
    timed = zip(ticks, encoder.messages(timed_settings, channel), strict=True)
    return [(tick, message) for tick, messages in timed for message in messages]
