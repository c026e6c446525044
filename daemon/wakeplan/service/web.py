"""A read-only HTTP server for a table of pages."""

import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread
from typing import Any

import msgspec

from wakeplan.bus.endpoints import host_and_port
from wakeplan.bus.sockets import cannot_listen
from wakeplan.service.log import log

_NOTICE_STOP_WITHIN_S = 0.2


@dataclass(frozen=True, slots=True)
class Page:
    body: bytes
    content_type: str
    status: HTTPStatus = HTTPStatus.OK


def json_page(value: object, status: HTTPStatus = HTTPStatus.OK) -> Page:
    return Page(msgspec.json.encode(value) + b"\n", "application/json", status)


class WebServer(ThreadingTCPServer):
    """Binds when it is made. http.server's own class would also wait for a reverse DNS look-up."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, address: str) -> None:
        host, port = host_and_port(address)
        if host.startswith("["):
            self.address_family = socket.AF_INET6
        self.pages: Mapping[str, Callable[[], Page]] = {}
        try:
            super().__init__(("" if host == "*" else host.strip("[]"), port), _Handler)
        except OSError as error:
            raise cannot_listen("--http", address, error.strerror) from None

    @contextmanager
    def serving(self, pages: Mapping[str, Callable[[], Page]]) -> Iterator[None]:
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
        path = self.path.partition("?")[0]
        if path not in self.server.pages:
            return json_page({"error": "there is no such page"}, HTTPStatus.NOT_FOUND)
        try:
            return self.server.pages[path]()
        except TimeoutError:
            return json_page({"error": "the loop does not answer"}, HTTPStatus.SERVICE_UNAVAILABLE)
        except Exception:
            log.exception("page_failed", path=path)
            return json_page({"error": "see the daemon's log"}, HTTPStatus.INTERNAL_SERVER_ERROR)

    def _send(self, page: Page) -> None:
        self.send_response(page.status)
        self.send_header("Content-Type", page.content_type)
        self.send_header("Content-Length", str(len(page.body)))
        self.send_header("Allow", "GET, HEAD")
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(page.body)
