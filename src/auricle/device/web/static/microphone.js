// Choosing the microphone by its level, and trying it on a played cry.

import { act, ask, onStatus } from "./daemon.js";
import { element, note } from "./dom.js";
import { actionForm, onSettings, selectField, settingsForm, valueAt } from "./forms.js";

const QUIETEST_DB = -80;
const TRIAL_S = 45;

/** Build a level meter with a choice of microphones. Call the result's `look` when it comes into view. */
export function microphoneChoice() {
  let names = [];
  const meter = element("meter", { min: QUIETEST_DB, max: 0, ariaLabel: "The microphone’s level" });
  const level = element("span", { className: "level" });
  onStatus(({ listening, level_db: decibels }) => {
    meter.value = listening ? decibels : QUIETEST_DB;
    level.textContent = listening ? `${Math.round(decibels)} dB` : "No sound";
  });

  function choices() {
    const all = [...new Set([valueAt("audio.input"), "", ...names])];
    return all.map((name) => [name, name === "" ? "The default microphone" : name === "-" ? "A pipe" : name]);
  }
  const field = selectField("audio.input", "Microphone", choices);
  const node = element(
    "div",
    { className: "stack" },
    note("Clap, or speak near the device. The bar should jump."),
    element("div", { className: "row" }, meter, level),
    settingsForm([field], "Use this microphone"),
  );
  async function look() {
    try {
      ({ names } = await ask("microphones"));
      field.show(field.read());
    } catch (error) {
      field.problem.textContent = field.control.disabled ? "" : error.message;
    }
  }
  return { node, look };
}

/** Build the offer to listen for a played cry. */
export function cryTrial() {
  let watch;
  onStatus((status) => watch?.(status));
  const form = actionForm([], "Listen for a cry", () => {
    const result = form.querySelector(".result");
    const began = Date.now();
    let [peak, threshold] = [0, 0];
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        const scores = `Its score reached ${peak.toFixed(2)}, and must stay over ${threshold.toFixed(2)}.`;
        end(`It heard no cry. ${scores} Play it louder or nearer, or choose another microphone.`);
      }, 1000 * TRIAL_S);
      function end(verdict) {
        clearTimeout(timer);
        watch = undefined;
        resolve(verdict);
      }
      result.textContent = `Listening for ${TRIAL_S} s. Play it now.`;
      watch = ({ crying, episode, readings }) => {
        [peak, threshold] = [Math.max(peak, readings.cry_score ?? 0), readings.cry_threshold ?? 0];
        if (!crying) return;
        act("acknowledge", { episode });
        end(`It heard the cry, after ${Math.ceil((Date.now() - began) / 1000)} s.`);
      };
    });
  });
  const node = element("div", { className: "stack" }, note("If you like, play a recording of a cry from where the baby will lie."), form);
  onSettings(() => (node.hidden = !valueAt("modes").includes("cry")));
  return node;
}
