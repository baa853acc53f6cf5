import subprocess
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from midiflow.cli.app import run

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


class Result(NamedTuple):
    code: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capfdbinary):
    """Run the command in this process, in an empty folder."""

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        data, err = capfdbinary.readouterr()
        return Result(code, data, err.decode())

    return call


@pytest.fixture
def process(here):
    """Run the command as a process of its own, in an empty folder."""

    def call(*arguments, **options):
        command = [sys.executable, "-m", "midiflow", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, timeout=120, check=False, **options)
        return Result(done.returncode, done.stdout, done.stderr.decode())

    return call
