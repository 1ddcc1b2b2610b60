"""From a connection to its response: the guard first, then the route."""

import logging
import re
import socket
from contextlib import suppress
from typing import TYPE_CHECKING

import h11

from auricle.device.bus.hub import Hub
from auricle.device.web.api import Api
from auricle.device.web.files import STATIC, static_files, whole_file
from auricle.device.web.guard import Guard
from auricle.device.web.streams import Streams
from auricle.device.web.wire import REQUEST_S, Exchange, HttpError, Request, Response, json_response
from auricle.lexicon.errors import AuricleError, UsageError

if TYPE_CHECKING:
    from auricle.device.web.tls import Certificate

log = logging.getLogger(__name__)


class Site:
    def __init__(self, hub: Hub, port: int, certificate: "Certificate | None") -> None:
        self._hub, self._certificate = hub, certificate
        self._guard = Guard(hub.setup.settings.web, hub.setup.state_dir, port)
        self._static, api = static_files(), Api(hub)
        streams = Streams(hub, api.status, self._guard.is_paired)
        self._routes = api.routes() | {("GET", "/api/stream"): streams.events, ("GET", "/api/audio"): streams.sound}
        self.close = streams.close

    def serve(self, connection: socket.socket, peer: str) -> None:
        with suppress(OSError, h11.LocalProtocolError):  # The client left or was too slow, or a clip was cut short.
            connection.settimeout(REQUEST_S)
            if self._certificate:
                connection = self._certificate.context().wrap_socket(connection, server_side=True)
            with connection:
                exchange = Exchange(connection, peer)
                try:
                    response = self._answer(exchange.read())
                except HttpError as error:
                    response = error.response
                exchange.write(response)

    def _answer(self, request: Request) -> Response:
        self._guard.check_origin(request)
        if response := self._answer_anyone(request):
            return response
        self._guard.require(request)
        path = re.sub(r"^/api/events/\d{1,18}/", "/api/events/ID/", request.path)
        methods = [method for method, known in self._routes if known == path and "/ID/" not in request.path]
        if not methods:
            raise HttpError(404, "there is nothing at that path")
        if request.method not in methods:
            raise HttpError(405, f"use {methods[0]}", {"Allow": ", ".join(methods)})
        try:
            answer = self._routes[request.method, path](request)
        except HttpError:
            raise
        except AuricleError as error:
            raise HttpError(400 if isinstance(error, UsageError) else 409, str(error)) from error
        except Exception as error:
            log.warning("The page's request for %s failed: %r", path, error)
            log.debug("Traceback", exc_info=True)
            raise HttpError(500, "that failed; the daemon's log says why") from error
        return answer if isinstance(answer, Response) else json_response(answer)

    def _answer_anyone(self, request: Request) -> Response | None:
        """What needs no token: the page's code, which holds no data, pairing, and whether all is well."""
        if (request.method, request.path) == ("POST", "/api/login"):
            return json_response({"paired": True}, headers=self._guard.log_in(request))
        if request.method != "GET":
            return None
        if request.path == "/":
            try:
                self._guard.require(request)
            except HttpError as refusal:  # The page itself explains how to pair.
                return whole_file(STATIC / "index.html", refusal.response.status, refusal.response.headers)
            return whole_file(STATIC / "index.html")
        if request.path == "/healthz":
            well = self._hub.is_hearing() and not self._hub.faults
            return json_response({"ok": well}, 200 if well else 503)
        return whole_file(self._static[request.path]) if request.path in self._static else None
