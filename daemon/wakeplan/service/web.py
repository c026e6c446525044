"""A read-only HTTP server for a table of pages."""

import gzip
import re
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread
from typing import Any
from urllib.parse import parse_qsl

import msgspec

from wakeplan.bus.endpoints import host_and_port
from wakeplan.bus.sockets import cannot_listen
from wakeplan.service.log import log

_NOTICE_STOP_WITHIN_S = 0.2
_JSON = "application/json"
# The map asks for the whole mesh every few seconds, perhaps over a mobile link.
_COMPRESS_FROM_BYTES = 8192
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?! *; *q=0(\.0*)? *(,|$))")
# Names come from the radio. Should one ever get into a page as markup, it can load and run nothing.
_CONTENT_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'"


@dataclass(frozen=True, slots=True)
class Page:
    body: bytes
    content_type: str
    status: HTTPStatus = HTTPStatus.OK


Query = Mapping[str, str]
Pages = Mapping[str, Callable[[Query], Page]]


def json_page(value: object, status: HTTPStatus = HTTPStatus.OK) -> Page:
    return Page(msgspec.json.encode(value) + b"\n", _JSON, status)


class WebServer(ThreadingTCPServer):
    """Binds when it is made. http.server's own class would also wait for a reverse DNS look-up."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, address: str) -> None:
        host, port = host_and_port(address)
        if host.startswith("["):
            self.address_family = socket.AF_INET6
        self.pages: Pages = {}
        try:
            super().__init__(("" if host == "*" else host.strip("[]"), port), _Handler)
        except OSError as error:
            raise cannot_listen("--http", address, error.strerror) from None

    @contextmanager
    def serving(self, pages: Pages) -> Iterator[None]:
        self.pages = pages
        Thread(target=self.serve_forever, args=(_NOTICE_STOP_WITHIN_S,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("http_client_lost", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: WebServer
    timeout = 30

    def do_GET(self) -> None:
        self._send(self._page())

    do_HEAD = do_GET

    def do_POST(self) -> None:
        self._send(json_page({"error": "HTTP only reads"}, HTTPStatus.METHOD_NOT_ALLOWED))

    do_PUT = do_PATCH = do_DELETE = do_POST

    def version_string(self) -> str:
        return "wakeplan"

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("http", request=format % args)

    def _page(self) -> Page:
        path, _, query = self.path.partition("?")
        if path not in self.server.pages:
            return json_page({"error": "there is no such page"}, HTTPStatus.NOT_FOUND)
        try:
            return self.server.pages[path](dict(parse_qsl(query)))
        except TimeoutError:
            return json_page({"error": "the loop does not answer"}, HTTPStatus.SERVICE_UNAVAILABLE)
        except Exception:
            log.exception("page_failed", path=path)
            return json_page({"error": "see the daemon's log"}, HTTPStatus.INTERNAL_SERVER_ERROR)

    def _send(self, page: Page) -> None:
        self.send_response(page.status)
        self.send_header("Content-Type", page.content_type)
        body = page.body
        is_large_json = page.content_type == _JSON and len(body) >= _COMPRESS_FROM_BYTES
        if is_large_json and _ACCEPTS_GZIP.search(self.headers.get("Accept-Encoding", "")):
            body = gzip.compress(body, compresslevel=1)
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _CONTENT_POLICY)
        self.send_header("Allow", "GET, HEAD")
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
