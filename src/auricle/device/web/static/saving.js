// Saving the device's settings. A change that would stop an alert asks first.

import { requireYes } from "./actions.js";
import { tell } from "./daemon.js";
import { Form } from "./forms.js";
import { setting, state } from "./state.js";
import { html } from "./widgets.js";

const ORIGINS = { file: "From the settings file", page: "Set on this page", option: "Set on the command line" };
const SHORT_SOUNDS = ["off", "voices", "all"];
/** By key: what would no longer be told, if the value went from one to the other. */
const LOSSES = {
  modes: (was, to) => was.includes("cry") && !to.includes("cry") && "You will no longer be told of cries or smoke alarms.",
  "cry.sustained_sound": (was, to) => was && !to && "You will no longer be told of a sound that goes on, unless it is recognised as a cry.",
  "cry.short_sounds": (was, to) =>
    SHORT_SOUNDS.indexOf(to) < SHORT_SOUNDS.indexOf(was) && `You will no longer be told ${to === "off" ? "when a child calls" : "of short sounds other than a voice"}.`,
  "delivery.heartbeat_url": (was, to) => was && !to && "No heartbeat will tell you if the device dies.",
};

export const originOf = (key) => ORIGINS[state.setup.origins[key]] ?? "";

/**
 * Save values, by their dotted keys. A list is replaced whole, so one that was made from a `setup` is refused if another
 * phone has changed the settings since. With `asked`, the person has agreed to what is lost.
 */
export async function save(values, { setup, asked } = {}) {
  const losses = Object.entries(values).map(([key, value]) => LOSSES[key]?.(setting(key), value)).filter(Boolean);
  if (losses.length && !asked) await requireYes(losses.join(" "), "Save anyway");
  const table = {};
  for (const [key, value] of Object.entries(values)) {
    const [section, name] = key.split(".");
    table[section] = name ? { ...table[section], [name]: value } : value;
  }
  await tell("settings", table, { slow: true, revision: setup?.revision });
}

/** Describe the field of a setting. */
export const settingField = (key, label, more = {}) => ({
  key,
  label,
  value: setting(key),
  origin: originOf(key),
  disabled: state.setup.origins[key] === "option",
  ...more,
});

/** A form of such fields. It sends only those that were changed. */
export const SettingsForm = (form) => html`<${Form} ...${form} submit=${(_, changed) => save(changed)} />`;

export const URL_INPUT = { inputmode: "url", autocapitalize: "off", spellcheck: false };
