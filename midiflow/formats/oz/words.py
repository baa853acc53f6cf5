"""The words of the language. A class's fields are its word's fields, for reading and printing."""

from midiflow.score import arrangement, musics, partition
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
WORDS = TRANSFORMATIONS | PARTS
WORD_OF = {kind: word for word, kind in WORDS.items()}

# Fields that hold nodes, and all that are written without a name.
NESTED = ("body", "first", "second")
POSITIONAL = (*NESTED, "layers", "values", "path")
# Other names that real scores give to a field.
SYNONYMS = {("loop", "seconds"): "duration", ("fade", "out"): "finish"}


def written_fields(kind: type[Node]) -> list[str]:
    """The fields of a class that a score can give."""
    return [field.name for field in kind.__attrs_attrs__ if field.init and not field.kw_only]
