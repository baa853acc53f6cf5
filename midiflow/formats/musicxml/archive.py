"""Compressed MusicXML (.mxl): a zip archive with a list of its scores."""

import io
import zlib
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Source, quoted
from midiflow.formats.detect import decode
from midiflow.formats.musicxml.document import parse_xml

_CONTAINER, _SCORE = "META-INF/container.xml", "score.musicxml"
_LISTING = f"""<?xml version="1.0" encoding="UTF-8"?>
<container><rootfiles>
<rootfile full-path="{_SCORE}" media-type="application/vnd.recordare.musicxml+xml"/>
</rootfiles></container>
"""
_ENCRYPTED = 1  # a flag of a member


def packed(score: str) -> bytes:
    """The inverse of `unpacked`. Members have no date, so one score always gives the same bytes."""
    data = io.BytesIO()
    with ZipFile(data, "w") as archive:
        for name, text, method in (
            ("mimetype", "application/vnd.recordare.musicxml", ZIP_STORED),
            (_CONTAINER, _LISTING, ZIP_DEFLATED),
            (_SCORE, score, ZIP_DEFLATED),
        ):
            member = ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, method)
    return data.getvalue()


def unpacked(data: bytes) -> bytes:
    """The score in an archive. The inverse of `packed`."""
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            return _content(archive, _score_name(archive))
    except (
        BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        NotImplementedError,
        OverflowError,
    ) as error:
        raise MidiflowError(f"the archive is damaged: {str(error) or 'it ends early'}") from None


def _score_name(archive: ZipFile) -> str:
    """The first that the archive lists. Programs disagree on how to encode a name."""
    names, listed = archive.namelist(), None
    if _CONTAINER in names:
        listing = parse_xml(Source(decode(_content(archive, _CONTAINER)), _CONTAINER))
        listed = next((one.get("full-path") for one in listing.iter("rootfile")), None)
    if listed in names:
        return listed
    for name in names:
        if name.lower().endswith((".xml", ".musicxml")) and not name.startswith(("META-INF", "__")):
            return name
    raise MidiflowError(f"the archive lacks its score{f' {quoted(listed)}' if listed else ''}")


def _content(archive: ZipFile, name: str) -> bytes:
    """No more is unpacked than the member declares, whatever it holds."""
    member = archive.getinfo(name)
    check("megabytes", member.file_size / 1e6)
    if member.flag_bits & _ENCRYPTED or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise MidiflowError(f"{quoted(name)} is encrypted, or packed as MusicXML does not allow")
    with archive.open(member) as file:
        return file.read(member.file_size)
