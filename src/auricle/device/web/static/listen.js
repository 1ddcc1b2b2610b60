// Live listening. An <audio> element would buffer many seconds of so thin a stream, so each piece is played as it comes.

import { $, toast } from "./dom.js";

const RATE = 8000;
const HEADER_BYTES = 44;
const CUSHION_S = 0.3;
const MAX_BEHIND_S = 2;
/** A nursery is quiet: lift it, and let the compressor hold a cry down. */
const LIFT = 6;

let stopper;

async function listen() {
  stopper = new AbortController();
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  const context = new AudioContext({ sampleRate: RATE });
  const lift = new GainNode(context, { gain: LIFT });
  lift.connect(new DynamicsCompressorNode(context)).connect(context.destination);
  show(true);
  try {
    const response = await fetch("api/audio", { signal: stopper.signal });
    if (!response.ok) throw new Error((await response.json()).error);
    await playAll(response.body.getReader(), context, lift);
    throw new Error("no more sound is coming");
  } catch (error) {
    if (!stopper.signal.aborted) toast(`Listening has stopped: ${error.message}`);
  } finally {
    context.close();
    stopper = undefined;
    show(false);
  }
}

async function playAll(reader, context, output) {
  let held = new Uint8Array();
  let skip = HEADER_BYTES;
  let due = 0;
  for (let read; !(read = await reader.read()).done; ) {
    const bytes = new Uint8Array([...held, ...read.value.subarray(skip)]);
    skip = Math.max(0, skip - read.value.length);
    const samples = new Int16Array(bytes.buffer, 0, bytes.length >> 1);
    held = bytes.subarray(2 * samples.length);
    if (due < context.currentTime) due = context.currentTime + CUSHION_S;
    if (!samples.length || due > context.currentTime + MAX_BEHIND_S) continue;
    const buffer = context.createBuffer(1, samples.length, RATE);
    buffer.copyToChannel(Float32Array.from(samples, (sample) => sample / 32768), 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(output);
    source.start(due);
    due += buffer.duration;
  }
}

function show(on) {
  $("listen").textContent = on ? "Stop listening" : "Listen";
  $("listen").classList.toggle("on", on);
}

$("listen").onclick = () => (stopper ? stopper.abort() : listen());
