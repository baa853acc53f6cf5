"""FluidSynth and TiMidity as witnesses that an edit leaves each passage sounding as it did."""

import numpy as np
import pytest

import midiflow as mf
from midiflow.errors import reporting
from tests.edit.listening import GM_ON, GS_RESET, XG_ON, loudness, midi, note, piece, track
from tests.players import fluidsynth, timidity
from tests.support import RATE, pitch_heard, quiet

pytestmark = quiet
SECOND = 192
CLARINET = (0, "c047")
TUNED_UP, HALF_VOLUME = "f0 07 7f7f04040043 f7", "f0 07 7f7f04010040 f7"


def beat(start=0):
    return [row for n in range(4) for row in note(start + 48 * n, start + 48 * n + 24, 38, 9)]


def pitch(samples, start):
    return pitch_heard(samples[int(start * RATE) : int((start + 0.3) * RATE)])


def assert_alike(samples, start, alone, alone_start, rel=0.03):
    """A second of two sounds: as loud, and alike in their spectra."""
    assert loudness(alone, alone_start, alone_start + 1) > 1e-4
    expected = pytest.approx(loudness(alone, alone_start, alone_start + 1), rel=rel)
    assert loudness(samples, start, start + 1) == expected
    one, other = (
        np.abs(np.fft.rfft(sound[int(at * RATE) :][:RATE], RATE))
        for sound, at in ((samples, start), (alone, alone_start))
    )
    assert np.corrcoef(one, other)[0, 1] > 0.9


LATE_NOTE = note(3 * SECOND, 4 * SECOND)


@pytest.mark.parametrize(
    "tracks",
    [
        [track((SECOND, GS_RESET.replace("4110", "417f"))), track((0, "b00700"), LATE_NOTE)],
        [track((SECOND, "b00b28"), LATE_NOTE), track((0, "b07900"))],
        [
            track((SECOND, "b00607"), (200, "e07f7f"), LATE_NOTE),
            track((0, "b06500"), (0, "b06400")),
        ],
        [track(CLARINET, (0, "b0407f"), note(0, 10), end=4 * SECOND)],
    ],
    ids=["a reset after a mute", "a controller after its reset", "data after its RPN", "a pedal"],
)
def test_a_cut_restores_the_state_in_its_order(tracks):
    whole = piece(*tracks)
    assert_alike(fluidsynth(midi(mf.cut(whole, 2.5))), 0.5, fluidsynth(midi(whole)), 3, rel=0.15)


def test_a_late_songs_reset_leaves_the_others_set_up_alone():
    first = piece(track(CLARINET, (0, "b00730"), note(SECOND, 2 * SECOND), note(576, 768)))
    second = piece(track((0, GM_ON), note(0, 24, 60, 1), (450, GM_ON)))
    together, alone = fluidsynth(midi(mf.overlay([first, second]))), fluidsynth(midi(first))
    assert_alike(together, 3, alone, 3)


@pytest.mark.parametrize(
    ("player", "reset"),
    [(fluidsynth, GM_ON), (fluidsynth, XG_ON), (timidity, GS_RESET), (timidity, XG_ON)],
)
def test_overlaid_drums_keep_their_own_volumes(player, reset):
    first = piece(track((0, reset), (0, "b90714"), beat()))
    second = piece(track((0, reset), (0, "b9077f"), beat(3 * SECOND)))
    together = player(midi(mf.overlay([first, second])))
    assert_alike(together, 0, player(midi(first)), 0)
    assert_alike(together, 3, player(midi(second)), 3)


def test_one_songs_master_tuning_and_volume_do_not_reach_the_other():
    first = piece(track((0, TUNED_UP), (0, HALF_VOLUME), CLARINET, note(0, SECOND)))
    second = piece(track(CLARINET, LATE_NOTE))
    together = timidity(midi(mf.overlay([first, second])))
    assert (pitch(together, 0.3), pitch(together, 3.3)) == pytest.approx((72, 69), abs=0.2)
    assert_alike(together, 3, timidity(midi(second)), 3)
    assert loudness(together, 0, 1) < 0.6 * loudness(together, 3, 4)


@pytest.mark.parametrize("player", [fluidsynth, timidity])
@pytest.mark.parametrize("setting", [TUNED_UP, "f0 07 7f7f04010000 f7", GS_RESET, GM_ON])
def test_a_joined_song_starts_in_tune_and_at_full_volume(player, setting):
    first, second = piece(track((0, setting), end=SECOND)), piece(track(CLARINET, note(0, SECOND)))
    joined = player(midi(mf.concatenate([first, second])))
    assert_alike(joined, 1, player(midi(second)), 0, rel=0.05)


def test_drums_after_an_xg_song_are_still_drums():
    first = piece(track((0, XG_ON), (24, "b9007f"), (24, "c900"), note(48, 60, 42, 9), end=384))
    second = piece(track((0, "b90000"), (0, "c900"), beat()))
    joined = timidity(midi(mf.concatenate([first, second])))
    assert_alike(joined, 2, timidity(midi(second)), 0, rel=0.05)


@pytest.mark.parametrize("player", [fluidsynth, timidity])
def test_a_channel_that_played_drums_has_pitches_again_after_a_join(player):
    drums_on_0 = [(0, f"f0 0a 41{device}42124011150218 f7") for device in ("10", "7f")]
    first, second = piece(track(drums_on_0, end=SECOND)), piece(track(CLARINET, note(0, SECOND)))
    assert pitch(player(midi(mf.concatenate([first, second]))), 1.3) == pytest.approx(69, abs=0.2)


def test_channels_that_are_only_set_up_are_free_for_an_overlay():
    set_up = [(0, f"c{channel:x}13") for channel in range(16)]
    first, second = piece(track(set_up, note(0, 24))), piece(track(CLARINET, LATE_NOTE))
    with reporting(strict=True):
        together = mf.overlay([first, second])
    assert_alike(fluidsynth(midi(together)), 3, fluidsynth(midi(second)), 3)


def test_an_overlay_with_too_many_parts_takes_a_second_port_and_says_so():
    channels = [channel for channel in range(16) if channel != 9]
    full = piece(
        track([(0, f"b{n:x}0700") for n in channels], *(note(0, 9, 60, n) for n in channels))
    )
    second = piece(track(CLARINET, LATE_NOTE))
    with pytest.warns(mf.MidiflowWarning, match="1 part went to another port"):
        together = mf.overlay([full, second])
    assert_alike(timidity(midi(together)), 3, timidity(midi(second)), 3)
