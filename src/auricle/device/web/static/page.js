// The state at a glance, which alarm follows from it, and which view is shown.

import { arm, disarm, isArmed, sound } from "./alarm.js";
import { blankReadings, loadMinute, showReadings } from "./chart.js";
import { loadCommands, showVoice, SPEECH_MODES } from "./commands.js";
import { act, ask, follow } from "./daemon.js";
import { $, capital, clock, duration, element, setRows, setText, toast } from "./dom.js";
import { loadSettings, onSettings, valueAt } from "./forms.js";
import { offerGuide, startGuide } from "./guide.js";
import "./listen.js";
import { addEvent, latestCry, loadNight, showNight } from "./night.js";
import { openSettings } from "./settings.js";
import { openWeek } from "./week.js";

const body = document.body;
let status, heardAt;
let lost = false;
let unpaired = false;
let sliding = false;
/** The troubles that this person has seen and silenced. One that ends and comes back sounds again. */
let silenced = [];

function troubles() {
  if (lost) return unpaired && !status ? [] : ["lost"];
  if (!status) return [];
  const deaf = !status.listening && !status.starting;
  return [...Object.keys(status.faults).map((cause) => `fault ${cause}`), ...(deaf ? ["deaf"] : [])];
}

/** The state's name, its headline, and a line under it. */
function glance() {
  if (unpaired) return [status ? "lost" : "connecting", "Not paired", "This page shows nothing until it is paired."];
  if (lost) {
    const since = heardAt ? `No word from the device since ${clock(heardAt)}.` : "The device does not answer.";
    const cause = heardAt ? "Check on it in person." : "It may be off, or too many pages are open.";
    return ["lost", "Connection lost", status?.demo ? "The demo has ended." : `${since} ${cause}`];
  }
  if (!status || status.starting) return ["connecting", "Connecting", ""];
  if (!status.listening) return ["deaf", "Not listening", "The device is on, but it hears nothing."];
  const cry = latestCry();
  const ago = (moment) => duration(Date.parse(status.time) - moment);
  if (status.crying) {
    const lasted = cry?.id === status.episode ? `For ${ago(cry.began)}.` : "";
    return ["crying", "Crying", `${lasted} ${status.acknowledged ? "Someone is on it." : ""}`.trim()];
  }
  if (status.sustained) {
    return ["sound", "Ongoing sound", status.acknowledged ? "Someone is on it." : "It is not recognised as a cry. Listen, or look in."];
  }
  if (troubles().length) return ["fault", "Fault", "It is still listening."];
  if (!status.modes.includes("cry")) {
    return status.commands_paused ? ["fault", "Paused", "Voice commands are ignored."] : ["quiet", "Listening", ""];
  }
  return ["quiet", "No crying", cry ? `Listening. Last cry ${ago(cry.ended ?? cry.began)} ago.` : "Listening."];
}

function draw() {
  const [state, headline, detail] = glance();
  const live = lost ? undefined : status;
  silenced = silenced.filter((trouble) => troubles().includes(trouble));
  const troubled = troubles().some((trouble) => !silenced.includes(trouble));
  const unheeded = Boolean((live?.crying || live?.sustained) && !live.acknowledged);
  const alarm = unheeded && !live.muted_until ? "cry" : troubled ? "trouble" : null;
  sound(alarm, Boolean(live));

  body.dataset.state = state;
  if (alarm) body.dataset.alarm = alarm;
  else delete body.dataset.alarm;
  document.title = `${headline} · ${status?.name ?? "Auricle"}`;
  setText("state", headline);
  setText("detail", detail);
  setText("hint", live?.crying ? hint(live.need) : "");
  setRows($("faults"), Object.entries(live?.faults ?? {}), ([cause, why]) => element("li", {}, `${capital(cause)}: ${why}`));
  $("acknowledge").hidden = !unheeded;
  $("silence").hidden = !troubled || !isArmed();
  $("pairing").hidden = !unpaired;
  body.classList.toggle("unpaired", unpaired);
  $("muted").hidden = !live?.muted_until;
  setText("muted-text", live?.muted_until ? `Muted until ${clock(live.muted_until)}. Faults still sound.` : "");
  drawArming();
}

function hint(need) {
  if (!need) return "";
  const reasons = latestCry()?.need?.reasons ?? [];
  return need === "unsure" ? "No hint at the need." : `Maybe ${need}${reasons.length ? `: ${reasons.join("; ")}` : ""}.`;
}

