// Saying times, faults and refusals in a parent's words, and in the phone's time zone.

const hoursAndMinutes = new Intl.DateTimeFormat([], { hour: "numeric", minute: "2-digit" });
const andList = new Intl.ListFormat("en");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
export const clock = (moment) => hoursAndMinutes.format(new Date(moment)).replace(" ", "\u00a0");
export const listed = (names) => andList.format(names);
export const joined = (parts, between = " ") => parts.filter(Boolean).join(between);

export function duration(ms) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2880 ? joined([`${Math.floor(minutes / 60)} h`, minutes % 60 && `${minutes % 60} min`]) : `${Math.floor(minutes / 1440)} days`;
}

export const ANSWERS = { hunger: "Hunger", tired: "Tired", discomfort: "Discomfort", burp: "Burp", colic: "Colic", pain: "Pain", "not-a-cry": "Not a cry" };
export const ALARMS = { smoke: "Smoke alarm", co: "Carbon monoxide alarm", alarm: "An alarm is sounding" };
export const SHORT_SOUNDS = { voice: "A voice", sound: "A short sound" };
/** Why a cry would reach nobody, by the status's `unreached`. */
export const UNREACHED = { no_sink: "no phone is set up to get it", quiet_hours: "these are quiet hours", failing: "alerts are not getting out" };

const FAULTS = {
  microphone: "No sound from the microphone",
  muted: "The microphone is dead or switched off",
  overload: "The device cannot keep up",
  cry: "Cries are not being listened for",
  speech: "Commands are not being listened for",
  logger: "Nothing is being recorded",
  cry_bank: "The taught cries cannot be read",
  cry_diary: "The log cannot be read",
  command_takes: "The recorded commands cannot be read",
  storage: "Events are not being stored",
  queue: "Stored events were damaged",
  clips: "Clips cannot be stored",
  relay: "A relay could not be switched off",
  page_settings: "The settings made here cannot be read",
  delivery: "Alerts cannot be sent",
  satellite: "Voice requests to Home Assistant are failing",
  same_name: "Another device has this name and room",
  "sink:heartbeat": "The heartbeat is not getting out",
};

export function faultTitle(cause) {
  const [, kind, name] = /^(sink|lost):(.*)/s.exec(cause) ?? [];
  return FAULTS[cause] ?? { sink: `Alerts to ${name} are failing`, lost: `Alerts to ${name} were lost` }[kind] ?? "Part of the device has failed";
}

/** The daemon's refusals are worded for the settings file and the terminal. These are the page's words for the same. */
const PLAINER = [
  [/.*--vocabulary.*/s, "there is nothing to listen for yet. Add a typed phrase first"],
  [/`?(logger\.)?duty_on_s`?/g, "“Seconds to record”"],
  [/`?(logger\.)?duty_every_s`?/g, "“Seconds from one start to the next”"],
  [/`windows`/g, "hours"],
  [/`timezone`/g, "the time zone"],
  [/a wake phrase \(speech\.wake\)|speech\.wake/g, "a wake phrase"],
  [/\bthe syllable mode\b/g, "“Connected words”"],
  [/\ba sink's URL\b/g, "the URL"],
  [/,? with: auricle .*/s, ""],
  [/commands\[\d+\]\.\w+/g, "a phrase"],
  [/`(\w+)`/g, "$1"],
];
export const plain = (message) => capital(PLAINER.reduce((text, [inner, words]) => text.replace(inner, words), message));

/** Word a failure as a sentence, without the keys that a refusal begins with. */
export function reasonOf({ message, key }) {
  const reason = plain(key ? message.replace(/^([\w.[\]]+(, [\w.[\]]+)*: )+/, "") : message);
  return /[.?!]$/.test(reason) ? reason : `${reason}.`;
}
