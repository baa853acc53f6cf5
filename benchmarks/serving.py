"""How long a save takes to show in Chromium, for the import of a song."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from shutil import which
from statistics import median

from playwright.sync_api import Page, sync_playwright

import midiflow as mf
from benchmarks.measuring import MIDIFLOW, Rows
from benchmarks.pieces import Material
from midiflow.errors import unheard

_SAVES, _REST_SECONDS = 7, 2
# What the page holds once each has come. `{}` is the version before the save.
_SIGNS = {
    "Text and roll": "#midi[href]:not([href*='{}'])",
    "Sound": "#wav[href]:not([href*='{}'])",
    "First page of sheet music": "#sheet .page[data-loaded]:not([data-loaded*='{}'])",
}


def rows(material: Material) -> Rows:
    yield f"After a save of the import of `{material.song.name}`", "Median", "Slowest"
    if not (chromium := which("chromium")):
        yield "Chromium is not installed", "", ""
        return
    with unheard():
        mf.load(material.song).save(score := material.scratch / "served.dj.oz")
    command = [str(MIDIFLOW), "serve", str(score), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        try:
            address = server.stderr.readline().partition(" is at ")[2].split()[0]
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.goto(address)
                saves = [list(_delays(page, score)) for _ in range(_SAVES)]
        finally:
            server.terminate()
    for name, delays in zip(_SIGNS, zip(*saves, strict=True), strict=True):
        yield name, f"{median(delays):.2f} s", f"{max(delays):.2f} s"


def _delays(page: Page, score: Path) -> Iterator[float]:
    page.wait_for_selector("#sheet .note")
    page.wait_for_selector("#status", state="hidden")
    time.sleep(_REST_SECONDS)
    version = str(page.get_attribute("#wav", "href")).split("/")[1]
    score.write_bytes(b"% edited\n" + score.read_bytes())
    saved = time.monotonic()
    for sign in _SIGNS.values():
        while not page.query_selector(sign.format(version)):
            time.sleep(0.02)
        yield time.monotonic() - saved
