"""Do what a satellite does, one thing at a time: a request and its reply, an announcement, or a timer's ring."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from aioesphomeapi import (
    MediaPlayerCommand,
    MediaPlayerEntityFeature,
    MediaPlayerFormatPurpose,
    MediaPlayerState,
    VoiceAssistantTimerEventType,
)

from auricle.common.errors import AuricleError
from auricle.device.assist.satellite import playback
from auricle.device.assist.satellite.request import VoiceRequest
from auricle.device.assist.satellite.server import EsphomeServer
from auricle.device.assist.satellite.sound import RequestSound, SoundTrail
from auricle.device.assist.satellite.wire import Message, PlainWire, proto
from auricle.device.bus.hub import Hub
from auricle.lexicon.text.words import main_language

log = logging.getLogger(__name__)
MAX_WAITING = 4
SPEAKER_KEY = 1
_WAKE_ID = "auricle"
_SPEAKER_FEATURES = (
    MediaPlayerEntityFeature.PLAY_MEDIA | MediaPlayerEntityFeature.MEDIA_ANNOUNCE | MediaPlayerEntityFeature.STOP
)


@dataclass(frozen=True)
class SatelliteJob:
    kind: Literal["request", "announcement", "ring"]
    run: Callable[[], Coroutine[Any, Any, bool]]
    """Does it, and tells whether that went well."""
    finish: Callable[[bool], None] = lambda _: None
    """Is told that once, even if the job is refused or stopped."""


class Assistant:
    """Queue the satellite's jobs and run them. All but `trouble` belongs to the event loop's thread."""

    def __init__(self, hub: Hub, server: EsphomeServer, trail: SoundTrail) -> None:
        self._hub, self._server, self._trail = hub, server, trail
        self._waiting: deque[SatelliteJob] = deque()
        self._queued = asyncio.Event()
        self._running: tuple[SatelliteJob, asyncio.Task[bool]] | None = None
        self._request: VoiceRequest | None = None
        self._speaker_state, self._speaker_failing = MediaPlayerState.IDLE, False
        self.trouble: str | None = None
        """Why the latest request failed."""
        server.on_message, server.on_voice_change = self._on_message, self._on_voice_change

    async def work(self) -> None:
        """Run the jobs in turn, until cancelled."""
        while True:
            await self._queued.wait()
            self._queued.clear()
            while self._waiting:
                job = self._waiting.popleft()
                self._running = job, (task := asyncio.create_task(job.run()))
                try:
                    await asyncio.wait([task])
                finally:
                    self._running = None
                    job.finish(task.done() and not task.cancelled() and task.result())

    def wake(self, phrase: str, sound: RequestSound) -> None:
        """Stop a timer that rings. Otherwise start a request, in place of whatever is going on."""
        job = SatelliteJob("request", partial(self._ask, phrase, sound), lambda _: self._trail.release(sound))
        if self._running and self._running[0].kind == "ring":
            self.stop("ring")
            job.finish(False)
            return
        self.stop("request")
        self._interrupt()
        self._waiting.appendleft(job)
        self._queued.set()

    def stop(self, *kinds: str) -> None:
        """Drop the jobs of these kinds, or of all, whether they run or wait."""
        for job in [job for job in self._waiting if job.kind in kinds or not kinds]:
            self._waiting.remove(job)
            job.finish(False)
        if self._running and (self._running[0].kind in kinds or not kinds):
            self._interrupt()

    def _interrupt(self) -> None:
        if self._running and not self._running[1].cancelling():  # A second cancel would cut its tidying short.
            self._running[1].cancel()

    def _queue(self, job: SatelliteJob, wire: PlainWire) -> None:
        if self._hub.commands_paused or len(self._waiting) >= MAX_WAITING or self._server.voice not in (wire, None):
            log.info("The satellite left out one %s: it is paused, busy, or serves another client", job.kind)
            job.finish(False)
        else:
            self._waiting.append(job)
            self._queued.set()

    def _on_voice_change(self) -> None:
        self.trouble = None
        if self._request:
            self.stop("request")

    def _on_message(self, wire: PlainWire, message: Message) -> None:
        match message:
            case proto.ListEntitiesRequest():
                wire.send(_speaker_entity())
                wire.send(proto.ListEntitiesDoneResponse())
            case proto.SubscribeStatesRequest():
                wire.send(self._speaker_status())
            case proto.VoiceAssistantConfigurationRequest():
                wire.send(self._configuration())
            case proto.VoiceAssistantResponse() | proto.VoiceAssistantEventResponse():
                if self._request and wire is self._server.voice:
                    self._request.hear(message)
            case proto.VoiceAssistantAnnounceRequest():
                say = partial(self._say, *filter(None, (message.preannounce_media_id, message.media_id)))
                self._queue(SatelliteJob("announcement", say, partial(_tell_finished, wire)), wire)
            case proto.VoiceAssistantTimerEventResponse():
                if message.event_type == VoiceAssistantTimerEventType.VOICE_ASSISTANT_TIMER_FINISHED:
                    self._queue(SatelliteJob("ring", self._ring), wire)
            case proto.MediaPlayerCommandRequest(has_media_url=True):
                self._queue(SatelliteJob("announcement", partial(self._say, message.media_url)), wire)
            case proto.MediaPlayerCommandRequest(has_command=True, command=MediaPlayerCommand.STOP):
                if self._server.voice in (wire, None):
                    self.stop("announcement", "ring")

    async def _ask(self, phrase: str, sound: RequestSound) -> bool:
        if (wire := self._server.voice) is None or self._hub.commands_paused:
            return False
        request = self._request = VoiceRequest(wire, phrase, sound)
        went_well = False
        try:
            reply = await request.run(self._show_sending)
            self.trouble = self._request = None
            self._trail.release(sound)
            went_well = not reply or await self._say(reply)
        except AuricleError as error:
            self.trouble = f"the last voice request failed in Home Assistant: {error}"
        finally:
            self._request = None
            if request.is_replying:
                _tell_finished(wire, went_well)
        return went_well

    async def _say(self, *urls: str) -> bool:
        """Play each in turn, and tell whether the last was played. A jingle that fails does not hold back the words."""
        played = False
        for url in urls:
            played = await self._sounding(self._fetch_and_play(url))
        return played

    async def _fetch_and_play(self, url: str) -> None:
        content, settings = await playback.fetch(url), self._hub.setup.settings.chime
        with self._hub.own_voice.speaking():
            await playback.play_blocks(playback.decode(content), settings.speaker, settings.volume)

    async def _ring(self) -> bool:
        settings = self._hub.setup.settings.chime
        return await self._sounding(playback.play_blocks(playback.ring(), settings.speaker, settings.volume))

    async def _sounding(self, playing: Coroutine[Any, Any, None]) -> bool:
        """Show the speaker as playing, and tell of the first failure in a row."""
        self._show_speaker(MediaPlayerState.PLAYING)
        try:
            await playing
            self._speaker_failing = False
        except AuricleError as error:
            if not self._speaker_failing:
                self._hub.notice("satellite", f"a reply, announcement or timer was not played: {error}")
            self._speaker_failing = True
        finally:
            self._show_speaker(MediaPlayerState.IDLE)
        return not self._speaker_failing

    def _show_sending(self, sending: bool) -> None:
        if sending != self._hub.sending_sound:
            self._hub.sending_sound = sending
            self._hub.tell_change()

    def _show_speaker(self, state: MediaPlayerState) -> None:
        self._speaker_state = state
        self._server.broadcast(self._speaker_status())

    def _speaker_status(self) -> Message:
        volume = self._hub.setup.settings.chime.volume
        return proto.MediaPlayerStateResponse(key=SPEAKER_KEY, state=self._speaker_state, volume=volume)

    def _configuration(self) -> Message:
        """Offer the one wake phrase. It is chosen in Auricle's settings, so a choice in Home Assistant is ignored."""
        settings = self._hub.setup.settings
        languages = [main_language(settings.phonological.language)]
        offered = {"id": _WAKE_ID, "wake_word": settings.speech.wake.strip(), "trained_languages": languages}
        return proto.VoiceAssistantConfigurationResponse(
            available_wake_words=[offered], active_wake_words=[_WAKE_ID], max_active_wake_words=1
        )


def _tell_finished(wire: PlainWire, went_well: bool) -> None:
    wire.send(proto.VoiceAssistantAnnounceFinished(success=went_well))


def _speaker_entity() -> Message:
    """Describe a media player, since its formats are what makes Home Assistant convert all sound to WAV."""
    wav = {"format": "wav", "sample_rate": playback.ASKED_RATE, "num_channels": 1, "sample_bytes": 2}
    return proto.ListEntitiesMediaPlayerResponse(
        key=SPEAKER_KEY,
        object_id="speaker",
        name="Speaker",
        feature_flags=_SPEAKER_FEATURES,
        supported_formats=[wav | {"purpose": purpose} for purpose in MediaPlayerFormatPurpose],
    )
