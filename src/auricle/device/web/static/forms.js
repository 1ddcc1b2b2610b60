// The one way to edit. A field shows what the device holds, unless there is a draft, and then the form says that it is
// not saved. Drafts outlive a reload, since a phone may drop the page while its owner copies something from an app.
//
// A field is { key, label, value, kind, hint, choices, required, origin, disabled }, and `input` adds attributes.

import { askFirst, DECLINED, whilePending } from "./actions.js";
import { remembered, state, update, updateIn } from "./state.js";
import { Button, html } from "./widgets.js";
import { reasonOf } from "./words.js";

const stored = remembered("drafts", "sessionStorage");
/** The forms that are on the screen, by id. */
const shown = new Map();

const toNumber = (text) => Number(text.replace(",", ".").replace("−", "-"));
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
/** For each kind of field: what its control holds for a value, and the value for what it holds. */
const KINDS = {
  text: [(value) => value ?? "", (text) => text.trim()],
  // What is no number is sent as it is, to be refused. Nothing hands the key back to the file.
  number: [(value) => String(value ?? ""), (text) => (!text.trim() ? null : Number.isFinite(toNumber(text)) ? toNumber(text) : text)],
  lines: [(lines) => lines.join("\n"), (text) => text.split("\n").map((line) => line.trim()).filter(Boolean)],
};
const heldFor = ({ kind = "text", value }) => (KINDS[kind] ? KINDS[kind][0](value) : value);
const held = (id, field) => state.drafts[id]?.[field.key] ?? heldFor(field);
const isEdited = (id, field) => !same(held(id, field), heldFor(field));

/** What a field says now, saved or not. */
export const valueIn = (id, { kind = "text", ...field }) => (KINDS[kind]?.[1] ?? ((value) => value))(held(id, { kind, ...field }));
/** Refuse a value, beside the field with this key. */
export const refusal = (key, message) => Object.assign(new Error(message), { key });

export function setDrafts(id, drafts) {
  updateIn("drafts", id, drafts);
  stored.set(JSON.stringify(state.drafts));
}

function edit(id, field, content) {
  setDrafts(id, { ...state.drafts[id], [field.key]: same(content, heldFor(field)) ? undefined : content });
  updateIn("outcomes", id);
}

function discard(id) {
  setDrafts(id);
  updateIn("outcomes", id);
}

/** Submit a form, and tell whether that worked. What is typed meanwhile stays a draft. */
async function send({ id, fields = [], submit }) {
  if (id in state.pending) return false;
  const sent = state.drafts[id] ?? {};
  const valuesOf = (some) => Object.fromEntries(some.map((field) => [field.key, valueIn(id, field)]));
  updateIn("outcomes", id);
  try {
    const empty = fields.find((field) => field.required && valueIn(id, field) === "");
    if (empty) throw refusal(empty.key, "This cannot be left empty.");
    const said = await whilePending(id, () => submit(valuesOf(fields), valuesOf(fields.filter((field) => isEdited(id, field)))));
    const since = Object.entries(state.drafts[id] ?? {}).filter(([key, content]) => !same(content, sent[key]));
    setDrafts(id, Object.fromEntries(since));
    updateIn("outcomes", id, { said: said ?? "Saved." });
    return true;
  } catch (error) {
    if (error === DECLINED) return false;
    const named = fields.find(({ key }) => `.${error.key}`.replace(/\[\d+\]$/, "").endsWith(`.${key}`));
    const field = named ?? (fields.length === 1 && !error.unanswered ? fields[0] : undefined);
    updateIn("outcomes", id, { problem: reasonOf(error), key: field?.key });
    reveal(document.getElementById(controlId(id, field?.key)) ?? document.getElementById(controlId(id, "submit")));
    return false;
  }
}

function reveal(control) {
  for (let around = control; (around = around?.parentElement.closest("details")); ) around.open = true;
  control?.focus();
}

const controlId = (id, key) => encodeURIComponent(`${id} ${key}`).replaceAll("%20", "-");
const unsavedForms = () => [...shown.values()].filter(({ id, fields = [] }) => fields.some((field) => isEdited(id, field)));

/** Call before each drawing, in which the forms announce themselves again. */
export const forgetShownForms = () => shown.clear();

/** Save each form `within` a selector that has a draft. Tell whether one may go on: none failed, or has more to show. */
export async function saveAll(within = "main") {
  const isWithin = ({ id }) => document.getElementById(controlId(id, "submit")).closest(within);
  if ([...shown.values()].some((form) => form.fields && form.id in state.pending && isWithin(form))) return false;
  for (const { id } of unsavedForms().filter(isWithin)) {
    const form = shown.get(id); // As it is now, after the saves before it.
    if (form && (!(await send(form)) || form.showsMore)) return false;
  }
  return true;
}

