// The device's settings, and forms that change them. A refusal is shown beside the field that it is about.

import { ask } from "./daemon.js";
import { capital, element } from "./dom.js";

const ORIGINS = { file: "From the settings file", page: "Set on this page", option: "Set on the command line" };
const listeners = [];
let fieldCount = 0;

/** `settings` is shaped as the file is, with secrets masked. `origins` says where each value comes from. */
export const device = { settings: undefined, origins: {}, file: null };

export const valueAt = (key) => key.split(".").reduce((table, name) => table?.[name], device.settings);
export const originOf = (key) => ORIGINS[device.origins[key]] ?? "";

/** Call `listener` whenever the settings have been loaded. */
export function onSettings(listener) {
  listeners.push(listener);
}

export async function loadSettings() {
  const [settings, { origins, file }] = await Promise.all([ask("settings"), ask("settings/origins")]);
  Object.assign(device, { settings, origins, file });
  for (const listener of listeners) listener();
}

/** Save values, by their dotted keys. A refusal is thrown, with the `key` that it is about. */
export async function save(values) {
  const table = {};
  for (const [key, value] of Object.entries(values)) {
    const [section, name] = key.split(".");
    table[section] = name ? { ...table[section], [name]: value } : value;
  }
  await ask("settings", table);
  await loadSettings();
}

/** Refuse to change an entry by its place in a list that someone else has changed meanwhile. */
export async function requireUnchanged(key) {
  const seen = JSON.stringify(valueAt(key));
  await loadSettings();
  if (JSON.stringify(valueAt(key)) !== seen) throw new Error("Someone has just changed these. Look again.");
}

/** Take a refusal's message without the key that it begins with. */
export const reasonOf = (error) => capital(error.key ? error.message.replace(`${error.key}: `, "") : error.message);

function labelled(text, control, hint) {
  control.id = `field-${++fieldCount}`;
  const origin = element("small", { className: "origin" });
  const problem = element("p", { className: "problem", id: `${control.id}-problem`, ariaLive: "polite" });
  const note = element("small", { id: `${control.id}-hint` }, hint);
  control.setAttribute("aria-describedby", `${problem.id} ${note.id}`);
  const label = element("label", { htmlFor: control.id }, text);
  const parts = control.type === "checkbox" ? [element("div", { className: "check" }, control, label)] : [label, control];
  return { node: element("div", { className: "field" }, ...parts, problem, note, origin), control, origin, problem };
}

// A field has a `key`, a `node`, and `read` and `show` for its value.

export function textField(key, label, { hint, ...properties } = {}) {
  const input = element("input", { autocomplete: "off", ...properties });
  return { key, ...labelled(label, input, hint), read: () => input.value.trim(), show: (text) => (input.value = text ?? "") };
}

export const urlField = (key, label, options) =>
  textField(key, label, { inputMode: "url", autocapitalize: "off", spellcheck: false, ...options });

/** What is no number is sent as it is, for the device to refuse. Nothing hands the key back to the file. */
export function numberField(key, label, options) {
  const field = textField(key, label, options);
  const number = (text) => Number(text.replace(",", ".").replace("−", "-"));
  const parse = (text) => (text === "" ? null : Number.isFinite(number(text)) ? number(text) : text);
  return { ...field, read: () => parse(field.read()) };
}

export function linesField(key, label, { hint, ...properties } = {}) {
  const area = element("textarea", { rows: 2, autocapitalize: "off", ...properties });
  const read = () => area.value.split("\n").map((line) => line.trim()).filter(Boolean);
  return { key, ...labelled(label, area, hint), read, show: (lines) => (area.value = lines.join("\n")) };
}

export function checkField(key, label, hint) {
  const box = element("input", { type: "checkbox" });
  return { key, ...labelled(label, box, hint), read: () => box.checked, show: (on) => (box.checked = on) };
}

/** `choices` returns each value's words. */
export function selectField(key, label, choices, hint) {
  const select = element("select");
  function show(chosen) {
    const all = choices();
    select.replaceChildren(...all.map(([value, words]) => new Option(words, value)));
    select.value = all.some(([value]) => value === chosen) ? chosen : all[0]?.[0];
  }
  return { key, ...labelled(label, select, hint), read: () => select.value, show };
}

/** A list of which any may be ticked. */
export function severalField(key, legend, choices) {
  const boxes = choices.map(([value, words]) => ({ value, ...checkField(key, words) }));
  const [problem, origin] = [element("p", { className: "problem", ariaLive: "polite" }), element("small", { className: "origin" })];
  const node = element("fieldset", { className: "field" }, element("legend", {}, legend), ...boxes.map((box) => box.node), problem, origin);
  const read = () => boxes.filter((box) => box.read()).map((box) => box.value);
  return { key, node, control: boxes[0].control, origin, problem, read, show: (chosen) => boxes.forEach((box) => box.show(chosen.includes(box.value))) };
}

/** Build a form that calls `submit`, which may return what to say. Its error goes to the field whose key it names. */
export function actionForm(fields, action, submit) {
  const result = element("p", { className: "result", ariaLive: "polite" });
  const button = element("button", {}, action);
  let busy = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    [busy, result.textContent, result.className] = [true, "One moment…", "result"];
    for (const field of fields) [field.problem.textContent, field.control.ariaInvalid] = ["", null];
    try {
      result.textContent = (await submit()) ?? "Saved.";
    } catch (error) {
      const named = ({ key }) => `.${error.key}`.replace(/\[\d+\]$/, "").endsWith(`.${key}`);
      const field = fields.find(named) ?? (fields.length === 1 ? fields[0] : undefined);
      result.textContent = field ? "" : capital(error.message);
      result.className = "problem";
      if (field) [field.problem.textContent, field.control.ariaInvalid] = [reasonOf(error), "true"];
      field?.control.focus();
    } finally {
      busy = false;
    }
  }
  const made = element("form", { onsubmit, noValidate: true }, ...fields.map((field) => field.node));
  made.append(element("div", { className: "row start" }, button, result));
  return made;
}

/** Build a form whose fields are settings. It sends those that were changed, and never overwrites what is being typed. */
export function settingsForm(fields, action = "Save") {
  const shown = new Map();
  const isEdited = (field) => shown.has(field) && JSON.stringify(field.read()) !== shown.get(field);
  function show(all) {
    for (const field of fields) {
      if (all || !isEdited(field)) {
        field.show(valueAt(field.key));
        shown.set(field, JSON.stringify(field.read()));
      }
      field.origin.textContent = originOf(field.key);
      for (const control of field.node.querySelectorAll("input, select, textarea")) {
        control.disabled = device.origins[field.key] === "option";
      }
    }
  }
  onSettings(() => show(false));
  return actionForm(fields, action, async () => {
    await save(Object.fromEntries(fields.filter(isEdited).map((field) => [field.key, field.read()])));
    show(true);
  });
}
