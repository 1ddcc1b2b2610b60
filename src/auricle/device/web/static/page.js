// Drawing the whole page from the state, and sounding the alarm that follows from it.
//
// state.js holds the state, which live.js and loads.js keep up. actions.js and forms.js change things through
// daemon.js. The other modules are screens, or parts of one.

import { render } from "./vendor/preact.js";

import { act } from "./actions.js";
import { isArmed, sound } from "./alarm.js";
import { Alerts, Arming, Muted } from "./alerts.js";
import { Live } from "./chart.js";
import { read } from "./daemon.js";
import { Care, Naming } from "./diary.js";
import { forgetShownForms, mayLeave } from "./forms.js";
import { ArmedPill, Bar, Faults, forgetEnded, glance, tune } from "./glance.js";
import { Guide, startGuide } from "./guide.js";
import { follow, SILENT_S } from "./live.js";
import { latestCry, Night, OpenedAlert } from "./night.js";
import { Settings } from "./settings.js";
import { hears, onUpdate, remembered, SPEECH_MODES, state, update } from "./state.js";
import { Commands, LastHeard, Relays } from "./voice.js";
import { Week } from "./week.js";
import { Button, Card, html, Question, Toast } from "./widgets.js";

/** A reload comes back to the view, and so to its drafts. */
const lastView = remembered("view", "sessionStorage");
let lastTune;

async function show(view) {
  if (view !== state.view && !(await mayLeave())) return false;
  lastView.set(view);
  update({ view });
  return true;
}

const pair = (typed) => act("pair", () => read("login", { body: { token: typed.split("#").pop(), base: new URL(".", location).pathname } }));

function Pairing() {
  function onSubmit(event) {
    event.preventDefault();
    pair(event.target.elements.token.value);
  }
  return html`
    <${Card} title="Pair this phone" class="warning">
      <p>Run <code>auricle pair</code> on the device and scan its code, or paste its link or token here.</p>
      <form class="row" onSubmit=${onSubmit}>
        <input id="token" aria-label="Token" type="password" autocomplete="off" required />
        <${Button} type="submit" name="pair">Pair<//>
      </form>
    <//>`;
}

const Now = () => html`
  <div id="now-view" class="columns">
    <div class="column">
      <${OpenedAlert} />
      ${state.guideStep !== undefined && html`<${Guide} />`}
      ${(hears("cry") || isArmed()) && html`<${Arming} />`}
      ${hears(...SPEECH_MODES) && html`<${LastHeard} />`}
      <${Relays} />
      ${hears(...SPEECH_MODES) && html`<${Commands} />`}
      <${Live} />
    </div>
    <div class="column">
      ${hears("cry") && html`<${Naming} cry=${latestCry({ orFalse: true })} /><${Care} />`}
      <${Night} />
      <${Alerts} />
    </div>
  </div>`;

function Views() {
  const tab = (view, words) => html`<${Button} aria-current=${state.view === view ? "page" : undefined} onClick=${() => show(view)}>${words}<//>`;
  return html`
    <nav id="views" aria-label="Views">
      ${tab("now", "Now")} ${hears("cry") && tab("week", "Week")} ${hears("logger") && html`<a href="review">Clips</a>`} ${tab("settings", "Settings")}
    </nav>`;
}

function View() {
  if (state.view === "settings") return html`<${Settings} onGuide=${async () => (await show("now")) && startGuide()} />`;
  return state.view === "week" && hears("cry") ? html`<${Week} />` : html`<${Now} />`;
}

function Page() {
  const { status, unpaired } = state;
  const known = status && !unpaired;
  return html`
    <header>
      <h1>${status?.name ?? "Auricle"} <span id="room">${status?.room}</span></h1>
      ${(hears("cry") || isArmed()) && html`<${ArmedPill} />`}
    </header>
    ${known && html`<${Views} />`}
    <main>
      <${Bar} />
      <${Faults} />
      ${unpaired && html`<${Pairing} />`}
      ${known && html`<${Muted} /><${View} />`}
    </main>
    ${hears("cry") && html`<footer class="note">Auricle is no medical device, and replaces no smoke alarm. Its hint at a need is only a guess.</footer>`}
    <${Toast} />
    <${Question} />`;
}

/** The alarm comes first, so that it sounds even if a screen cannot be drawn. */
function draw() {
  forgetEnded();
  const alarm = tune();
  sound(alarm, state.status && !state.lost ? SILENT_S - (Date.now() - state.heardAt) / 1000 : undefined);
  if (alarm && alarm !== lastTune) state.question?.answer(); // It would stand in front of "I’m on it".
  lastTune = alarm;
  const [name, headline] = glance();
  document.title = `${headline} · ${state.status?.name ?? "Auricle"}`;
  document.body.dataset.state = name;
  document.body.toggleAttribute("data-alarm", Boolean(alarm));
  forgetShownForms();
  render(html`<${Page} />`, document.getElementById("page"));
}

/** Take the token of a pairing link, and the alert of a push's link. Neither stays in the address. */
async function followLink() {
  const [token, alert] = [location.hash.slice(1), Number(new URLSearchParams(location.search).get("alert"))];
  history.replaceState(null, "", location.pathname);
  if (alert) update({ openedAlert: alert, view: "now" });
  if (token) await pair(token);
}

document.getElementById("unloaded").remove();
onUpdate(draw);
update({ view: lastView.get() ?? "now" });
addEventListener("hashchange", followLink);
await followLink();
follow(isArmed);
