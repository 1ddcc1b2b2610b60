// Live listening. An <audio> element would buffer many seconds of so thin a stream, so each piece is played as it
// comes. The stream alone drives that: a hidden page's timers are slowed or stopped.

import { $, remembered, setText, toast } from "./dom.js";

const RATE = 8000;
const HEADER_BYTES = 44;
const CUSHION_S = 0.3;
const MAX_BEHIND_S = 2;
const RETRY_MS = 1000;
/** A nursery is quiet: lift it, and let the compressor hold a cry down. */
const LIFT = 6;
/** The gate opens for a frame this far over the quietest of the last seconds, and stays open for a while. */
const GATE = { frame: RATE / 10, overDb: 9, backgroundFrames: 200, holdS: 5 };

const gated = remembered("gated");
let stopper;

/** Tell, piece by piece, whether something has sounded lately. A fan that comes on soon counts as background. */
function soundGate() {
  const levels = [];
  let [energy, count, openFor] = [0, 0, 0];
  return (samples) => {
    let open = openFor > 0;
    for (const sample of samples) {
      energy += sample * sample;
      if (++count < GATE.frame) continue;
      const level = 10 * Math.log10(energy / count + 1e-9);
      if (levels.push(level) > GATE.backgroundFrames) levels.shift();
      openFor = level > Math.min(...levels) + GATE.overDb ? GATE.holdS : openFor - count / RATE;
      open ||= openFor > 0;
      energy = count = 0;
    }
    return open;
  };
}

/** Hum below hearing, since a browser may put a page to sleep once it is hidden and silent. */
function keepAudible(context) {
  const hum = new OscillatorNode(context, { frequency: 15 });
  hum.connect(new GainNode(context, { gain: 0.002 })).connect(context.destination);
  hum.start();
}

async function listen() {
  const { signal } = (stopper = new AbortController());
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  const context = new AudioContext({ sampleRate: RATE });
  const lift = new GainNode(context, { gain: LIFT });
  lift.connect(new DynamicsCompressorNode(context)).connect(context.destination);
  keepAudible(context);
  document.addEventListener("visibilitychange", () => context.resume(), { signal });
  const isSounding = soundGate();
  show(true);
  while (!signal.aborted) {
    try {
      const response = await fetch("api/audio", { signal });
      if (response.status === 401 || response.status === 503) {
        toast(`Listening has stopped: ${(await response.json()).error}`);
        break;
      }
      if (response.ok) await playAll(response.body.getReader(), context, lift, isSounding);
    } catch {
      // The connection broke, or listening was stopped.
    }
    if (signal.aborted) break;
    setText("listen-state", "No sound is coming. Trying again…");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  stopper.abort();
  context.close();
  stopper = undefined;
  show(false);
}

async function playAll(reader, context, output, isSounding) {
  let held = new Uint8Array();
  let skip = HEADER_BYTES;
  let due = 0;
  for (let read; !(read = await reader.read()).done; ) {
    const bytes = new Uint8Array([...held, ...read.value.subarray(skip)]);
    skip = Math.max(0, skip - read.value.length);
    const samples = Float32Array.from(new Int16Array(bytes.buffer, 0, bytes.length >> 1), (sample) => sample / 32768);
    held = bytes.subarray(2 * samples.length);
    if (!samples.length) continue;
    const silent = !isSounding(samples) && $("gated").checked;
    setText("listen-state", silent ? "Silent until something sounds." : "");
    if (due < context.currentTime) due = context.currentTime + CUSHION_S;
    if (silent || due > context.currentTime + MAX_BEHIND_S) continue;
    const buffer = context.createBuffer(1, samples.length, RATE);
    buffer.copyToChannel(samples, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(output);
    source.start(due);
    due += buffer.duration;
  }
}

function show(on) {
  $("listen").textContent = on ? "Stop listening" : "Listen";
  $("listen").classList.toggle("on", on);
  $("listen-options").hidden = !on;
  setText("listen-state", "");
}

$("listen").onclick = () => (stopper ? stopper.abort() : listen());
$("gated").checked = gated.get() === "true";
$("gated").onchange = () => gated.set(String($("gated").checked));
