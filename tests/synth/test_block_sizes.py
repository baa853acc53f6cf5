"""However a signal is asked for, its samples are the same."""

import numpy as np
import pytest

import midiflow as mf
from midiflow.formats.oz.words import PARTS
from midiflow.synth import resources as cache
from midiflow.synth.mix import music_signal
from midiflow.synth.sound import Sound
from tests.synth.hearing import require_fluidsynth

BODY = "[partition([a*0.3 [c e]*0.9!1.5 snare*0.2 g5*0.7!2])]"
SONG = """song([track([voice([c4*7 e4/64 g4]) lane(step:1/480 volume:[100#300 90 20 70#2000 127])
                       lane(step:1/7 bend:[0#3 900 ~3000#9 8191]) lane(sustain:[0#6 127])])
                track([kick hat/3 voice([crash]) lane(step:1/3 expression:[127 60])])])"""
MUSICS = {
    "song": SONG,
    "samples": "samples([0.1 0.2 0.3])",
    "partition": f"repeat(amount:2 {BODY}) repeat(amount:99 [partition([a/70])])",
    "wave": "wave('wave/wind.wav')",
    "merge": f"merge([0.5#{BODY} 0.2#[a]])",
    "loop": f"loop(duration:5 {BODY}) loop(duration:2 [a/7])",
    "clip": f"clip(low:~0.2 high:0.3 {BODY})",
    "echo": f"echo(delay:0.21 decay:0.5 repeat:3 {BODY})",
    "fade": f"fade(start:0.7 finish:0.9 {BODY})",
    "cut": f"cut(start:~0.1 finish:3.5 {BODY})",
    "reverse": f"reverse({BODY})",
    "crossfade": f"crossfade(seconds:0.6 {BODY} {BODY})",
    "lowpass": f"lowpass(frequency:300 {BODY})",
    "highpass": f"highpass(frequency:15 {BODY})",
    "tremolo": f"tremolo(frequency:5.5 {BODY})",
    "distortion": f"distortion(drive:4 {BODY})",
    "reverb": f"reverb(seconds:0.4 {BODY})",
    "gain": f"gain(factor:0.3 {BODY})",
    "normalize": f"normalize({BODY})",
}


def assert_independent_of_blocks(music, **options):
    def signal():
        return music_signal(mf.parse(f"[{music}]"), Sound(**options))

    whole = signal().read(0, signal().length)
    assert whole.any()
    for size in (997, 65_536):
        assert np.array_equal(np.concatenate(list(signal().blocks(size)), axis=1), whole)
    shuffled, random = signal(), np.random.default_rng(5)
    for start in random.integers(0, shuffled.length, 40).tolist():
        stop = min(start + int(random.choice([1, 50, 20_000])), shuffled.length)
        block = shuffled.read(start, stop)
        assert np.array_equal(block, whole[:, start:stop])
        block[:] = 9  # it is the caller's to change


@pytest.mark.parametrize("word", PARTS)
def test_a_part_is_the_same_whatever_the_block_size(word):
    assert_independent_of_blocks(MUSICS[word])


@pytest.mark.parametrize("instrument", ["sine", "square", "triangle", "sawtooth", "pluck", "glass"])
@pytest.mark.parametrize("envelope", ["none", "trapezoid", "adsr", "hyperbola"])
def test_an_instrument_is_the_same_whatever_the_block_size(instrument, envelope):
    music = f"partition([a*3.2 c#2/50]) {SONG}"
    assert_independent_of_blocks(music, instrument=instrument, envelope=envelope)


def test_a_resampled_file_is_the_same_whatever_the_block_size():
    assert_independent_of_blocks(MUSICS["wave"], rate=96_000)


def test_a_soundfont_is_the_same_whatever_the_block_size():
    require_fluidsynth()
    assert_independent_of_blocks(f"gain(factor:0.3 [{SONG}])", soundfont="gm")


def test_a_cache_that_overflows_changes_nothing(monkeypatch):
    music = mf.parse(f"[reverb(seconds:0.2 [{SONG} instrument(name:pluck [c d e f g])])]")
    roomy = mf.mix(mf.partition_to_timed_list, music)
    monkeypatch.setattr(cache, "_MOST_BYTES", 0)
    assert np.array_equal(mf.mix(mf.partition_to_timed_list, music), roomy)
