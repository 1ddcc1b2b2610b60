"""Frame ESPHome's messages on a connection, in the clear or under its Noise encryption.

A plain frame is a zero, then the size and the type as varints, then the protobuf. An encrypted frame is a one, a size
of 16 bits and a ciphertext, which holds a type and a size of 16 bits each, and the protobuf.
"""

import asyncio
import struct
from typing import Any

from aioesphomeapi import api_pb2
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

from auricle.common.errors import AuricleError
from auricle.device.assist.satellite.identity import SatelliteIdentity

proto: Any = api_pb2
"""The messages' classes, which protobuf makes at run time."""
Message = Any

NOISE = "Noise_NNpsk0_25519_ChaChaPoly_SHA256"
MAX_MESSAGE_BYTES = 65535
MAX_UNSENT_BYTES = 1 << 20
"""More than the sound of the longest request."""
MESSAGE_S = 10.0
"""A message that has begun must be whole within this time."""
_PLAIN, _ENCRYPTED = b"\x00", b"\x01"
_CLASSES: dict[int, Any] = dict(MESSAGE_TYPE_TO_PROTO)
_TYPES = {kind: number for number, kind in _CLASSES.items()}


class WireError(AuricleError):
    """The client has broken the protocol or a limit, which ends its connection."""


class KeyMismatchError(WireError):
    """The client and the satellite do not have the same encryption key."""


class PlainWire:
    """Send and receive messages in the clear."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @property
    def is_open(self) -> bool:
        return not self._writer.is_closing()

    async def shake_hands(self) -> None:
        """Do what must come before the first message."""

    async def receive(self) -> Message | None:
        """Return the next message, or None if it is of a type that is newer than the library."""
        marker = await self._reader.readexactly(1)
        async with asyncio.timeout(MESSAGE_S):
            number, body = await self._read_message(marker)
        try:
            return _CLASSES[number].FromString(body) if number in _CLASSES else None
        except Exception as error:
            raise WireError("a message was garbled") from error

    def send(self, message: Message) -> None:
        """Queue a message. This never waits or raises: a client that does not read is dropped."""
        if self._writer.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self._writer.transport.abort()
        if self.is_open:
            self._write_message(_TYPES[type(message)], message.SerializeToString())

    def close(self) -> None:
        """End the connection, and drop whatever the kernel has not taken yet."""
        self._writer.transport.abort()

    async def _read_message(self, marker: bytes) -> tuple[int, bytes]:
        if marker == _ENCRYPTED:
            self.send(proto.DisconnectRequest())  # A plain frame tells the client to try without a key.
            raise KeyMismatchError("it has a key, and home_assistant.encryption_key is not set")
        if marker != _PLAIN:
            raise WireError("it does not speak ESPHome's protocol")
        if (size := await self._read_varint()) > MAX_MESSAGE_BYTES:
            raise WireError(f"a message was over the limit of {MAX_MESSAGE_BYTES:,} bytes")
        return await self._read_varint(), await self._reader.readexactly(size)

    def _write_message(self, number: int, body: bytes) -> None:
        self._writer.write(_PLAIN + _varint(len(body)) + _varint(number) + body)

    async def _read_varint(self) -> int:
        value = 0
        for shift in range(0, 35, 7):
            (byte,) = await self._reader.readexactly(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise WireError("a message was garbled")


class EncryptedWire(PlainWire):
    """Send and receive messages that only a holder of the key can read or write."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, key: bytes, identity: SatelliteIdentity
    ) -> None:
        from noise.connection import NoiseConnection  # type: ignore[import-untyped]

        super().__init__(reader, writer)
        self._identity = identity
        self._noise = NoiseConnection.from_name(NOISE.encode())
        self._noise.set_as_responder()
        self._noise.set_psks(key)

    async def shake_hands(self) -> None:
        """Answer the client's hello with our name, then its half of the key exchange with ours."""
        hello = await self._read_frame(await self._reader.readexactly(1))
        self._noise.set_prologue(b"NoiseAPIInit" + struct.pack(">H", len(hello)) + hello)
        self._noise.start_handshake()
        self._write_frame(f"\x01{self._identity.name}\0{self._identity.mac.hex()}\0".encode())
        offer = await self._read_frame(await self._reader.readexactly(1))
        try:
            self._noise.read_message(offer[1:])
        except Exception as error:
            self._write_frame(b"\x01Handshake MAC failure")  # These very words make Home Assistant ask for the key.
            raise KeyMismatchError("its key is not home_assistant.encryption_key") from error
        self._write_frame(b"\x00" + self._noise.write_message())

    async def _read_message(self, marker: bytes) -> tuple[int, bytes]:
        frame = await self._read_frame(marker)
        try:
            clear = self._noise.decrypt(frame)
            return struct.unpack_from(">HH", clear)[0], clear[4:]
        except Exception as error:
            raise WireError("a message could not be decrypted") from error

    def _write_message(self, number: int, body: bytes) -> None:
        self._write_frame(self._noise.encrypt(struct.pack(">HH", number, len(body)) + body))

    async def _read_frame(self, marker: bytes) -> bytes:
        if marker != _ENCRYPTED:
            self._write_frame(b"\x01Encryption is required")  # The client tells that from the frame's marker.
            raise KeyMismatchError("it has no key, and home_assistant.encryption_key is set")
        return await self._reader.readexactly(int.from_bytes(await self._reader.readexactly(2)))

    def _write_frame(self, frame: bytes) -> None:
        self._writer.write(_ENCRYPTED + struct.pack(">H", len(frame)) + frame)


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)
