"""The fonts that come with Verovio, so that a page does not depend on the machine's own."""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from midiflow.errors import MidiflowError

SIGN_FONT = "Leipzig"  # for music signs within a text; all other music is drawn as shapes
TEXT_FONT = "Liberation Serif"  # it has the widths of Times, with which Verovio measures
PACKED_TEXT_FONT = "Liberation"
_PACKAGES = "verovio svg2pdf-py pypdf resvg-py 'fonttools[woff]'"
_PACKED_FONT = re.compile(r"base64,([^)]*)\)")


def need(*modules: str) -> None:
    """Say how to install the extra, unless these modules of it are there."""
    if not all(map(find_spec, modules)):
        raise MidiflowError(f"sheet music needs the sheet extra: pip install {_PACKAGES}")


def packed_fonts(name: str) -> list[bytes]:
    """Each face of one of Verovio's fonts, as WOFF2. The first is the plain one."""
    need("verovio")
    package = find_spec("verovio")
    assert package and package.origin
    rules = Path(package.origin).with_name("data").joinpath(f"{name}.css").read_text("utf-8")
    return [b64decode(face) for face in _PACKED_FONT.findall(rules)]


def font_rule(family: str, name: str) -> str:
    """CSS that holds a font's plain face."""
    source = f"data:font/woff2;base64,{b64encode(packed_fonts(name)[0]).decode()}"
    return f"@font-face{{font-family:'{family}';src:url({source})}}"


@contextmanager
def font_files() -> Iterator[list[str]]:
    """The names of TrueType files, which are all that the makers of PDF and PNG take."""
    with TemporaryDirectory(prefix="midiflow-") as folder:
        paths = {Path(folder, f"{n}.ttf"): face for n, face in enumerate(_unpacked_fonts())}
        for path, face in paths.items():
            path.write_bytes(face)
        yield list(map(str, paths))


@cache
def _unpacked_fonts() -> list[bytes]:
    from fontTools.ttLib import TTFont

    faces = []
    for packed in (face for name in (PACKED_TEXT_FONT, SIGN_FONT) for face in packed_fonts(name)):
        font, file = TTFont(BytesIO(packed), recalcBBoxes=False, recalcTimestamp=False), BytesIO()
        font.flavor = None
        font.save(file)
        faces.append(file.getvalue())
    return faces
