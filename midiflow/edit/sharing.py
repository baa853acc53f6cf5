"""Sharing out channels and ports among songs that play at once, with their GS and XG set-up.

Each part stays at home if it can. Else it takes a free channel, one that is set up alike, or
another port. Drums that leave channel 9 get the set-up that keeps them drums.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np
from attrs import evolve, frozen

from midiflow.edit.conversions import with_rows
from midiflow.errors import MidiflowError
from midiflow.music.arrays import Integers, Mask
from midiflow.music.exclusive import GS_CHANNELS
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import (
    BANK,
    CHANNELS,
    CONTROL,
    LEGATO,
    META,
    MONO,
    PEDALS,
    PORT,
    PORT_NUMBERS,
    PROGRAM,
    SOUND_OFF,
    SYSEX,
    TRACK_NAME,
    Message,
    port_message,
)
from midiflow.song.heard import heard_parts, message_parts, sounding_ends
from midiflow.song.order import messages_before
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.state import USUAL_CONTROLS, Device, State
from midiflow.song.tables import NEVER, Messages, Notes, is_meta, message_rows, message_table
from midiflow.song.transition import sent_messages, state_at

XG_DRUM_BANK = 127
_ROLAND, _YAMAHA, _GS_PART, _XG_PART = 0x41, 0x43, b"\x42\x12\x40", b"\x4c\x08"
# TiMidity and Roland's modules answer to the first; FluidSynth before 2.4 only to the second.
_DEVICES = (0x10, 0x7F)
_USE_FOR_DRUMS = 0x15  # 0 for none; drum map 2 leaves the usual drums their own kit


def channel_of(data: bytes) -> int | None:
    """The channel that a SysEx message sets up, if it is for just one."""
    if len(data) > 8 and data[0] == _ROLAND and data[2:5] == _GS_PART and data[5] >> 4 in (1, 2, 4):
        return int(GS_CHANNELS[data[5] & 15])
    if len(data) > 6 and data[0] == _YAMAHA and data[2:4] == _XG_PART and data[4] < 16:
        return data[4]
    return None


def for_channel(data: bytes, channel: int) -> bytes:
    """The same set-up for another channel."""
    if data[0] == _YAMAHA:
        return data[:4] + bytes([channel]) + data[5:]
    block = data[5] & 0xF0 | GS_CHANNELS.index(channel)
    return _gs_message(data[1], block, data.removesuffix(b"\xf7")[6:-1])


def _gs_message(device: int, block: int, values: bytes) -> bytes:
    checksum = -(_GS_PART[-1] + block + sum(values)) % 128
    return bytes([_ROLAND, device, *_GS_PART, block, *values, checksum, 0xF7])


def choosing_role(channel: int, drums: bool, program: int, is_xg: bool) -> list[Message]:
    """The messages that make a channel play drums, or pitches, with this program."""
    block, values = 0x10 | GS_CHANNELS.index(channel), bytes([_USE_FOR_DRUMS, 2 if drums else 0])
    devices = _DEVICES[1:] if is_xg else _DEVICES
    sent = [Message(SYSEX, 0, 0, _gs_message(device, block, values)) for device in devices]
    bank = [Message(CONTROL | channel, BANK, XG_DRUM_BANK if drums else 0)] if is_xg else []
    return [*sent, *bank, Message(PROGRAM | channel, program)]


Moves = dict[int, int]  # from part to part
_NO_ROOM = f"these songs need more channels than {PORT_NUMBERS} ports have"


@frozen(eq=False)
class _Claim:
    """What one song needs of a channel."""

    part: int
    notes: Notes
    is_drums: bool
    set_up: object  # equal for two claims whose messages do the same
    settled: int = 0  # the tick from which no message of its own would stop a note

    def suits(self, other: "_Claim") -> bool:
        if (self.is_drums, self.set_up) != (other.is_drums, other.set_up):
            return False
        first_note = min(each.notes["start"].min(initial=NEVER) for each in (self, other))
        if first_note < max(self.settled, other.settled):
            return False
        return self.is_drums or not _collide(self.notes, other.notes)


def _collide(notes: Notes, others: Notes) -> bool:
    """Whether a note would cut short one of the same key. Two that are just alike are a unison."""
    spans = [np.column_stack([some["key"], some["start"], some["end"]]) for some in (notes, others)]
    both, firsts = np.unique(np.concatenate(spans), axis=0, return_index=True)
    keys, starts, ends = both.T
    is_later = firsts >= len(notes)  # the later song's tracks have their turn later in a tick
    for one in (is_later, ~is_later):
        # Each key counts from far beyond the last, so that one running maximum serves them all.
        far = keys * (int(ends.max(initial=0)) + 2)
        held_until = np.maximum.accumulate(np.where(one, far + ends + is_later, 0))
        if (~one & (far + starts < held_until)).any():
            return True
    return False


def set_up_parts(song: Song) -> Integers:
    """`message_parts`, with the SysEx that sets up one channel counted as that part's."""
    parts = message_parts(song)
    for row in np.flatnonzero(song.messages["status"] == SYSEX):
        if (channel := channel_of(song.messages["data"][row])) is not None:
            parts[row] = song.message_ports[row] * CHANNELS + channel
    return parts


