import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

PATIENCE_SECONDS = 60


def heed_signals():
    """A test run in the background ignores these, and its children would too."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


class Served:
    """`midiflow serve` on a file, as a process with a temporary folder of its own."""

    def __init__(self, path, options):
        self.path, self.scratch = path, path.parent / "scratch"
        self.scratch.mkdir(exist_ok=True)
        self.process = subprocess.Popen(
            [sys.executable, "-m", "midiflow", "serve", path.name, "--port", "0", *options],
            cwd=path.parent,
            env={**os.environ, "TMPDIR": str(self.scratch)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_signals,
        )
        self.greeting = self.process.stderr.readline()
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", self.greeting)
        assert found, self.greeting
        self.url, self.port = found[0], int(found[1])

    def ask(self, address, method="GET", **headers):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as link:
            link.request(method, address, headers=headers)
            response = link.getresponse()
            response.body = response.read()
            return response

    def get(self, address):
        response = self.ask(address)
        assert response.status == 200
        return response.body

    def state(self, wanted=lambda state: state["wav"], query=""):
        """The first state that is `wanted`."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not wanted(state := json.loads(self.get(f"/state{query}"))):
            assert time.monotonic() < deadline, state
            time.sleep(0.02)
        return state

    def stop(self, how=signal.SIGTERM):
        """Its code and last words. The workers share its standard error, so they have ended too."""
        self.process.send_signal(how)
        out, err = self.process.communicate(timeout=PATIENCE_SECONDS)
        return self.process.returncode, out + err


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(content, *options, name="tune.dj.oz"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        started.append(Served(tmp_path / name, options))
        return started[-1]

    yield start
    for served in started:
        if served.process.returncode is None:
            assert served.stop() == (0, "")
