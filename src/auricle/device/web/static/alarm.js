// The alarm. A browser makes no sound before a tap, and takes the right back when a phone is locked.

import { update } from "./state.js";

const RATE = 22050;
/** Each note is [start, length, pitch]: rising for a cry, two harsh tones for trouble, three high beeps for danger. */
const TUNES = {
  cry: [[0, 0.22, 660], [0.25, 0.22, 880], [0.5, 0.4, 1100]],
  trouble: [[0, 0.3, 1400], [0.35, 0.3, 950], [0.7, 0.3, 1400], [1.05, 0.3, 950]],
  danger: [[0, 0.35, 2400], [0.45, 0.35, 2400], [0.9, 0.35, 2400]],
};
const TUNE_S = 1.7;

let context, gains, wakeLock;
let wanted = false;

export const isArmed = () => wanted && context.state === "running";

/** Call from a tap. It plays the cry alarm once, at the volume it will have. */
export async function arm() {
  // Else an iPhone's silent switch would mute it.
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  if (!context) {
    context = new AudioContext();
    context.onstatechange = () => update();
    gains = Object.fromEntries(Object.keys(TUNES).map((name) => [name, looping(name)]));
    document.addEventListener("visibilitychange", () => wanted && !document.hidden && stayAwake());
  }
  wanted = true;
  await context.resume();
  play("cry", context.destination);
  stayAwake();
  update();
}

export function disarm() {
  wanted = false;
  wakeLock?.release();
  update();
}

/**
 * Sound the named tune, or none. The trouble tune is also set to start by itself after `dueS` seconds, if that is given,
 * unless this is called again in time: a browser slows a hidden page's timers, but not its sound.
 */
export function sound(name, dueS) {
  for (const [tune, { gain }] of Object.entries(gains ?? {})) {
    gain.cancelScheduledValues(0);
    gain.setValueAtTime(wanted && tune === name ? 1 : 0, context.currentTime);
    if (wanted && dueS !== undefined && tune === "trouble") gain.setValueAtTime(1, context.currentTime + Math.max(0, dueS));
  }
  if (wanted && name) navigator.vibrate?.(250);
}

async function stayAwake() {
  context.resume();
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => undefined);
}

function looping(name) {
  const gain = new GainNode(context, { gain: 0 });
  gain.connect(context.destination);
  play(name, gain, true);
  return gain;
}

function play(name, output, loop = false) {
  const buffer = context.createBuffer(1, Math.round(TUNE_S * RATE), RATE);
  const samples = buffer.getChannelData(0);
  for (const [start, length, pitch] of TUNES[name]) {
    for (let at = 0; at < length * RATE; at++) {
      const phase = (2 * Math.PI * pitch * at) / RATE;
      const fade = Math.min(1, at / 200, (length * RATE - at) / 800);
      samples[Math.round(start * RATE) + at] = fade * (0.75 * Math.sin(phase) + 0.2 * Math.sin(3 * phase));
    }
  }
  const source = new AudioBufferSourceNode(context, { buffer, loop });
  source.connect(output);
  source.start();
}
