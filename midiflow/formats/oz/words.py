"""The words of the language. A class's fields are its word's fields, for reading and printing."""

from midiflow.music.signs import ARTICULATIONS, DIRECTION_WORDS, MARK_WORDS
from midiflow.score import arrangement, markings, musics, partition
from midiflow.score.partition import Node

TRANSFORMATIONS: dict[str, type[Node]] = {
    "silence": partition.Silence,
    "duration": partition.Duration,
    "stretch": partition.Stretch,
    "drone": partition.Drone,
    "mute": partition.Mute,
    "transpose": partition.Transpose,
    "instrument": partition.Instrument,
    "envelope": partition.Envelope,
    "line": partition.Line,
    "voice": partition.Voice,
    "repeat": partition.Repeat,
    "set": arrangement.Set,
    "lane": arrangement.Lane,
    "track": arrangement.Track,
}
MARKINGS: dict[str, type[Node]] = {
    "rest": markings.RestBars,
    "dynamic": markings.Dynamic,
    **dict.fromkeys(MARK_WORDS, markings.Marked),
    "grace": markings.Grace,
    "ending": markings.Ending,
    "chord": markings.Strum,
    "lyrics": markings.Lyrics,
}
PARTS: dict[str, type[Node]] = {
    "song": arrangement.Arrangement,
    "samples": musics.Samples,
    "partition": musics.Partition,
    "wave": musics.Wave,
    "merge": musics.Merge,
    "loop": musics.Loop,
    "clip": musics.Clip,
    "echo": musics.Echo,
    "fade": musics.Fade,
    "cut": musics.Cut,
    "reverse": musics.Reverse,
    "crossfade": musics.Crossfade,
    "lowpass": musics.Lowpass,
    "highpass": musics.Highpass,
    "tremolo": musics.Tremolo,
    "distortion": musics.Distortion,
    "reverb": musics.Reverb,
    "gain": musics.Gain,
    "normalize": musics.Normalize,
}
WORDS = TRANSFORMATIONS | MARKINGS | PARTS
WORD_OF = {kind: word for word, kind in WORDS.items()}
# The words that stand alone, besides the names of notes.
SIGNS: dict[str, Node] = {
    "same": markings.Same(),
    "chord": markings.Strum(),
    **{word: markings.Instruction(word) for word in DIRECTION_WORDS},
}
# In the lists of these words, | is a bar line. They are ours, so no Oz score means a cons there.
WORDS_WITH_BARS = {"song", "track", "voice", "line", "lane", "ending"}
# The marks that follow an item, and their fields of a style. Articulations take no number.
SUFFIXES = {"@": "velocity", "^": "release", "!": "gate", "~": "hold", ">": "offset", "<": "offset"}
SUFFIXES |= ARTICULATIONS

# Fields that hold nodes, and all that are written without a name.
NESTED = ("body", "first", "second")
POSITIONAL = (*NESTED, "layers", "values", "path", "passes", "verses")
# Other names that real scores give to a field.
SYNONYMS = {("loop", "seconds"): "duration", ("fade", "out"): "finish"}


def written_fields(kind: type[Node]) -> list[str]:
    """The fields of a class that a score can give."""
    return [field.name for field in kind.__attrs_attrs__ if field.init and not field.kw_only]


def unnamed_fields(kind: type[Node]) -> list[str]:
    """The fields that are written without a name, in order."""
    names = written_fields(kind)
    return names if kind is markings.Dynamic else [name for name in names if name in POSITIONAL]