def _claims(song: Song, drums: Mask) -> list[_Claim]:
    addressed, claims, sounding = set_up_parts(song), [], song.notes.copy()
    sounding["end"] = np.maximum(sounding["end"], sounding_ends(song))
    for part in heard_parts(song):
        is_own, messages = song.parts == part, song.messages[addressed == part]
        first_note = int(sounding["start"][is_own].min(initial=NEVER))
        set_up = object() if _is_zoned(song) else _set_up(messages, first_note)
        stops = messages["tick"][is_control(messages, *PEDALS, *range(SOUND_OFF, 128))]
        settled = int(stops.max(initial=-1)) + 1
        claims.append(_Claim(part, sounding[is_own], bool(drums[is_own].any()), set_up, settled))
    return claims


def _is_zoned(song: Song) -> bool:
    return bool((song.zones != song.notes["channel"]).any())


def _set_up(messages: Messages, first_note: int) -> object:
    """The state that they leave, if all come before the notes. Else they are like no others."""
    is_own = (messages["status"] == SYSEX) | is_control(messages, MONO, LEGATO)
    if (is_own | (messages["tick"] > first_note)).any():
        return object()
    device = Device()
    for _, _, message in message_rows(messages):
        device.follow(message._replace(status=message.status & 0xF0))
    channel = device.channels[0]
    controls = {n: v for n, v in channel.controls.items() if v != USUAL_CONTROLS.get(n, 0)}
    return evolve(channel, program=channel.program or 0, controls=controls)


def share_out(songs: Sequence[Song], drums: Sequence[Mask]) -> list[Moves]:
    """Where each song's parts go: at home, else on a free channel, a like one, or another port."""
    claims = list(map(_claims, songs, drums))
    homes = {claim.part for some in claims for claim in some}
    held, moves = defaultdict[int, list[_Claim]](list), [Moves() for _ in songs]
    # An MPE zone's channels must stay side by side, so it chooses first.
    zoned = [_is_zoned(song) for song in songs]
    homes |= {part for song in songs for part in _zone_members(song)}
    for index in sorted(range(len(songs)), key=lambda index: not zoned[index]):
        own = moves[index]
        must_leave = zoned[index] and any(claim.part in held for claim in claims[index])
        away = _way_out(claims[index], homes | held.keys()) if must_leave else 0
        for claim in claims[index]:
            part = away + claim.part if must_leave else _place(claim, held, homes, own)
            own[claim.part] = part
            held[part].append(claim)
        for part in _zone_members(songs[index]) - own.keys():
            own[part] = away + part
            held[own[part]].append(_Claim(part, songs[index].notes[:0], False, object()))
    return moves


def _zone_members(song: Song) -> set[int]:
    """Every channel of the song's MPE zones, even those that it never plays."""
    if not _is_zoned(song):
        return set()
    return {
        port * CHANNELS + number
        for port, device in state_at(song).items()
        for number, channel in enumerate(device.channels)
        if channel.manager is not None
    }


