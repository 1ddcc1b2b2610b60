"""Take one spoken request through Home Assistant's pipeline, up to the URL of its reply."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from aioesphomeapi import VoiceAssistantCommandFlag
from aioesphomeapi import VoiceAssistantEventType as Stage

from auricle.common.errors import AuricleError
from auricle.device.assist.satellite.sound import REQUEST_S, RequestSound
from auricle.device.assist.satellite.wire import Message, PlainWire, proto

log = logging.getLogger(__name__)
ACCEPT_S, ANSWER_S = 5.0, 60.0
"""How long Home Assistant may take to accept a request, and to answer one that it has heard."""
ABORT_S = 1.0
"""How long the last event of an aborted request is waited for. Events carry no id, so it would end the next one."""
CHUNK_BYTES = 2048
_EVERYDAY_ERRORS = {"stt-no-text-recognized", "duplicate_wake_up_detected"}
"""Nothing was understood, or another satellite was woken first."""


class VoiceRequest:
    """Send one request's sound until Home Assistant has heard enough, and follow its events."""

    def __init__(self, wire: PlainWire, phrase: str, sound: RequestSound) -> None:
        self._wire, self._phrase, self._sound = wire, phrase, sound
        self._accepted = self._heard_enough = self._ended = False
        self._reply: str | None = None
        self._error: str | None = None
        self._changed = asyncio.Event()
        self.is_replying = False
        """Home Assistant shows the satellite as responding, until it is told that the reply is over."""

    def hear(self, message: Message) -> None:
        """Take a message that Home Assistant has sent about it."""
        if isinstance(message, proto.VoiceAssistantResponse):
            if message.error or message.port:  # A port asks for sound over UDP, which is never encrypted.
                self._ended, self._error = True, "it did not take the request"
            self._accepted = True
        else:
            self._follow(message.event_type, {item.name: item.value for item in message.data})
        self._changed.set()

    async def run(self, show_sending: Callable[[bool], None]) -> str | None:
        """Return the reply's URL, if there is one. Raise AuricleError if Home Assistant could not do its part."""
        self._sound.on_sound = partial(asyncio.get_running_loop().call_soon_threadsafe, self._changed.set)
        flags, settings = VoiceAssistantCommandFlag.USE_VAD, {"volume_multiplier": 1.0}
        self._wire.send(
            proto.VoiceAssistantRequest(start=True, flags=flags, audio_settings=settings, wake_word_phrase=self._phrase)
        )
        try:
            await self._wait(lambda: self._accepted, ACCEPT_S)
            if await self._stream(show_sending):
                await self._wait(lambda: False, ANSWER_S)
        except TimeoutError:
            raise AuricleError("it did not answer in time") from None
        finally:
            if self._wire.is_open and not self._ended:
                self._wire.send(proto.VoiceAssistantRequest(start=False))
                with suppress(TimeoutError):
                    await self._wait(lambda: False, ABORT_S)
        if self._error:
            raise AuricleError(self._error)
        return self._reply

    async def _stream(self, show_sending: Callable[[bool], None]) -> bool:
        """Send the sound, and tell whether it was whole."""
        try:
            async with asyncio.timeout(REQUEST_S + ACCEPT_S):
                while not (self._heard_enough or self._ended or self._sound.is_broken):
                    self._changed.clear()
                    if self._sound.is_over:
                        self._wire.send(proto.VoiceAssistantAudio(end=True))
                        break
                    if (sound := self._sound.read()) is None:
                        await self._changed.wait()
                        continue
                    show_sending(True)
                    for at in range(0, len(sound), CHUNK_BYTES):
                        self._wire.send(proto.VoiceAssistantAudio(data=sound[at : at + CHUNK_BYTES]))
                    await asyncio.sleep(0)
        except TimeoutError:  # The microphone has stopped, which is a fault of its own.
            return False
        finally:
            show_sending(False)
        return self._heard_enough or not self._sound.is_broken

    async def _wait(self, condition: Callable[[], bool], seconds: float) -> None:
        """Wait for a condition or the request's end."""
        async with asyncio.timeout(seconds):
            while not (condition() or self._ended):
                self._changed.clear()
                await self._changed.wait()

    def _follow(self, stage: int, details: dict[str, str]) -> None:
        match stage:
            case Stage.VOICE_ASSISTANT_STT_VAD_END | Stage.VOICE_ASSISTANT_STT_END | Stage.VOICE_ASSISTANT_INTENT_START:
                self._heard_enough = True
            case Stage.VOICE_ASSISTANT_TTS_START:
                self._heard_enough = self.is_replying = True
            case Stage.VOICE_ASSISTANT_TTS_END:
                self._reply, self._ended, self.is_replying = details.get("url"), True, True
            case Stage.VOICE_ASSISTANT_RUN_END:
                self._ended = True
            case Stage.VOICE_ASSISTANT_ERROR:
                code, self._ended = details.get("code", ""), True
                said = repr((details.get("message") or code)[:200])
                if code in _EVERYDAY_ERRORS:
                    log.info("Home Assistant did nothing: %s", said)
                else:
                    self._error = f"it said {said}; check the assistant under Settings, Voice assistants"
