// Whether an alert would wake anyone: arming this page, the mute, the sensitivity, and how each sink is doing.

import { act } from "./actions.js";
import { arm, disarm, isArmed } from "./alarm.js";
import { tell } from "./daemon.js";
import { hears, state, update } from "./state.js";
import { Button, Card, html, Note, Warning } from "./widgets.js";
import { clock, counted, joined, plain, UNREACHED } from "./words.js";

const MUTES = [[15, "15 min"], [60, "1 h"], [180, "3 h"]];
const STEP = 0.05;
const DRAG_PX = 12;

/** Say why no push would tell of a cry now, or nothing if one would. */
export function unreachedWords() {
  const { unreached, muted_until: mutedUntil } = state.status;
  const why = mutedUntil ? `alerts are muted until ${clock(mutedUntil)}` : UNREACHED[unreached];
  return hears("cry") && why && `A cry would reach nobody now${isArmed() && !mutedUntil ? ", except on this page" : ""}: ${why}.`;
}

/** Warn of the hours of the week in which a cry would reach no sink. */
export function Gaps() {
  const { gaps = [], zone, sinks = [] } = state.setup ?? {};
  const partly = hears("cry") && gaps.length > 0 && sinks.some(({ cries }) => cries);
  return partly && html`<${Warning}>In these hours a cry would reach nobody: ${gaps.join("; ")} (${zone} time).<//>`;
}

export function Arming() {
  const [armed, unreached] = [isArmed(), unreachedWords()];
  const advice = state.status.unreached === "no_sink" && "For the night, set up a push under Settings.";
  return html`
    <section class="card ${armed ? "" : "warning"}" aria-label="Alarm">
      <div class="row">
        <p>${armed ? "Keep this page open and the screen on." : "This page is silent until you arm it."}</p>
        <${Button} class=${armed ? "" : "main"} onClick=${armed ? disarm : arm}>${armed ? "Disarm" : "Arm and test"}<//>
      </div>
      ${unreached && html`<${Warning}>${unreached}<//>`}
      <${Gaps} />
      <${Note}>A locked phone stops this page. ${advice || (!unreached && !state.setup?.gaps.length && "For the night, rely on your push alerts.")}<//>
    </section>`;
}

export function Muted() {
  const until = !state.lost && state.status.muted_until;
  return until && html`
    <section id="muted" class="card warning row" aria-label="Mute">
      <p role="status">Muted until ${clock(until)}. Faults and smoke alarms still sound.</p>
      <${Button} name="unmute" onClick=${() => act("unmute", () => tell("unmute"))}>Unmute<//>
    </section>`;
}

async function changeSensitivity(from, to) {
  await tell("sensitivity", { value: to });
  const effect = to < from ? "Fainter cries may be missed." : "There may be more false alerts.";
  return { say: `Sensitivity is now ${to.toFixed(2)}, and was ${from.toFixed(2)}. ${effect}` };
}

/** A key that is held down changes the value faster than it can be saved, so the last one is saved after the rest. */
async function saveSlider() {
  const [from, to] = [state.status.sensitivity, state.slider];
  if ("sensitivity" in state.pending || to === undefined) return;
  const work = async () => ({ ...(await changeSensitivity(from, to)), undo: () => changeSensitivity(to, from) });
  if (to !== from) await act("sensitivity", work);
  if (state.slider === to) update({ slider: undefined });
  else if (!drag) saveSlider();
}

// A slider jumps to wherever a finger lands, even one that means to scroll. So on a touch screen the input takes no
// touches, and what lies around it moves the value only for a drag to the side.
let drag;
const dragging = {
  onPointerDown({ target, currentTarget, clientX: x, clientY: y, pointerId }) {
    if (target !== currentTarget) return;
    drag = { x, y, from: state.status.sensitivity, begun: false };
    currentTarget.setPointerCapture(pointerId);
  },
  onPointerMove({ currentTarget, clientX: x, clientY: y }) {
    if (!drag) return;
    drag.begun ||= Math.abs(x - drag.x) > Math.max(DRAG_PX, 2 * Math.abs(y - drag.y));
    const steps = Math.round((drag.from + (x - drag.x) / currentTarget.clientWidth) / STEP);
    if (drag.begun) update({ slider: Math.min(1, Math.max(0, Number((steps * STEP).toFixed(2)))) });
  },
  onPointerUp() {
    drag = undefined;
    saveSlider();
  },
  onPointerCancel() {
    drag = undefined;
    update({ slider: undefined });
  },
};

function Sensitivity() {
  const value = state.slider ?? state.status.sensitivity;
  const onInput = ({ target }) => update({ slider: Number(target.value) });
  const unsaved = "sensitivity" in state.pending ? ", saving…" : "";
  return html`
    <div>
      <p class="row"><label for="sensitivity">Sensitivity</label><span id="sensitivity-value" aria-hidden="true">${value.toFixed(2)}${unsaved}</span></p>
      <div id="slider" ...${dragging}>
        <input id="sensitivity" type="range" min="0" max="1" step=${STEP} value=${value} onInput=${onInput} onChange=${saveSlider} />
      </div>
      <p class="axis"><span>fewer false alerts</span><span>fainter cries</span></p>
    </div>`;
}

function MuteButton({ minutes, words }) {
  const name = `mute ${minutes}`;
  const undo = state.status.muted_until ? undefined : () => tell("unmute").then(() => ({ say: "Alerts are on again." }));
  const work = () => tell("mute", { minutes }).then(({ muted_until: until }) => ({ say: `Alerts are muted until ${clock(until)}.`, undo }));
  return html`<${Button} name=${name} onClick=${() => act(name, work)}>Mute <span class="whole">${words}</span><//>`;
}

function SinkRow({ sink: { name, waiting, parked, error } }) {
  const quiet = state.alerts?.sinks.find((sink) => sink.name === name)?.quiet_now;
  const notes = [error && plain(error), quiet && "In its quiet hours", waiting && `${counted(waiting, "message")} waiting`, parked && `${parked} refused`];
  return html`<li class=${error ? "fault" : ""}><span>${name}<small>${joined(notes, ". ") || "Nothing waiting"}</small></span></li>`;
}

export function Alerts() {
  const { sinks } = state.status;
  return (hears("cry", "logger") || sinks.length > 0) && html`
    <${Card} title="Alerts">
      ${hears("cry") && html`<${Sensitivity} />`}
      ${hears("cry", "logger") && html`
        <div class="choices" role="group" aria-label="Mute">${MUTES.map(([minutes, words]) => html`<${MuteButton} minutes=${minutes} words=${words} />`)}</div>`}
      <ul id="sinks" class="list">${sinks.map((sink) => html`<${SinkRow} key=${sink.name} sink=${sink} />`)}</ul>
    <//>`;
}
