// The settings view. A card shows only while a chosen mode needs it.

import { actionOf } from "./commands.js";
import { $, button, disclosure, element, note, setRows, setText, toast } from "./dom.js";
import { actionForm, checkField, device, linesField, loadSettings, numberField, onSettings, originOf } from "./forms.js";
import { reasonOf, requireUnchanged, save, selectField, settingsForm, severalField, textField, valueAt } from "./forms.js";
import { cryTrial, microphoneChoice } from "./microphone.js";
import { hasSink, heartbeatForm, ntfySetup, otherSinkForm, sinkList, testForm, WHY_HEARTBEAT } from "./push.js";

const MODES = [
  ["cry", "A baby’s cries"],
  ["command", "Recorded commands"],
  ["phonological", "Typed phrases"],
  ["syllable", "Connected words"],
  ["logger", "Sounds to record"],
];
const TRIGGERS = [["sound", "When something sounds"], ["continuous", "All the time"], ["duty", "At intervals"], ["event", "On a cry or command"]];
const MOVES = [["on", "Switch it on"], ["off", "Switch it off"], ["toggle", "Toggle it"], ["pulse", "Pulse it"]];

const microphone = microphoneChoice();

function card(title, className, ...parts) {
  return element("section", { className: `card ${className}`, ariaLabel: title }, element("h2", {}, title), ...parts);
}

/** Typed phrases need a mode that hears them, and that mode needs a phrase. */
function savePhrases(commands) {
  const { modes, vocabulary } = device.settings;
  const typed = commands.some(({ say }) => say) || Boolean(vocabulary);
  if (typed) return save({ commands, modes: modes.includes("syllable") ? modes : [...new Set([...modes, "phonological"])] });
  const others = modes.filter((mode) => mode !== "phonological");
  return save({ commands, modes: others.length ? others : ["command"] });
}

function phraseList() {
  const list = element("ul", { className: "list" });
  function row({ at, name, say, relay, do: move, run, origin }) {
    const does = [actionOf(relay, move), run.length && "runs a program", origin].filter(Boolean).join(". ");
    const remove = () =>
      requireUnchanged("commands")
        .then(() => savePhrases(valueAt("commands").filter((_, place) => place !== at)))
        .catch((error) => toast(reasonOf(error)));
    const asked = () => confirm(`Remove “${say || name}”?`) && remove();
    const words = element("span", {}, say ? `“${say}”` : name, element("small", {}, does));
    return element("li", {}, words, !run.length && button("Remove", `Remove ${say || name}`, asked));
  }
  onSettings(() => setRows(list, valueAt("commands").map((entry, at) => ({ ...entry, at, origin: originOf(`commands[${at + 1}]`) })), row));
  return list;
}

function phraseForm() {
  const say = textField("say", "A new phrase", { placeholder: "light the lamp", autocapitalize: "off" });
  const relays = () => [...Object.keys(valueAt("relays")).map((name) => [name, name]), ["", "None"]];
  const relay = selectField("relay", "Relay", relays, "Relays and their pins are declared in the settings file.");
  const move = selectField("do", "Action", () => MOVES);
  onSettings(() => {
    for (const field of [relay, move]) field.show(field.control.length ? field.read() : undefined);
    move.node.hidden = relays().length === 1;
  });
  return actionForm([say, relay, move], "Add the phrase", async () => {
    await loadSettings();
    try {
      await savePhrases([...valueAt("commands"), { say: say.read(), relay: relay.read(), do: move.read() }]);
    } catch (error) {
      const key = error.key?.startsWith("commands") && !/\.(relay|do)$/.test(error.key) ? "say" : error.key;
      throw key === "say" ? Object.assign(new Error(reasonOf(error)), { key }) : error;
    }
    say.show("");
    return "Added. Try saying it.";
  });
}

function scheduleForm() {
  const trigger = selectField("logger.trigger", "Record", () => TRIGGERS);
  const duty = [numberField("logger.duty_on_s", "Seconds to record"), numberField("logger.duty_every_s", "Seconds from one start to the next")];
  const hint = "One a line, such as 22:00-06:00, or sunrise-1h to sunrise+2h. Empty: at any time.";
  const form = settingsForm([
    trigger,
    ...duty,
    linesField("logger.windows", "Only within these hours", { hint }),
    numberField("logger.latitude", "Latitude", { hint: "Degrees north. Sunrise and sunset need the place." }),
    numberField("logger.longitude", "Longitude", { hint: "Degrees east." }),
    textField("logger.timezone", "Time zone", { placeholder: "Europe/Oslo", hint: "Empty: the device’s." }),
  ]);
  trigger.control.onchange = () => duty.forEach(({ node }) => (node.hidden = trigger.read() !== "duty"));
  onSettings(trigger.control.onchange);
  return form;
}

const modesField = severalField("modes", "Listen for", MODES);
const test = testForm("Send a test");
const phrases = card("Typed phrases", "", phraseList(), phraseForm());
const voice = [
  textField("speech.wake", "Wake phrase", { hint: "With one, a command counts only just after it.", autocapitalize: "off" }),
  checkField("chime.enabled", "Answer in the room", "A short sound from the device’s speaker when it takes a command."),
];
const sustained = checkField("cry.sustained_sound", "Also alert on any sound that goes on", "For about 45 s. It is a safety net for a cry that is missed.");

$("settings-cards").append(
  element(
    "div",
    { className: "column" },
    card("This device", "", settingsForm([textField("name", "Name"), textField("room", "Room"), modesField])),
    card("Sound in", "", microphone.node, cryTrial()),
    card("Baby monitor", "cry", settingsForm([sustained])),
    card("Recording schedule", "logger", scheduleForm()),
  ),
  element(
    "div",
    { className: "column" },
    card("Alerts on a phone", "", sinkList(), test, disclosure("Set up a push with ntfy", ntfySetup()), disclosure("Add another service", otherSinkForm())),
    card("If the device dies", "", note(WHY_HEARTBEAT), heartbeatForm()),
    phrases,
    card("Voice", "speech", settingsForm(voice)),
  ),
);

/** The phrases come into sight as soon as a mode is ticked, since it cannot be saved without one. */
function showPhrases() {
  phrases.hidden = modesField.read().every((mode) => mode === "cry" || mode === "logger") && !Object.keys(valueAt("relays")).length;
}

modesField.node.onchange = showPhrases;
onSettings(() => {
  test.hidden = !hasSink();
  showPhrases();
  const file = device.file ? `the settings file, ${device.file}` : "a settings file";
  setText("file-note", `Programs, paths, pins and the page’s own security are set only in ${file}. A later edit there replaces what is set here.`);
});

export const openSettings = () => loadSettings().then(microphone.look);
