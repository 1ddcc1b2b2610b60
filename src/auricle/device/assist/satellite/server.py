"""Accept ESPHome's clients, tell them what the device is, and keep their number and their time bounded."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable

from aioesphomeapi import VoiceAssistantFeature

from auricle import __version__
from auricle.device.assist.satellite.identity import SatelliteIdentity
from auricle.device.assist.satellite.wire import EncryptedWire, KeyMismatchError, Message, PlainWire, WireError, proto

log = logging.getLogger(__name__)
MAX_CLIENTS = 8
HELLO_S = 10.0
PING_S = 30.0
"""A client is pinged this often, and dropped if it has then been silent for twice as long."""
ACCEPT_REST_S, MESSAGE_REST_S = 0.02, 0.005
"""Pauses after each connection, and after each message for each client there is. So a flood of either leaves the
processor to the listening thread."""
API_VERSION = {"api_version_major": 1, "api_version_minor": 12}
FEATURES = (
    VoiceAssistantFeature.VOICE_ASSISTANT
    | VoiceAssistantFeature.API_AUDIO
    | VoiceAssistantFeature.ANNOUNCE
    | VoiceAssistantFeature.TIMERS
)
"""START_CONVERSATION is left out, since it would open the microphone with no wake phrase."""


class EsphomeServer:
    """Serve a few clients. The first that asks for the voice has it until it leaves, as on an ESPHome device."""

    def __init__(self, identity: SatelliteIdentity, key: bytes | None) -> None:
        self._identity, self._key = identity, key
        self._heard: dict[PlainWire, float] = {}
        """When each client last spoke, oldest client first."""
        self._subscribers: list[PlainWire] = []
        self.alone_since: float | None = time.monotonic()
        """Since when no client has had the voice."""
        self.key_trouble: str | None = None
        """Why a client was last turned away over the key, in that time."""
        self.on_message: Callable[[PlainWire, Message], None] = lambda *_: None
        """Is given the messages that are not about the connection itself."""
        self.on_voice_change: Callable[[], None] = lambda: None

    @property
    def voice(self) -> PlainWire | None:
        """Return the client that requests go to."""
        return self._subscribers[0] if self._subscribers else None

    def broadcast(self, message: Message) -> None:
        for wire in self._subscribers:
            wire.send(message)

    async def serve(self, listener: socket.socket) -> None:
        """Serve until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_alive())
            while True:
                await asyncio.sleep(ACCEPT_REST_S)
                try:
                    connection, address = await asyncio.get_running_loop().sock_accept(listener)
                except ConnectionError:
                    continue
                streams = await asyncio.open_connection(sock=connection)
                wire = EncryptedWire(*streams, self._key, self._identity) if self._key else PlainWire(*streams)
                if len(self._heard) >= MAX_CLIENTS:
                    self._drop(next(other for other in self._heard if other is not self.voice))
                self._heard[wire] = time.monotonic()
                tasks.create_task(self._attend(wire, address[0]))

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(PING_S)
            for wire, heard in list(self._heard.items()):
                if time.monotonic() - heard > 2 * PING_S:
                    self._drop(wire)
            self.broadcast(proto.PingRequest())

    async def _attend(self, wire: PlainWire, address: str) -> None:
        try:
            async with asyncio.timeout(HELLO_S):
                await wire.shake_hands()
                if not isinstance(await wire.receive(), proto.HelloRequest):
                    raise WireError("it did not begin with a hello")
            wire.send(proto.HelloResponse(name=self._identity.name, server_info="Auricle", **API_VERSION))
            try:
                await self._converse(wire)
            except asyncio.CancelledError:
                wire.send(proto.DisconnectRequest())
                raise
        except (WireError, EOFError, OSError) as error:
            log.debug("The satellite's client at %s has gone: %r", address, error)
            if isinstance(error, KeyMismatchError) and not self.voice:
                self.key_trouble = f"{address} was turned away, as {error}"
        finally:
            self._drop(wire)

    async def _converse(self, wire: PlainWire) -> None:
        while not isinstance(message := await wire.receive(), proto.DisconnectRequest):
            if wire not in self._heard:  # It was dropped with messages still unread.
                return
            self._heard[wire] = time.monotonic()
            match message:
                case proto.PingRequest():
                    wire.send(proto.PingResponse())
                case proto.AuthenticationRequest():  # Clients from before 2025.10 wait for this.
                    wire.send(proto.AuthenticationResponse())
                case proto.DeviceInfoRequest():
                    wire.send(self._device_info())
                case proto.SubscribeVoiceAssistantRequest():
                    self._subscribe(wire, message.subscribe)
                case _:
                    self.on_message(wire, message)
            await asyncio.sleep(MESSAGE_REST_S * len(self._heard))
        wire.send(proto.DisconnectResponse())

    def _subscribe(self, wire: PlainWire, wanted: bool) -> None:
        before = self.voice
        if wanted and wire not in self._subscribers:
            self._subscribers.append(wire)
            if before:  # If Home Assistant has lost power and come back, its old connection is reset at once.
                before.send(proto.PingRequest())
        elif not wanted and wire in self._subscribers:
            self._subscribers.remove(wire)
        if self.voice is not before:
            self.alone_since, self.key_trouble = None if self.voice else time.monotonic(), None
            self.on_voice_change()

    def _drop(self, wire: PlainWire) -> None:
        self._heard.pop(wire, None)
        wire.close()
        self._subscribe(wire, False)

    def _device_info(self) -> Message:
        return proto.DeviceInfoResponse(
            name=self._identity.name,
            friendly_name=self._identity.title,
            suggested_area=self._identity.room,
            mac_address=self._identity.mac.hex(":").upper(),
            manufacturer="Auricle",
            model="Voice satellite",
            esphome_version=__version__,
            voice_assistant_feature_flags=FEATURES,
        )