def _way_out(claims: list[_Claim], taken: set[int]) -> int:
    """What to add to their parts for ports that nothing uses: past all others, if there is room."""
    own, used = {claim.part // CHANNELS for claim in claims}, {part // CHANNELS for part in taken}
    free = set(range(PORT_NUMBERS)) - used
    for shift in chain([1 + max(used)], range(-min(own), PORT_NUMBERS)):
        if {port + shift for port in own} <= free:
            return shift * CHANNELS
    raise MidiflowError(_NO_ROOM)


def _place(claim: _Claim, held: dict[int, list[_Claim]], homes: set[int], own: Moves) -> int:
    def is_fit(part: int) -> bool:
        return part not in own.values() and all(claim.suits(each) for each in held.get(part, ()))

    if is_fit(claim.part):
        return claim.part
    home = claim.part // CHANNELS
    for port in chain(range(home, PORT_NUMBERS), range(home)):
        channels = [DRUM_CHANNEL, *MELODIC_CHANNELS] if claim.is_drums else MELODIC_CHANNELS
        parts = [port * CHANNELS + channel for channel in channels]
        alike = [part for part in parts if part in held and is_fit(part)]
        free = [part for part in parts if part not in held and part not in homes]
        # Drums sooner share than rely on GS. On another port, a channel keeps its number.
        free.sort(key=lambda part: port != home and part % CHANNELS != claim.part % CHANNELS)
        if found := alike + free if claim.is_drums else free + alike:
            return found[0]
    raise MidiflowError(_NO_ROOM)


def on_new_parts(song: Song, moves: Moves, taken: set[int]) -> Song:
    """The song on its new parts, without its messages to parts that only others play."""
    targets = np.arange(PORT_NUMBERS * CHANNELS + 1)
    targets[[*taken, -1]] = -1
    targets[list(moves)] = list(moves.values())
    addressed = set_up_parts(song)
    sources = np.flatnonzero((addressed < 0) | (targets[addressed] >= 0))
    notes, messages, addressed = song.notes.copy(), song.messages[sources], addressed[sources]
    parts, is_own = targets[addressed], messages["status"] < SYSEX
    notes["channel"] = targets[song.parts] % CHANNELS
    messages["status"][is_own] = messages["status"][is_own] & 0xF0 | parts[is_own] % CHANNELS
    for row in np.flatnonzero(~is_own & (parts != addressed)):
        messages["data"][row] = for_channel(messages["data"][row], int(parts[row]) % CHANNELS)
    old, new = (
        each // CHANNELS
        for each in (np.append(song.parts, addressed), np.append(targets[song.parts], parts))
    )
    added, ends = _onto_ports(song, notes, messages, np.where(new == old, -1, new))
    sources = np.append(np.full(len(added), -1), sources)
    return with_rows(song, notes, np.concatenate([added, messages]), sources, ends)


def _onto_ports(
    song: Song, notes: Notes, messages: Messages, ports: Integers
) -> tuple[Messages, list[int]]:
    """Send notes, then messages, to new `ports` (-1 for the same), in place.

    A port is a whole track's, so a track may split. Gives the new messages, and all track ends.
    """
    ends, rows = list(song.track_ends), list[tuple[int, int, Message]]()
    tracks = np.append(notes["track"], messages["track"])
    is_sent = np.append(
        np.ones(len(notes), bool), (messages["status"] != META) | is_meta(messages, PORT)
    )
    homes, leaves = tracks.copy(), ports >= 0
    for track, port in np.unique([tracks[leaves], ports[leaves]], axis=1).T.tolist():
        home = track
        if (ports[is_sent & (tracks == track)] != port).any():
            home = len(ends)
            ends.append(ends[track])
            homes[(tracks == track) & (ports == port)] = home
            rows += [(0, home, name) for _, own, name in song.metas(TRACK_NAME) if own == track][:1]
        rows.append((0, home, port_message(port)))
    notes["track"], messages["track"] = homes[: len(notes)], homes[len(notes) :]
    return message_table(rows), ends


def with_drums(song: Song, drums: Mask) -> Song:
    """The song with the GS or XG set-up by which just these notes are drums."""
    if (song.drums == drums).all():
        return song
    sent, before = sent_messages(song), messages_before(song.notes, song.messages)
    state, followed, played = State(), 0, set[int]()
    rows, sources = list[tuple[int, int, Message]](), []
    for note in np.lexsort((song.notes["track"], song.notes["start"], before)).tolist():
        state.follow(sent[followed : before[note]])
        followed, part = int(before[note]), int(song.parts[note])
        device, channel = state[part // CHANNELS], part % CHANNELS
        if device.channels[channel].drums != drums[note]:
            tick, track = song.notes[["start", "track"]][note].item()
            if part not in played:
                tick = min(tick, _set_up_by(song, part, followed))
            program = int(song.programs[note])
            for message in choosing_role(channel, drums[note], program, device.standard == "xg"):
                device.follow(message)
                rows.append((tick, track, message))
                sources.append(followed - 1)
        played.add(part)
    messages = np.concatenate([song.messages, message_table(rows)])
    return with_rows(song, song.notes, messages, np.append(np.arange(len(sent)), sources))


def _set_up_by(song: Song, part: int, stop: int) -> int:
    """A tick after all that a part is sent before message `stop`. A module needs time to switch."""
    own = set_up_parts(song)[:stop] == part
    return int(song.messages["tick"][:stop][own].max(initial=0)) + 1
