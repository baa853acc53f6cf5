"""Playing a signal on the speakers, as it is made."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import copy_context
from itertools import islice
from queue import SimpleQueue

import numpy as np

from midiflow.errors import MidiflowError, import_extra
from midiflow.synth.finishing import measured
from midiflow.synth.signal import Block, Looped, Signal, peak_of
from midiflow.synth.sound import Sound

Sink = Callable[[Block], object]  # takes float32 frames, and waits while its buffer is full
BLOCKS_AHEAD = 4
# Ctrl-C is noticed between two writes.
_FRAMES_A_WRITE = 2048
_FOREVER = 1 << 60
_PORTAUDIO = "on Linux, PortAudio too: sudo apt install libportaudio2"


@contextmanager
def open_speakers(rate: int, channels: int) -> Iterator[Sink]:
    """The default sound device. At the end it plays what is left, unless there was an error."""
    device = import_extra("sounddevice", "sounddevice", "playing on the speakers", _PORTAUDIO)
    try:
        device.query_devices(kind="output")
    except (device.PortAudioError, ValueError):
        raise MidiflowError(
            "no sound device; connect one, play on a MIDI port with --port,"
            " or write a file with midiflow render"
        ) from None
    try:
        stream = device.OutputStream(rate, channels=channels, dtype="float32", latency="high")
        with closing(stream):
            stream.start()
            yield stream.write
            stream.stop()
    except device.PortAudioError as error:
        raise MidiflowError(
            f"the sound device cannot play ({error.args[0]}); check that it is connected"
            " and free, or try --rate 48000"
        ) from None


def play_signal(signal: Signal, sound: Sound, sink: Sink, loop: bool = False) -> None:
    """Send a signal to `sink`, under `sound.peak`."""
    if loop and signal.step:
        signal = Looped(signal, _FOREVER)
    blocks = _checked(signal, sound)
    with closing(_made_ahead(_fitted(blocks) if sound.peak == "fit" else blocks)) as ready:
        for block in ready:
            frames = np.ascontiguousarray(block.T.clip(-1, 1), np.float32)
            for start in range(0, len(frames), _FRAMES_A_WRITE):
                sink(frames[start : start + _FRAMES_A_WRITE])


def _checked(signal: Signal, sound: Sound) -> Iterator[Block]:
    for start, block, _ in measured(signal):
        if sound.peak == "refuse" and (over := np.abs(block).max(axis=0) > 1 + 1e-9).any():
            seconds = (start + over.argmax()) / sound.rate
            raise MidiflowError(
                f"the music leaves [-1, 1] at {seconds:.3f} s; `peak='fit'` would scale it"
            )
        yield block


def _fitted(blocks: Iterator[Block]) -> Iterator[Block]:
    """Glide down ahead of each new peak. The level never comes back up, so it cannot pump."""
    allowing = ((block, 1 / max(1, peak_of(block))) for block in blocks)
    coming = deque(islice(allowing, BLOCKS_AHEAD))
    gain = min((most for _, most in coming), default=1.0)
    while coming:
        block, _ = coming.popleft()
        coming.extend(islice(allowing, 1))
        steps = [(most / gain) ** (1 / away) for away, (_, most) in enumerate(coming, 1)]
        step = min([1.0, *steps])
        yield block * (gain if step == 1 else np.geomspace(gain, gain * step, block.shape[1]))
        gain *= step


def _made_ahead(blocks: Iterable[Block]) -> Generator[Block, None, None]:
    """Make blocks in a thread, so that a slow one leaves no gap in the sound."""
    ready = SimpleQueue[Block | Exception | None]()
    room, stopped = threading.Semaphore(2), threading.Event()

    def make() -> None:
        try:
            for block in blocks:
                ready.put(block)
                room.acquire()
                if stopped.is_set():
                    break
            ready.put(None)
        except Exception as error:
            ready.put(error)

    threading.Thread(target=copy_context().run, args=[make], daemon=True).start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
            room.release()
    finally:
        stopped.set()
        room.release()
