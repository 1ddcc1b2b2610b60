// Live listening. An <audio> element would buffer many seconds of so thin a stream, so each piece is played as it
// comes. The stream alone drives that: a hidden page's timers are slowed or stopped.

import { toast } from "./actions.js";
import { sleep } from "./daemon.js";
import { onTabs, tellTabs } from "./live.js";
import { remembered, state, update } from "./state.js";
import { Button, html } from "./widgets.js";

const RATE = 8000;
const HEADER_BYTES = 44;
const CUSHION_S = 0.3;
const MAX_BEHIND_S = 2;
const RETRY_MS = 1000;
/** Sound comes at least every 2 s. A network can drop without closing the connection, so silence ends it. */
const STALLED_MS = 3500;
/** From then on each new try beeps, since whoever listens may not be looking. */
const BEEP_AFTER_MS = 10e3;
/** A nursery is quiet: lift it, and let the compressor hold a cry down. */
const LIFT = 6;
/** The gate opens for a frame this far over the quietest of the last seconds, and stays open for a while. */
const GATE = { frame: RATE / 10, overDb: 9, backgroundFrames: 200, holdS: 5 };

const gated = remembered("gated");
const WORDS = {
  connecting: "Connecting…",
  playing: "",
  gated: "Silent until something sounds.",
  stalled: "No sound is coming. Trying again…",
  suspended: "This phone has paused the sound. Tap Resume.",
};
let context, stopper;

const show = (listening) => listening !== state.listening && update({ listening });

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
function keepAudible() {
  const hum = new OscillatorNode(context, { frequency: 15 });
  hum.connect(new GainNode(context, { gain: 0.002 })).connect(context.destination);
  hum.start();
}

function beep() {
  const tone = new OscillatorNode(context, { frequency: 520 });
  tone.connect(new GainNode(context, { gain: 0.25 })).connect(context.destination);
  tone.start();
  tone.stop(context.currentTime + 0.2);
}

async function listen() {
  const { signal } = (stopper = new AbortController());
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  context = new AudioContext({ sampleRate: RATE });
  const lift = new GainNode(context, { gain: LIFT });
  lift.connect(new DynamicsCompressorNode(context)).connect(context.destination);
  keepAudible();
  document.addEventListener("visibilitychange", () => context.resume(), { signal });
  tellTabs("listening");
  show("connecting");
  const isSounding = soundGate();
  let heardAt = Date.now();
  function play(samples) {
    heardAt = Date.now();
    const silent = !isSounding(samples) && gated.get() === "true";
    show(context.state !== "running" ? "suspended" : silent ? "gated" : "playing");
    return !silent;
  }
  while (!signal.aborted) {
    await connect(signal, lift, play);
    if (signal.aborted) break;
    show("stalled");
    if (Date.now() - heardAt > BEEP_AFTER_MS) beep();
    await sleep(RETRY_MS);
  }
  context.close();
  show(undefined);
}

/** Play one connection's sound, until it ends, stalls or is stopped. */
async function connect(stopped, output, wanted) {
  const attempt = new AbortController();
  const end = () => attempt.abort();
  stopped.addEventListener("abort", end, { signal: attempt.signal });
  let timer = setTimeout(end, STALLED_MS);
  function flowing(samples) {
    clearTimeout(timer);
    timer = setTimeout(end, STALLED_MS);
    return wanted(samples);
  }
  try {
    const response = await fetch("api/audio", { signal: attempt.signal });
    if (response.ok) await playAll(response.body.getReader(), output, flowing);
    if (response.status === 401) {
      toast("Listening has stopped, since this phone is no longer paired.", { failed: true });
      stopper.abort();
    }
  } catch {
    // The connection broke or stalled, or listening was stopped.
  }
  clearTimeout(timer);
  end();
}

async function playAll(reader, output, wanted) {
  let held = new Uint8Array();
  let skip = HEADER_BYTES;
  let due = 0;
  for (let read; !(read = await reader.read()).done; ) {
    const bytes = new Uint8Array([...held, ...read.value.subarray(skip)]);
    skip = Math.max(0, skip - read.value.length);
    const samples = Float32Array.from(new Int16Array(bytes.buffer, 0, bytes.length >> 1), (sample) => sample / 32768);
    held = bytes.subarray(2 * samples.length);
    if (!samples.length) continue;
    const silent = !wanted(samples);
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

const isAudible = () => ["playing", "gated"].includes(state.listening);

export function ListenButton() {
  if (!state.listening) return html`<${Button} onClick=${listen}>Listen<//>`;
  if (state.listening === "suspended") return html`<${Button} class="main" onClick=${() => context.resume()}>Resume<//>`;
  return html`<${Button} class=${isAudible() ? "on" : "main"} onClick=${() => stopper.abort()}>Stop listening<//>`;
}

export function ListenOptions() {
  function onInput({ target }) {
    gated.set(String(target.checked));
    update();
  }
  return state.listening && html`
    <div>
      <label class="check"><input type="checkbox" checked=${gated.get() === "true"} onInput=${onInput} />Only when something sounds</label>
      <p id="listen-state" class=${isAudible() ? "note" : "caution"} role="status">${WORDS[state.listening]}</p>
    </div>`;
}

// Two tabs would echo, and each would take one of the browser's few connections.
onTabs("listening", () => stopper?.abort());
