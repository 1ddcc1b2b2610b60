// Fetching what the status does not carry, whenever its revisions say that what is held is out of date.

import { read } from "./daemon.js";
import { askStatus } from "./live.js";
import { hears, now, onUpdate, SPEECH_MODES, state, update, updateIn } from "./state.js";
import { madeTopics, topicUrl } from "./topics.js";
import { reasonOf } from "./words.js";

export const HOURS = 12;
const MAX_EVENTS = 500;
/** Fetched and bounded apart, so that a talkative room cannot push a cry out. */
const KINDS = [
  ["cry_started", "cry_need", "cry_ended", "sustained_sound", "alarm_sound", "short_sound", "fault", "recovered", "notice", "muted"],
  ["command", "question", "cancelled", "near_miss", "text", "sound"],
];
const REFUSED_RETRY_MS = 10e3;

let eventsFrom;

async function events() {
  const breaks = state.breaks;
  const load = async (types) => {
    const held = eventsFrom === breaks ? state.events.filter(({ type }) => types.includes(type)) : [];
    const fresh = await read(`events?hours=${HOURS}&last=${MAX_EVENTS}&after=${held.at(-1)?.id ?? 0}&types=${types}`);
    return [...held, ...fresh].slice(-MAX_EVENTS);
  };
  const all = (await Promise.all(KINDS.map(load))).flat().sort((a, b) => a.id - b.id);
  eventsFrom = breaks;
  return all;
}

/** The revision is the one from before the fetch. If the daemon still has it, all the parts belong together. */
async function setup({ settings: revision }) {
  const [settings, { origins, file }, { sinks, gaps, time_zone: zone }] = await Promise.all([read("settings"), read("settings/origins"), read("alerts")]);
  const made = madeTopics();
  const urls = made.map((topic) => topicUrl(settings.web.ntfy_server, topic));
  const { names } = made.length ? await read("sinks/find", { body: { urls } }) : { names: [] };
  const described = (sink) => ({
    ...sink,
    entry: sink.key === "delivery.notify" ? { url: settings.delivery.notify[sink.at] } : settings.delivery.sinks[sink.at] ?? {},
    place: `${sink.key}[${sink.at + 1}]`,
    topic: made[names.indexOf(sink.name)],
  });
  return { revision, settings, origins, file, gaps, zone, sinks: sinks.map(described) };
}

async function commands() {
  const [list, warnings] = await Promise.all([read("commands"), read("commands/warnings", { slow: true })]);
  return { list, warnings };
}

const minutes = () => Math.floor(now() / 60e3);
const choosesMicrophone = () => state.setup?.origins["audio.input"] !== "option" && (state.view === "settings" || state.guideStep === 2);

/** By its name in the state: what it depends on, or nothing while it is not needed, and how it is fetched. */
const LOADS = {
  events: [({ events }) => [events], events],
  setup: [({ settings }) => [settings], setup],
  minute: [() => [], () => read("minute")],
  alerts: [({ settings, events }) => hears("cry") && [settings, events, minutes()], () => read("alerts")],
  baby: [({ diary }) => hears("cry") && [diary, minutes(), state.status.listening], () => read("baby")],
  week: [({ diary, events }) => state.view === "week" && [diary, events, minutes(), state.status.listening], () => read("week", { slow: true })],
  commands: [({ settings, takes }) => hears(...SPEECH_MODES) && [settings, takes], commands],
  microphones: [({ settings }) => state.setup && choosesMicrophone() && [settings], () => read("microphones", { slow: true })],
};
const [stamps, loading] = [{}, {}];

async function load(name, stamp) {
  try {
    update({ [name]: await LOADS[name][1](state.status.revisions) });
    updateIn("unloaded", name);
    stamps[name] = stamp;
  } catch (error) {
    stamps[name] = stamp;
    setTimeout(() => delete stamps[name], error.unanswered ? 1000 : REFUSED_RETRY_MS);
    updateIn("unloaded", name, reasonOf(error));
  }
  delete loading[name];
}

function loadStale() {
  if (!state.status || state.lost) return;
  for (const [name, [dependsOn]] of Object.entries(LOADS)) {
    const parts = dependsOn(state.status.revisions);
    const stamp = parts && String([state.breaks, ...parts]);
    if (!stamp) delete stamps[name];
    else if (stamp !== stamps[name]) loading[name] ??= load(name, stamp);
  }
}

/** Wait until the page holds what an action has just changed, or until that has failed. */
export async function catchUp() {
  await askStatus();
  for (const _ of ["what was under way", "what was stale by then"]) {
    loadStale();
    await Promise.all([loading.setup, loading.baby, loading.commands]);
  }
}

onUpdate(loadStale);
