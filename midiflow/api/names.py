"""The public names, which `midiflow` gives out."""

from midiflow.api.edits import (
    arrange_bars,
    concatenate,
    cut,
    cut_bars,
    drop_tracks,
    end_date,
    keep_channels,
    keep_tracks,
    overlay,
    quantize,
    scale_velocity,
    set_bpm,
    set_program,
    shift,
    stretch,
    transpose,
    trim,
)
from midiflow.api.functions import (
    diff,
    events_to_timed_list,
    info,
    mix,
    parse,
    read_midi,
    timed_list_to_events,
    to_song,
    unparse,
    write_midi,
)
from midiflow.api.interchange import from_mido, from_pretty_midi, to_mido, to_pretty_midi
from midiflow.batch import BatchReport, convert_all
from midiflow.bounds import limits
from midiflow.compile.timed import partition_to_timed_list
from midiflow.errors import LimitError, MidiflowError, MidiflowNotice, MidiflowWarning
from midiflow.piece import Piece, load
from midiflow.score.arrangement import Arrangement, Lane, Point, Set, Track
from midiflow.score.musics import (
    Clip,
    Crossfade,
    Cut,
    Distortion,
    Echo,
    Fade,
    Gain,
    Highpass,
    Loop,
    Lowpass,
    Merge,
    Normalize,
    Partition,
    Reverb,
    Reverse,
    Samples,
    Tremolo,
    Wave,
)
from midiflow.score.partition import (
    Barline,
    Chord,
    Drone,
    Duration,
    Envelope,
    Instrument,
    Line,
    Mute,
    Note,
    Repeat,
    Silence,
    Stretch,
    Tie,
    Transpose,
    Voice,
)
from midiflow.score.style import Style
from midiflow.song.song import Event, Song

__all__ = [
    "Arrangement", "Barline", "BatchReport", "Chord", "Clip", "Crossfade", "Cut", "Distortion",
    "Drone", "Duration", "Echo", "Envelope", "Event", "Fade", "Gain", "Highpass", "Instrument",
    "Lane", "LimitError", "Line", "Loop", "Lowpass", "Merge", "MidiflowError", "MidiflowNotice",
    "MidiflowWarning", "Mute", "Normalize", "Note", "Partition", "Piece", "Point", "Repeat",
    "Reverb", "Reverse", "Samples", "Set", "Silence", "Song", "Stretch", "Style", "Tie", "Track",
    "Transpose", "Tremolo", "Voice", "Wave", "arrange_bars", "concatenate", "convert_all", "cut",
    "cut_bars", "diff", "drop_tracks", "end_date", "events_to_timed_list", "from_mido",
    "from_pretty_midi", "info", "keep_channels", "keep_tracks", "limits", "load", "mix", "overlay",
    "parse", "partition_to_timed_list", "quantize", "read_midi", "scale_velocity", "set_bpm",
    "set_program", "shift", "stretch", "timed_list_to_events", "to_mido", "to_pretty_midi",
    "to_song", "transpose", "trim", "unparse", "write_midi",
]  # fmt: skip
