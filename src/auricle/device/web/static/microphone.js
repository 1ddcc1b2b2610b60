// Choosing the microphone by its level, and trying it on a played cry.

import { QUIETEST_DB } from "./chart.js";
import { sleep, tell } from "./daemon.js";
import { Form } from "./forms.js";
import { settingField, SettingsForm } from "./saving.js";
import { hears, setting, state } from "./state.js";
import { html, Note } from "./widgets.js";

const TRIAL_S = 45;
const LOOK_MS = 200;

async function tryOnCry() {
  const began = Date.now();
  let [peak, over] = [0, false];
  setTimeout(() => (over = true), 1000 * TRIAL_S);
  for (; !over; await sleep(LOOK_MS)) {
    const { crying, episode, readings, listening } = state.status;
    if (state.lost || !listening) throw new Error("The trial has stopped, since no sound is coming from the device.");
    peak = Math.max(peak, readings.cry_score ?? 0);
    if (!crying) continue;
    await tell("acknowledge", { episode });
    return `It heard the cry, after ${Math.ceil((Date.now() - began) / 1000)} s.`;
  }
  const scores = `Its score reached ${peak.toFixed(2)}, and must stay over ${(state.status.readings.cry_threshold ?? 0).toFixed(2)}.`;
  return `It heard no cry. ${scores} Play it louder or nearer, or choose another microphone.`;
}

export function Microphone() {
  const { listening, level_db: level } = state.status;
  const hearing = listening && !state.lost;
  const names = [...new Set([setting("audio.input"), "", ...(state.microphones?.names ?? [])])];
  const choices = names.map((name) => [name, name === "" ? "The default microphone" : name === "-" ? "A pipe" : name]);
  const field = settingField("audio.input", "Microphone", { kind: "select", choices, hint: state.unloaded.microphones });
  return html`
    <${Note}>Clap, or speak near the device. The bar should jump.<//>
    <div class="row">
      <meter min=${QUIETEST_DB} max="0" value=${hearing ? level : QUIETEST_DB} aria-label="The microphone’s level" />
      <span class="level">${hearing ? `${Math.round(level)} dB` : "No sound"}</span>
    </div>
    <${SettingsForm} id="microphone" fields=${[field]} action="Use this microphone" />
    ${hears("cry") && html`
      <${Note}>If you like, play a recording of a cry from where the baby will lie.<//>
      <${Form} id="trial" action="Listen for a cry" waiting="Listening for ${TRIAL_S} s. Play it now." submit=${tryOnCry} />`}`;
}
