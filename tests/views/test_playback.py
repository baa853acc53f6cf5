from contextlib import suppress

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from midiflow.errors import MidiflowError, MidiflowWarning
from midiflow.formats.midi.reader import decode_midi
from midiflow.piece import Piece
from midiflow.song.events import as_song
from midiflow.synth.signal import BLOCK, Signal, Stored
from midiflow.synth.sound import Sound
from midiflow.views.ports import Timer, find_port, play_song
from midiflow.views.speakers import play_signal
from tests.support import RATE, sine, smf


class Recorder(mido.ports.BaseOutput):
    """A port with a clock of its own, which oversleeps and gets Ctrl-C at `stop`."""

    def __init__(self, oversleep=0.0, stop=np.inf):
        super().__init__("recorder")
        self.time, self.oversleep, self.stop, self.heard = 0.0, oversleep, stop, []
        self.clock = Timer(lambda: 1000 + self.time, self.sleep)

    def sleep(self, seconds):
        self.time = min(self.time + seconds + self.oversleep, self.stop)
        if self.time == self.stop:
            raise KeyboardInterrupt

    def _send(self, message):
        self.heard.append((self.time, message))

    def onsets(self):
        return [time for time, m in self.heard if m.type == "note_on" and m.velocity]

    def left_down(self):
        """As an instrument that ignores "all notes off" would have it."""
        down = {}
        for _, m in self.heard:
            if m.type in ("note_on", "note_off"):
                down[m.channel, "key", m.note] = m.type == "note_on" and m.velocity
            elif m.type == "control_change" and m.control in (64, 66, 67):
                down[m.channel, "pedal", m.control] = m.value
        return [what for what, is_down in down.items() if is_down]


def song(track):
    return decode_midi(smf(track + "\n00 ff 2f 00"), None)


def played(what, loop=False, **options):
    port = Recorder(**options)
    if "stop" in options:
        with pytest.raises(KeyboardInterrupt):
            play_song(what, port, loop, port.clock)
    else:
        play_song(what, port, loop, port.clock)
    return port


def test_a_port_gets_each_message_at_its_time():
    port = played(
        song("""
        00 c1 28  00 91 3c 40  60 81 3c 10  # a beat of half a second
        00 ff 51 03 0f 42 40  00 ff 05 01 61  00 e1 00 50  60 d1 22  # a beat of a second
        """)
    )
    assert [(time, message.hex()) for time, message in port.heard[:5]] == [
        (0, "C1 28"),
        (0, "91 3C 40"),
        (0.5, "81 3C 10"),
        (0.5, "E1 00 50"),
        (1.5, "D1 22"),
    ]


def test_a_clock_that_oversleeps_does_not_drift():
    port = played(as_song([(60, 100 * n, 50, 64, 0) for n in range(3000)]), oversleep=0.003)
    assert port.onsets()[1:] == pytest.approx(np.arange(1, 3000) / 10 + 0.003)


def test_a_loop_keeps_its_closing_rest_and_does_not_drift():
    third = song("00 90 3c 40  10 3c 00  30 b0 07 00")  # a third of a second, ending in silence
    port = played(third, loop=True, oversleep=0.003, stop=99.9)
    assert port.onsets()[1:] == pytest.approx(np.arange(1, 300) / 3 + 0.003, abs=1e-6)
    volumes = [m.value for _, m in port.heard if m.is_cc(7)]
    assert volumes[:4] == [0, 100, 0, 100]


def test_an_empty_loop_ends():
    assert played(as_song([]), loop=True).heard == []


def test_after_a_suspension_the_music_goes_on_in_time():
    port = Recorder()
    naps = iter([60])
    clock = port.clock._replace(sleep=lambda seconds: port.sleep(seconds + next(naps, 0)))
    play_song(as_song([(60, 1000 * n, 500, 64, 0) for n in range(4)]), port, clock=clock)
    assert np.diff(port.onsets()[1:]) == pytest.approx([1, 1])


@given(st.floats(0.01, 1.99))
def test_ctrl_c_at_any_time_releases_every_note_and_pedal(stop):
    track = (
        "00 b0 40 7f  00 b3 42 7f  00 43 7f  00 90 3c 40  60 93 40 40  60 90 3c 00  81 40 93 40 00"
    )
    port = played(song(track), stop=stop)
    assert port.onsets()
    assert port.left_down() == []
    assert port.heard[-1][0] == stop


def test_sysex_in_packets_is_sent_whole():
    port = played(song("00 f0 02 43 12  60 f7 02 00 f7  00 f7 01 fa  00 f0 02 7e f7"))
    assert [(time, message.hex()) for time, message in port.heard] == [
        (0.5, "F0 43 12 00 F7"),
        (0.5, "FA"),
        (0.5, "F0 7E F7"),
    ]


@pytest.mark.parametrize("track", ["00 f0 02 43 12", "00 f0 04 90 3c 40 f7"])
def test_broken_sysex_is_left_out_with_a_warning(track):
    with pytest.warns(MidiflowWarning, match="SysEx"):
        assert played(song(track)).heard == []


def test_a_port_that_fails_is_named():
    port = Recorder()
    port.close()
    with pytest.raises(MidiflowError, match="the MIDI port 'recorder' failed"):
        play_song(as_song([(60, 0, 1, 64, 0)]), port, clock=port.clock)


def test_a_whole_name_beats_a_part_of_one():
    assert find_port("Synth", ["Synth 2", "Synth"]) == "Synth"


def heard(signal, loop=False, most=np.inf, **sound):
    frames = []

    def sink(some):
        assert some.dtype == np.float32
        frames.extend(some)
        if len(frames) >= most:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        play_signal(signal, Sound(**sound), sink, loop)
    return np.array(frames)


def test_the_speakers_get_the_specified_sine():
    frames = heard(Piece(["a", "c5"]).signal(Sound()))
    assert frames[:, 0] == pytest.approx(np.append(sine(69, RATE), sine(72, RATE)), abs=1e-5)


def test_a_long_piece_starts_after_a_few_blocks():
    class Hours(Signal):
        furthest = 0

        def read(self, start, stop):
            self.furthest = stop
            return np.full((2, stop - start), 4.0)

    signal = Hours(10 * 3600 * RATE, channels=2)
    assert heard(signal, most=1)[0].tolist() == [1, 1]
    assert signal.furthest < 12 * RATE


def test_fit_glides_down_before_a_peak_and_stays_there():
    levels = np.repeat([0.5] * 8 + [4] + [0.5] * 2, BLOCK)
    gains = heard(Stored(levels))[:, 0] / levels
    assert (gains[: 4 * BLOCK] == 1).all()
    assert gains[8 * BLOCK :] == pytest.approx(0.25)
    assert -1e-5 < np.diff(gains).min() <= np.diff(gains).max() <= 1e-7


def test_clip_flattens_and_refuse_stops():
    signal = Stored(np.repeat([0.5, -2.0], RATE))
    assert heard(signal, peak="clip")[[0, -1], 0].tolist() == [0.5, -1]
    with pytest.raises(MidiflowError, match=r"leaves \[-1, 1\] at 1.000 s"):
        heard(signal, peak="refuse")


def test_a_loop_has_no_gap():
    frames = heard(Stored(np.array([0.25, 0.5, 0.75])), loop=True, most=2 * BLOCK)
    assert frames[:, 0].tolist() == ([0.25, 0.5, 0.75] * BLOCK)[: 2 * BLOCK]
    assert not len(heard(Stored(np.zeros(0)), loop=True))