/** Tell whether the screen may be left, after asking what is to become of its drafts. */
export async function mayLeave() {
  const forms = unsavedForms();
  if (forms.length) {
    const labels = forms.flatMap(({ id, fields }) => fields.filter((field) => isEdited(id, field)).map(({ label }) => `“${label}”`));
    const choices = [{ label: "Save", value: "save" }, { label: "Discard", value: "discard" }];
    const choice = await askFirst(`Not saved yet: ${labels.join(", ")}.`, choices, "Stay here");
    if (choice === "discard") forms.forEach(({ id }) => discard(id));
    else if (!choice || !(await saveAll())) return false;
  }
  update({ outcomes: {} });
  return true;
}

function Control({ form, field, ...shared }) {
  const { kind, choices, input } = field;
  const content = held(form, field);
  const onInput = ({ target }) => edit(form, field, kind === "check" ? target.checked : target.value);
  if (kind === "check") return html`<input type="checkbox" checked=${content} onInput=${onInput} ...${shared} />`;
  if (kind === "lines") return html`<textarea rows="2" autocapitalize="off" value=${content} onInput=${onInput} ...${shared} />`;
  if (kind !== "select") return html`<input autocomplete="off" value=${content} onInput=${onInput} ...${input} ...${shared} />`;
  return html`
    <select value=${content} onInput=${onInput} onChange=${onInput} ...${shared}>
      ${choices.map(([value, words]) => html`<option key=${value} value=${value}>${words}</option>`)}
    </select>`;
}

/** A list of which any may be ticked. Its order is kept, since that of the modes matters. */
function Several({ form, field, id }) {
  const chosen = held(form, field);
  const toggle = (value, on) => edit(form, field, [...new Set([...field.value, ...chosen, value])].filter((each) => (each === value ? on : chosen.includes(each))));
  return field.choices.map(
    ([value, words], at) => html`
      <label class="check">
        <input type="checkbox" id=${at ? undefined : id} checked=${chosen.includes(value)} disabled=${field.disabled} onInput=${({ target }) => toggle(value, target.checked)} />
        ${words}
      </label>`,
  );
}

function Field({ form, field }) {
  const { key, kind, label, hint, origin, disabled } = field;
  const [id, outcome] = [controlId(form, key), state.outcomes[form]];
  const problem = outcome?.key === key ? outcome.problem : "";
  const edited = isEdited(form, field);
  const under = html`
    <p id="${id}-problem" class="problem" aria-live="polite">${problem}</p>
    <small id="${id}-hint">${hint}</small>
    <small class="origin">${!edited && origin}</small>`;
  const look = `field ${edited ? "edited" : ""}`;
  if (kind === "several") return html`<fieldset class=${look}><legend>${label}</legend><${Several} form=${form} field=${field} id=${id} />${under}</fieldset>`;
  const described = { "aria-invalid": Boolean(problem) || undefined, "aria-describedby": `${id}-problem ${id}-hint` };
  const control = html`<${Control} form=${form} field=${field} id=${id} disabled=${disabled} ...${described} />`;
  return html`
    <div class=${look}>
      ${kind === "check" ? html`<label class="check">${control}${label}</label>` : [html`<label for=${id}>${label}</label>`, control]}
      ${under}
    </div>`;
}

/**
 * A form. `submit` is given all the values and the changed ones, and may return what to say. `waiting` is said until
 * then. With `showsMore`, a success leaves something to read, so the screen is not left.
 */
export function Form(form) {
  const { id, fields = [], action = "Save", waiting = "Saving…", main, beside, children } = form;
  shown.set(id, form);
  const [outcome, busy] = [state.outcomes[id], id in state.pending];
  const unsaved = !busy && fields.some((field) => isEdited(id, field));
  const problem = outcome?.key ? "" : outcome?.problem;
  const result = busy ? waiting : problem || (unsaved ? "Not saved" : outcome?.said);
  function onSubmit(event) {
    event.preventDefault();
    send(form);
  }
  return html`
    <form novalidate onSubmit=${onSubmit}>
      ${fields.map((field) => html`<${Field} key=${field.key} form=${id} field=${field} />`)}
      <div class="row start">
        <${Button} id=${controlId(id, "submit")} type="submit" name=${id} class=${main || unsaved ? "main" : ""}>${action}<//>
        ${unsaved && html`<${Button} class="plain" onClick=${() => discard(id)}>Discard<//>`}
        ${beside}
        <p class=${problem ? "problem" : result === "Not saved" ? "unsaved" : "result"} aria-live="polite">${result}</p>
      </div>
      ${children}
    </form>`;
}

state.drafts = JSON.parse(stored.get() ?? "{}");
addEventListener("beforeunload", (event) => unsavedForms().length && event.preventDefault());
