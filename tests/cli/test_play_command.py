"""The devices are stand-ins, which record what they get and are as noisy as ALSA."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import mido
import numpy as np
import pytest

from tests.support import key_heard

NOISE = b"ALSA lib confmisc.c:855:(parse_card) cannot find card '0'\n"


@pytest.fixture(autouse=True)
def tune(here):
    Path("a.oz").write_text("[a]")


@pytest.fixture
def speakers(monkeypatch):
    device = SimpleNamespace(PortAudioError=type("PortAudioError", (Exception,), {}))
    device.frames, device.calls, device.fails, device.most = [], [], None, np.inf

    def called(name):
        def call(*_, **__):
            os.write(2, NOISE)
            device.calls.append(name)
            if name == device.fails:
                raise device.PortAudioError("Device unavailable", -9985)

        return call

    def write(frames):
        device.frames.extend(frames)
        if len(device.frames) > device.most:
            raise KeyboardInterrupt

    def stream(rate, channels, **_):
        called("open")()
        device.layout = rate, channels
        return SimpleNamespace(write=write, **{n: called(n) for n in ("start", "stop", "close")})

    device.query_devices, device.OutputStream = called("query"), stream
    monkeypatch.setitem(sys.modules, "sounddevice", device)
    return device


@pytest.fixture
def ports(monkeypatch):
    backend = SimpleNamespace(names=["Through 14:0", "USB Piano 20:0", "USB Drums 24:0"], heard=[])

    class Output(mido.ports.BaseOutput):
        def _send(self, message):
            backend.heard.append((self.name, message.hex()))

    def get_devices(**_):
        os.write(2, NOISE)
        if backend.names is None:
            raise SystemError("error creating ALSA sequencer client object.")
        return [{"name": name, "is_input": False, "is_output": True} for name in backend.names]

    backend.Output, backend.get_devices, backend.__spec__ = Output, get_devices, None
    monkeypatch.setitem(sys.modules, "recording_backend", backend)
    before = mido.backend
    mido.set_backend("recording_backend")
    yield backend
    mido.set_backend(before)


def test_a_piece_plays_to_its_end_with_its_flags(cli, speakers):
    assert cli("play", "a.oz", "--rate", 8000, "--transpose", 3) == (0, b"", "")
    assert (speakers.layout, len(speakers.frames)) == ((8000, 1), 8000)
    assert key_heard(np.ravel(speakers.frames), 8000) == 72
    assert speakers.calls[-2:] == ["stop", "close"]


def test_ctrl_c_ends_a_loop_without_playing_what_is_buffered(cli, speakers):
    speakers.most = 200_000
    result = cli("play", "a.oz", "--loop")
    assert (result.code, result.err.strip()) == (130, "interrupted")
    assert speakers.calls[-2:] == ["start", "close"]


@pytest.mark.parametrize(
    ("fails", "advice"), [("query", "no sound device; connect one"), ("open", "try --rate 48000")]
)
def test_a_device_that_fails_gives_one_line(cli, speakers, fails, advice):
    speakers.fails = fails
    result = cli("play", "a.oz")
    (line,) = result.err.splitlines()
    assert (result.code, advice in line) == (1, True)


@pytest.mark.parametrize(
    ("module", "flags", "advice"),
    [
        ("sounddevice", [], "pip install sounddevice; on Linux, PortAudio too: sudo apt install"),
        ("recording_backend", ["--port", "usb"], "pip install python-rtmidi"),
        ("recording_backend", ["--list-ports"], "pip install python-rtmidi"),
    ],
)
def test_a_missing_extra_gives_its_install_line(cli, ports, monkeypatch, module, flags, advice):
    monkeypatch.setitem(sys.modules, module, None)
    result = cli("play", "a.oz", *flags)
    (line,) = result.err.splitlines()
    assert (result.code, advice in line) == (1, True)


def test_ports_are_listed(cli, ports):
    assert cli("play", "--list-ports") == (0, b"Through 14:0\nUSB Piano 20:0\nUSB Drums 24:0\n", "")


def test_a_part_of_its_name_picks_a_port(cli, ports):
    result = cli("play", "a.oz", "--port", "piano", "--stretch", 0.01, "--rate", 8000)
    assert result == (0, b"", "warning: --rate has no effect on a MIDI port\n")
    assert ports.heard[:2] == [("USB Piano 20:0", "90 45 7F"), ("USB Piano 20:0", "90 45 00")]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("organ", "no MIDI port matches 'organ'; choose from 'Through 14:0', 'USB Piano 20:0', "),
        ("usb", "several MIDI ports match 'usb'; choose from 'USB Piano 20:0', "),
    ],
)
def test_a_wrong_port_names_the_right_ones(cli, ports, name, line):
    assert cli("play", "a.oz", "--port", name) == (1, b"", line + "'USB Drums 24:0'\n")


@pytest.mark.parametrize("names", [[], None])
def test_a_machine_without_ports_gives_one_line(cli, ports, names):
    ports.names = names
    result = cli("play", "a.oz", "--port", "usb")
    (line,) = result.err.splitlines()
    assert (result.code, line[:13], "connect an instrument" in line) == (1, "no MIDI ports", True)


def test_play_needs_a_piece(cli):
    assert cli("play").code == 2
