"""Home Assistant's side of a voice satellite, through aioesphomeapi's own client, for tests that are not async."""

import asyncio
import inspect
import ssl
import threading

import numpy as np
from aioesphomeapi import APIClient, VoiceAssistantEventType

from tests.cli import PATIENCE_S, until
from tests.servers import HttpHandler, LoopbackServer


class EsphomeClient:
    """Connects at once. `requests` holds each request's wake phrase and `sounds` its sound."""

    def __init__(self, port, key=None):
        self.requests, self.sounds, self.stops, self.finished, self.lost = [], [], [], [], []
        self.accepts = True
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.api = self._on_loop(APIClient, "127.0.0.1", port, None, noise_psk=key)
        try:
            self.call("connect", on_stop=self._noting(self.lost), login=True)
        except Exception:
            self.close()
            raise

    def close(self):
        if not self._loop.is_closed():
            self.call("disconnect", force=True)
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def call(self, method, *arguments, **options):
        """Call one of APIClient's methods, and return its result."""
        return self._on_loop(getattr(self.api, method), *arguments, **options)

    def subscribe(self):
        async def start(_conversation, _flags, _settings, phrase):
            self.sounds.append(bytearray())
            self.requests.append(phrase)
            return 0 if self.accepts else None

        async def audio(data, _second=None):
            self.sounds[-1] += data

        handlers = {
            "handle_stop": self._noting(self.stops),
            "handle_announcement_finished": self._noting(self.finished),
        }
        self.call("subscribe_voice_assistant", handle_start=start, handle_audio=audio, **handlers)
        self.settle()
        return self

    def settle(self):
        """Return once the satellite has taken all that was sent to it, and all that it had sent has arrived."""
        return self.call("get_voice_assistant_configuration", PATIENCE_S)

    def tell(self, stage, **details):
        self.call("send_voice_assistant_event", VoiceAssistantEventType[f"VOICE_ASSISTANT_{stage}"], details)

    def reply(self, url):
        """End a request as Home Assistant does."""
        for stage in ("STT_VAD_END", "STT_END", "INTENT_START", "INTENT_END", "TTS_START"):
            self.tell(stage)
        self.tell("TTS_END", url=url)
        self.tell("RUN_END")

    def announce(self, url, **options):
        return self.call("send_voice_assistant_announcement_await_response", url, PATIENCE_S, **options).success

    def heard(self, seconds, request=0):
        """A request's samples, once there are so many."""
        until(lambda: len(self.sounds) > request and len(self.sounds[request]) >= 32000 * seconds, "the sound")
        return np.frombuffer(bytes(self.sounds[request]), "<i2") / 32767

    def _on_loop(self, function, *arguments, **options):
        async def run():
            result = function(*arguments, **options)
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(PATIENCE_S)

    @staticmethod
    def _noting(notes):
        async def note(value):
            notes.append(value)

        return note


class MediaServer(LoopbackServer):
    """Serves sounds. A function in place of bytes writes the whole answer itself."""

    def __init__(self, certificate=None):
        super().__init__(HttpHandler)
        self.files, self.asked, self._scheme = {}, [], "https" if certificate else "http"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def url_of(self, content):
        self.files[path := f"/{len(self.files)}?authSig=a.b-c"] = content
        return f"{self._scheme}://{self.address}{path}"

    def respond(self, handler):
        self.asked.append(handler.path)
        if (content := self.files.get(handler.path)) is None:
            handler.send_error(404)
        elif callable(content):
            content(handler.wfile)
        else:  # In chunks, as Home Assistant sends speech.
            head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
            handler.wfile.write(b"%s%x\r\n%s\r\n0\r\n\r\n" % (head, len(content), content))
