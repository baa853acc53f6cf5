"""Compressed MusicXML (.mxl): a zip archive with a list of its scores."""

import io
import zipfile

from midiflow.formats.musicxml.writer import musicxml_text
from midiflow.formats.options import Writing
from midiflow.notation.model import Notation

_CONTAINER, _SCORE = "META-INF/container.xml", "score.musicxml"
_LISTING = f"""<?xml version="1.0" encoding="UTF-8"?>
<container><rootfiles>
<rootfile full-path="{_SCORE}" media-type="application/vnd.recordare.musicxml+xml"/>
</rootfiles></container>
"""


def write(notation: Notation, _writing: Writing) -> bytes:
    """The same notation gives the same bytes, as the members have no date of their own."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text, method in (
            ("mimetype", "application/vnd.recordare.musicxml", zipfile.ZIP_STORED),
            (_CONTAINER, _LISTING, zipfile.ZIP_DEFLATED),
            (_SCORE, musicxml_text(notation), zipfile.ZIP_DEFLATED),
        ):
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, method)
    return packed.getvalue()
