"""HTTP on loopback, for the page and for the files of a session, and for nothing else."""

import errno
import json
import os
import re
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from midiflow.errors import MidiflowError
from midiflow.preview.session import Session
from midiflow.views.sheet.fonts import PACKED_TEXT_FONT, SIGN_FONT, packed_fonts

_LOOPBACK = "127.0.0.1"
# Any other name is a web site that has pointed itself at this machine. A tunnel changes the port.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?", re.IGNORECASE)
_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")
_CHUNK = 1 << 16
_STATIC = Path(__file__).with_name("static")
_PAGE = {"/": _STATIC / "index.html"} | {f"/{path.name}": path for path in _STATIC.iterdir()}
_FACES = ("signs", "regular", "bold", "italic", "bold-italic")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".txt": "text/plain; charset=utf-8",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
    ".json": "application/json",
    ".mid": "audio/midi",
    ".wav": "audio/wav",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "font-src 'self'; media-src 'self'; connect-src 'self'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def serving(session: Session, port: int) -> Iterator[str]:
    """Answer requests during a block, which gets the address."""
    try:
        server = _Server((_LOOPBACK, port), _Handler)
    except OSError as error:
        problem = "is in use" if error.errno == errno.EADDRINUSE else f"fails ({error.strerror})"
        raise MidiflowError(
            f"port {port} {problem}; --port N names another, and --port 0 takes any free one"
        ) from None
    server.session = session
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield f"http://{_LOOPBACK}:{server.server_address[1]}/"
        finally:
            server.shutdown()


def requested_span(header: str, size: int) -> range | None:
    """The bytes that a Range header asks for. None means all, as for a header we do not know.

    >>> requested_span("bytes=2-4", 9), requested_span("bytes=-2", 9), requested_span("", 9)
    (range(2, 5), range(7, 9), None)
    """
    found = _RANGE.fullmatch(header)
    first, last = found.groups() if found else ("", "")
    if not first:
        return range(max(0, size - int(last)), size) if last else None
    return range(int(first), min(size, int(last) + 1) if last else size)


@cache
def _fonts() -> dict[str, bytes]:
    """Those of the sheet music, by address."""
    try:
        faces = [*packed_fonts(SIGN_FONT), *packed_fonts(PACKED_TEXT_FONT)]
    except MidiflowError:
        return {}
    return dict(zip((f"/{name}.woff2" for name in _FACES), faces, strict=False))


# Not http.server's own, which looks its address up in the DNS.
class _Server(socketserver.ThreadingTCPServer):
    session: Session
    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = os.name != "nt"  # where it would share a port that is in use


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):  # a player hangs up whenever it seeks
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal stays quiet."""

    def end_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def do_GET(self) -> None:
        session, (address, _, query) = self.server.session, self.path.partition("?")
        if not _OWN_HOST.fullmatch(",".join(self.headers.get_all("Host", []))):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Ask for {_LOOPBACK} or localhost")
        elif address == "/state":
            self._send(BytesIO(json.dumps(session.state(query)).encode()), ".json")
        elif address.endswith(".woff2") and address in _fonts():
            self._send(BytesIO(_fonts()[address]), ".woff2")
        else:
            try:
                path = (_PAGE | session.files())[address]
                file = path.open("rb")
            except (KeyError, FileNotFoundError):  # the latter: a version just discarded
                self.send_error(HTTPStatus.NOT_FOUND)
                return
            with file:
                self._send(file, path.suffix)

    do_HEAD = do_GET

    def _send(self, file: IO[bytes], suffix: str) -> None:
        size = file.seek(0, os.SEEK_END)
        span = requested_span(self.headers.get("Range", ""), size)
        if span is None:
            self.send_response(HTTPStatus.OK)
            span = range(size)
        elif span:
            self.send_response(HTTPStatus.PARTIAL_CONTENT)
            self.send_header("Content-Range", f"bytes {span[0]}-{span[-1]}/{size}")
        else:
            self.send_response(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE)
            self.send_header("Content-Range", f"bytes */{size}")
        self.send_header("Content-Type", _TYPES[suffix])
        self.send_header("Content-Length", str(len(span)))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        for start in span[::_CHUNK] if self.command == "GET" else ():
            file.seek(start)
            self.wfile.write(file.read(min(_CHUNK, span.stop - start)))
