// The commands, and recording one through the device's own microphone.

import { act, ask } from "./daemon.js";
import { $, button, counted, element, setRows, setText } from "./dom.js";

const SPEECH_MODES = ["command", "phonological", "syllable"];
const ENOUGH_TAKES = 3;

let canRecord, recording;

export async function loadCommands(modes) {
  canRecord = modes.includes("command");
  $("commands-card").hidden = !modes.some((mode) => SPEECH_MODES.includes(mode));
  $("enrol").hidden = !canRecord;
  if (!$("commands-card").hidden) show(await ask("commands"));
}

function show(commands) {
  setRows($("commands"), commands, ({ label, say, takes }) => {
    const notes = [say && say !== label && `“${say}”`, (takes || canRecord) && counted(takes, "take")];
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

$("enrol").onsubmit = (event) => {
  event.preventDefault();
  record($("label").value);
};