function drawArming() {
  const armed = isArmed();
  body.classList.toggle("armed", armed);
  $("arming").classList.toggle("warning", !armed);
  $("arm").classList.toggle("main", !armed);
  setText("armed", armed ? "Armed" : "Not armed");
  setText("arm", armed ? "Disarm" : "Arm and test");
  setText("arming-text", armed ? "Keep this page open and the screen on." : "This page is silent until you arm it.");
  const push = status?.sinks.length ? "rely on your push alerts." : "set up a push under Settings.";
  setText("push-advice", `A locked phone stops this page. For the night, ${push}`);
}

function drawDevice() {
  setText("name", status.name);
  setText("room", status.room);
  body.classList.toggle("hears-cries", status.modes.includes("cry"));
  body.classList.toggle("hears-speech", status.modes.some((mode) => SPEECH_MODES.includes(mode)));
  body.classList.toggle("records", status.modes.includes("logger"));
  $("alerts").hidden = !status.sinks.length && status.modes.every((mode) => SPEECH_MODES.includes(mode));
  if (!sliding) $("sensitivity").value = status.sensitivity;
  setText("sensitivity-value", Number($("sensitivity").value).toFixed(2));
  setRows($("sinks"), status.sinks, ({ name, waiting, parked, error }) => {
    const notes = [error, waiting && `${waiting} waiting`, parked && `${parked} parked`].filter(Boolean);
    const words = element("span", {}, name, element("small", {}, notes.join("; ") || "nothing waiting"));
    return element("li", { className: error ? "fault" : "" }, words);
  });
}

const report = (loading) => loading?.catch((error) => toast(error.message));

function showView(name) {
  body.dataset.view = name;
  for (const tab of $("views").querySelectorAll("button")) {
    tab.ariaCurrent = tab.value === name ? "page" : null;
    $(`${tab.value}-view`).hidden = tab.value !== name;
  }
  if (status) report({ week: openWeek, settings: openSettings }[name]?.(status));
}

/** Load what the stream does not carry. */
async function loadAll() {
  await Promise.all([loadNight(), loadSettings(), loadMinute().then(() => showReadings(status))]);
  offerGuide(status);
  showVoice(status);
}

async function pair(typed) {
  try {
    await ask("login", { token: typed.split("#").pop(), base: new URL(".", location).pathname });
    $("token").value = "";
  } catch (error) {
    toast(capital(error.message));
  }
}

async function pairFromLink() {
  const token = location.hash.slice(1);
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  await pair(token);
}

function silence() {
  silenced = troubles();
  draw();
}

$("arm").onclick = () => {
  if (isArmed()) disarm();
  else arm(draw);
  silence();
};
$("silence").onclick = silence;
$("acknowledge").onclick = () => act("acknowledge", { episode: status.episode ?? status.sustained });
$("unmute").onclick = () => act("unmute");
for (const choice of $("mutes").children) {
  choice.onclick = async () => {
    const answer = await act("mute", { minutes: Number(choice.dataset.minutes) });
    if (answer) toast(`Muted until ${clock(answer.muted_until)}.`);
  };
}
$("sensitivity").oninput = () => {
  sliding = true;
  drawDevice();
};
$("sensitivity").onchange = async ({ target }) => {
  await act("sensitivity", { value: Number(target.value) });
  sliding = false;
};
$("pairing").onsubmit = (event) => {
  event.preventDefault();
  pair($("token").value);
};
for (const tab of $("views").querySelectorAll("button")) tab.onclick = () => showView(tab.value);
$("guide-again").onclick = () => {
  showView("now");
  startGuide();
};
onSettings(() => report(loadCommands(valueAt("modes"))));
addEventListener("hashchange", pairFromLink);

await pairFromLink();
draw();
follow({
  opened: () => report(loadAll()),
  event: addEvent,
  status(latest) {
    const otherModes = status && String(status.modes) !== String(latest.modes);
    [status, heardAt, lost, unpaired] = [latest, Date.now(), false, false];
    draw();
    showNight(status);
    showReadings(status);
    showVoice(status);
    drawDevice();
    if (otherModes) report(loadAll());
  },
  lost() {
    lost = true;
    draw();
    blankReadings();
  },
  unpaired() {
    lost = unpaired = true;
    draw();
  },
});
