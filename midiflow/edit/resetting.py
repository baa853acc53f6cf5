"""Taking a player back to how it started, in the way that FluidSynth and TiMidity both obey."""

from copy import copy

from attrs import evolve

from midiflow.edit.part_set_up import XG_DRUM_BANK, choosing_role
from midiflow.music.exclusive import for_every_device, reset_standard
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import BANK, CONTROL, RESETS, SYSEX, Message
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.state import USUAL_PARAMETERS, Device
from midiflow.song.transition import changes

_GM_ON, _GM2_ON, _GS_RESET = (
    Message(SYSEX, 0, 0, RESETS[name] + b"\xf7") for name in ("gm_on", "gm2_on", "gs_reset")
)
# FluidSynth starts in GS, and ignores banks and drum set-up after a General MIDI reset.
_ANY_DEVICE_GS = _GS_RESET._replace(data=for_every_device(_GS_RESET.data))
# Of TiMidity's modes, General MIDI 2 is the nearest to its first that can follow GS or XG.
NO_STANDARD = [_GM2_ON, _ANY_DEVICE_GS]
_MAKERS = (RESETS["gs_reset"][:1], RESETS["xg_on"][:1])


def is_reset(message: Message) -> bool:
    return message.status == SYSEX and reset_standard(message.data) is not None


def uses_extensions(song: Song) -> bool:
    """Whether a song chooses banks or sends SysEx."""
    banks = song.messages["second"][is_control(song.messages, BANK)]
    return bool(banks.any() or (song.messages["status"] == SYSEX).any())


def channel_undoing(device: Device) -> list[Message]:
    """Put back all that channel messages can. In XG, bank 0 would make the drums a piano."""
    undoable, fresh = copy(device), Device()
    undoable.resets = {}
    undoable.standing = {
        (status, what): messages
        for (status, what), messages in device.standing.items()
        if status != SYSEX and (not isinstance(what, tuple) or what in USUAL_PARAMETERS)
    }
    undoable.channels = [
        evolve(channel, drums=usual.drums)
        for channel, usual in zip(device.channels, fresh.channels, strict=True)
    ]
    kit_bank = Message(CONTROL | DRUM_CHANNEL, BANK, XG_DRUM_BANK)
    return [
        kit_bank if device.standard == "xg" and message[:2] == kit_bank[:2] else message
        for message in changes(undoable, fresh)
    ]


def before_reset(device: Device) -> list[Message]:
    """Not every player obeys every reset, and TiMidity's leave drums on their channels."""
    roles = [
        message
        for number, channel in enumerate(device.channels)
        if channel.drums != (number == DRUM_CHANNEL)
        for message in choosing_role(number, not channel.drums, 0, device.standard == "xg")
    ]
    return [*channel_undoing(device), *roles]


def resets_between(device: Device, standard: str | None, song: Song) -> list[Message]:
    """The resets that a used device needs before a song, whose own is of this `standard`."""
    sent = [*device.resets.values(), *(entry[0] for entry in device.standing.values())]
    is_extended = any(message.status == SYSEX and message.data[:1] in _MAKERS for message in sent)
    if standard:
        return [_GM2_ON] if is_extended and standard == "gm" else []
    return NO_STANDARD if is_extended or uses_extensions(song) else [_GM_ON]
