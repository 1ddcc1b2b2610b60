// The first-run guide: the use, the room, the microphone, the push, and a test that rings the phone.

import { $, button, disclosure, element, note, remembered, setText } from "./dom.js";
import { actionForm, device, onSettings, reasonOf, save, textField, valueAt } from "./forms.js";
import { cryTrial, microphoneChoice } from "./microphone.js";
import { hasSink, heartbeatForm, ntfySetup, otherSinkForm, testForm, WHY_HEARTBEAT } from "./push.js";

const USES = [
  { name: "Baby monitor", about: "Tells you when the baby cries", modes: ["cry"] },
  { name: "Voice control", about: "Switches things when you say so", modes: ["command", "phonological", "syllable"] },
  { name: "Field recorder", about: "Keeps clips of what it hears", modes: ["logger"] },
];
const ROOMS = ["Nursery", "Bedroom", "Living room"];
const DONE = "done";

/** Kept on the phone, which may drop the page while its owner is in the ntfy app. */
const progress = remembered("guide");
const microphone = microphoneChoice();
const test = testForm("Ring my phone");
const nothingToTest = note("No push is set up, so only an open page will tell you anything.");
const afterwards = note();
let offered = false;

/** Save and go on, or say why not. */
async function choose(values) {
  try {
    await save(values);
    go(Number(progress.get()) + 1);
  } catch (error) {
    setText("guide-problem", reasonOf(error));
  }
}

function useStep() {
  const choice = ({ name, about, modes }) => {
    const onclick = () => choose(valueAt("modes").some((mode) => modes.includes(mode)) ? {} : { modes: modes.slice(0, 1) });
    return element("button", { className: "wide", onclick }, name, element("small", {}, about));
  };
  return USES.map(choice);
}

function roomStep() {
  const usual = ROOMS.map((room) => button(room, room, () => choose({ room })));
  const other = textField("room", "Another room");
  const form = actionForm([other], "Use this name", () => save({ room: other.read() }).then(() => go(2)));
  return [note("Alerts say where they come from."), element("div", { className: "choices" }, ...usual), form];
}

const STEPS = [
  ["What is it for?", ...useStep()],
  ["Which room is it in?", ...roomStep()],
  ["Does it hear?", microphone.node, cryTrial()],
  ["Alerts on this phone", ntfySetup(), disclosure("Use another service", otherSinkForm())],
  ["Test it", note(WHY_HEARTBEAT), disclosure("Add a heartbeat", heartbeatForm()), nothingToTest, test, afterwards],
].map(([title, ...parts]) => ({ title, node: element("div", { className: "stack" }, ...parts) }));

function go(step) {
  progress.set(step < STEPS.length ? String(step) : DONE);
  draw();
  $("guide-title").focus();
}

export const startGuide = () => go(0);

function draw() {
  const at = Number(progress.get() ?? DONE);
  const step = STEPS[at];
  $("guide").hidden = !step;
  document.body.classList.toggle("guided", Boolean(step));
  if (!step) return;
  if (at === 2 && step.node.hidden) microphone.look();
  for (const each of STEPS) each.node.hidden = each !== step;
  setText("guide-title", step.title);
  setText("guide-count", `Step ${at + 1} of ${STEPS.length}`);
  setText("guide-problem", "");
  setText("guide-next", at === STEPS.length - 1 ? "Finish" : "Next");
  $("guide-back").hidden = at === 0;
  [test.hidden, nothingToTest.hidden] = [!hasSink(), hasSink()];
  const speaks = valueAt("modes").some((mode) => USES[1].modes.includes(mode));
  afterwards.textContent = speaks ? "Then record a command on this page, or type a phrase under Settings." : "";
}

/** Offer the guide while nothing would reach a phone, unless the device was set up for something else. */
export function offerGuide({ demo, modes }) {
  const unset = !hasSink() && (modes.includes("cry") || device.origins.modes === "default");
  if (!offered && !demo && unset && progress.get() === null) progress.set("0");
  offered = true;
  draw();
}

for (const { node } of STEPS) node.hidden = true;
test.querySelector("button").className = "main";
$("guide-steps").append(...STEPS.map((step) => step.node));
$("guide-next").onclick = () => go(Number(progress.get()) + 1);
$("guide-back").onclick = () => go(Number(progress.get()) - 1);
$("guide-skip").onclick = () => go(STEPS.length);
onSettings(() => offered && draw());
