// Voice control: what was last heard, the relays, the pause, and recording a command through the device's microphone.

import { act, ask } from "./daemon.js";
import { $, button, clock, counted, element, setRows, setText } from "./dom.js";
import { valueAt } from "./forms.js";
import { lastHeard, missOf, wordsOf } from "./night.js";

export const SPEECH_MODES = ["command", "phonological", "syllable"];
const ENOUGH_TAKES = 3;

/** Say what a command does to its relay, in words that cannot be taken for the relay's state. */
export const actionOf = (relay, move) => relay && ({ toggle: `toggles ${relay}`, pulse: `pulses ${relay}` }[move] ?? `switches ${relay} ${move}`);

let canRecord, recording, paused;

export async function loadCommands(modes) {
  canRecord = modes.includes("command");
  $("enrol").hidden = !canRecord;
  $("commands").replaceChildren();
  if (modes.some((mode) => SPEECH_MODES.includes(mode))) show(await ask("commands"));
}

export function showVoice({ relays, commands_paused: isPaused }) {
  paused = isPaused;
  setText("pause", paused ? "Resume" : "Pause");
  $("pause").classList.toggle("main", paused);
  setText("pause-text", paused ? "Voice commands are paused." : "Voice commands are on.");
  const heard = lastHeard();
  const { text, note } = !heard ? { text: "Nothing yet" } : heard.type === "near_miss" ? missOf(heard) : { text: `“${wordsOf(heard)}”` };
  setText("heard", text);
  setText("heard-note", heard ? [clock(heard.time), note].filter(Boolean).join(": ") : "");

  $("relays-card").hidden = !Object.keys(relays).length;
  setRows($("relays"), Object.keys(relays), relayRow);
  Object.values(relays).forEach((on, at) => {
    const lever = $("relays").children[at].querySelector("button");
    if (lever.ariaChecked !== String(on)) [lever.ariaChecked, lever.textContent] = [String(on), on ? "On" : "Off"];
  });
}

/** The switch shows what the device reports, and never what was only asked for. */
function relayRow(name) {
  const lever = button("", name, () => act("relays", { name, on: lever.ariaChecked !== "true" }));
  lever.setAttribute("role", "switch");
  return element("li", {}, element("span", {}, name), lever);
}

function show(commands) {
  $("no-commands").hidden = commands.length > 0;
  setRows($("commands"), commands, ({ label, say, takes }) => {
    const { relay, do: move } = valueAt("commands").find((entry) => (entry.name || entry.say) === label) ?? {};
    const notes = [say && say !== label && `“${say}”`, actionOf(relay, move), (takes || (canRecord && !say)) && counted(takes, "take")];
    return element(
      "li",
      {},
      element("span", {}, label, element("small", {}, notes.filter(Boolean).join(", "))),
      canRecord && button("Add take", `Add take of ${label}`, () => record(label)),
      takes && button("Forget", `Forget the takes of ${label}`, () => forget(label)),
    );
  });
}

async function record(label) {
  if (recording) return;
  recording = true;
  setText("enrol-text", `Say “${label}” to the device now, not to this phone, then pause.`);
  try {
    const { label: name, warnings, commands } = await ask("commands/record", { label });
    const missing = ENOUGH_TAKES - (commands.find((command) => command.label === name)?.takes ?? 0);
    const advice = missing > 0 ? `Record ${counted(missing, "more take")}.` : "";
    setText("enrol-text", ["Recorded.", advice, ...warnings].join(" "));
    if (missing <= 0) $("label").value = "";
    show(commands);
  } catch (error) {
    setText("enrol-text", `Nothing was recorded: ${error.message}`);
  } finally {
    recording = false;
  }
}

async function forget(label) {
  const answer = confirm(`Forget every take of “${label}”?`) && (await act("commands/remove", { label }));
  if (answer) show(answer.commands);
}

$("pause").onclick = () => act("commands/pause", { paused: !paused });
$("enrol").onsubmit = (event) => {
  event.preventDefault();
  record($("label").value);
};
