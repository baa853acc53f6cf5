"""All that the tracks of a song send besides notes, in ticks."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import evolve

from midiflow.compile import conducting
from midiflow.compile.cues import Encoder, is_for_a_channel, opening_cues, pedal_cues
from midiflow.compile.layout import Cue, Layout
from midiflow.compile.outlets import Outlet, named_port
from midiflow.compile.ramps import with_glides
from midiflow.compile.timing import Swinger
from midiflow.music.bars import Bars
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import Message
from midiflow.music.units import all_rounded
from midiflow.score.arrangement import Arrangement, Track

TimedMessages = list[tuple[int, Message]]


def track_cues(
    tracks: Sequence[Track], layouts: Sequence[Layout], outlets: Sequence[Outlet], has_heading: bool
) -> list[list[Cue]]:
    """Each track's heading, then what its list sets. The song's heading reaches every port."""
    heading = tracks[0] if has_heading else Track()
    for_channels = [setting for setting in heading.settings if is_for_a_channel(setting[0])]
    has_further_ports = any(
        o.port and named_port(t) is None for t, o in zip(tracks, outlets, strict=True)
    )
    channels = sorted({outlet.channel for outlet in outlets[1:]} or {outlets[0].channel})
    of_song = _with_usual_drums(opening_cues(heading, channels, of_song=True))
    cues = [of_song] if has_heading else []
    rows = list(zip(tracks, layouts, outlets, strict=True))
    for track, layout, (port, channel) in rows[1:] if has_heading else rows:
        if has_further_ports and named_port(track) is None:
            settings = [("port", Fraction(port)), *(for_channels if port else ()), *track.settings]
            track = evolve(track, settings=settings)
        own = [*opening_cues(track, [channel]), *layout.cues, *pedal_cues(layout)]
        if not (layout.notes and all(note.drum for note in layout.notes)):
            own = _with_usual_drums(own)
        cues.append(with_glides(own, channel, of_song))
    return cues


def _with_usual_drums(cues: Iterable[Cue]) -> list[Cue]:
    """A kit is for channel 9, unless it is set in a track of nothing but drums."""
    return [_on_drums(cue) if cue.name == "kit" else cue for cue in cues]


def _on_drums(cue: Cue) -> Cue:
    style = evolve(cue.context.style, channel=DRUM_CHANNEL)
    return cue._replace(context=evolve(cue.context, style=style))


def conduct(
    cues: list[list[Cue]], song: Arrangement, layouts: Sequence[Layout], bars: Bars
) -> None:
    """In place: give the first track the tempo, meter and key, and what ramps and upbeats add."""
    is_import, numbers = conducting.is_literal_import(song, layouts), range(len(cues))
    # The tracks of format 2 are pieces of their own.
    for first, *others in [[number] for number in numbers] if song.format == 2 else [numbers]:
        every = [cue for number in (first, *others) for cue in cues[number] if cue.name == "tempo"]
        conducting.check_opening_tempo(every, is_import)
        for number in others if song.upbeat or (song.format == 1 and not is_import) else ():
            cues[first] += [cue for cue in cues[number] if cue.name in conducting.CONDUCTED]
            cues[number] = [cue for cue in cues[number] if cue.name not in conducting.CONDUCTED]
        cues[first] += conducting.ramp_cues(every, [layouts[number] for number in (first, *others)])
        if song.upbeat:
            cues[first] = conducting.with_upbeat(cues[first], bars, song.upbeat)


def timed_messages(
    cues: Sequence[Cue], channel: int, song: Arrangement, encoder: Encoder, swinger: Swinger
) -> TimedMessages:
    """The messages of cues. All but tempo, meter and key swing with the notes."""
    times = [
        swinger.moved(time, context.style.swing)
        if context.style.swing and name not in conducting.CONDUCTED
        else time
        for time, name, _, context, _ in cues
    ]
    ticks = all_rounded(times, song.ticks, song.round == "down").tolist()
    timed = zip(ticks, encoder.messages(cues, channel), strict=True)
    return [(tick, message) for tick, messages in timed for message in messages]
