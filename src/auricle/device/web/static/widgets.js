// The parts that every screen is built from. What is put into a template is text, and never markup.

import htm from "./vendor/htm.js";
import { h } from "./vendor/preact.js";

import { toast } from "./actions.js";
import { state } from "./state.js";

export const html = htm.bind(h);

export const Card = ({ title, aside, class: kind = "", children, ...rest }) => html`
  <section class="card ${kind}" aria-label=${title} ...${rest}>
    <div class="row"><h2>${title}</h2>${aside}</div>
    ${children}
  </section>`;

export const Note = ({ children, ...rest }) => html`<p class="note" ...${rest}>${children}</p>`;
export const Warning = ({ children }) => html`<p class="caution">${children}</p>`;
export const Disclosure = ({ title, children }) => html`<details><summary>${title}</summary><div class="stack">${children}</div></details>`;

/** A button. While the action that is its `name` is pending it shows that, and keeps the focus. */
export function Button({ name, busy = name in state.pending, spoken, children, ...rest }) {
  return html`<button type="button" aria-label=${spoken} aria-busy=${busy || undefined} ...${rest}>${children}</button>`;
}

/** Say that something has not been fetched, so that its absence is not taken for an answer. */
export function Unloaded({ name }) {
  const why = state.unloaded[name];
  if (why) return html`<${Warning}>${state[name] ? "This may be out of date." : "This could not be loaded."} ${why}<//>`;
  return !state[name] && html`<${Note}>Loading…<//>`;
}

export function Toast() {
  const { text, offer, failed } = state.toast ?? {};
  return html`
    <div id="toast" role="status" class=${failed ? "failed" : ""}>
      ${text && html`<span>${text}</span>`}
      ${offer && html`<${Button} class="main" onClick=${() => (toast(), offer.run())}>${offer.label}<//>`}
      ${text && html`<${Button} class="plain" spoken="Close this message" onClick=${() => toast()}>✕<//>`}
    </div>`;
}

const showModal = (dialog) => dialog && !dialog.open && dialog.showModal();

export function Question() {
  if (!state.question) return null;
  const { text, choices, cancel, answer } = state.question;
  return html`
    <dialog key=${text} class="card warning" aria-labelledby="question" ref=${showModal} onCancel=${() => answer()}>
      <p id="question">${text}</p>
      ${choices.map(({ label, value }) => html`<${Button} class="main" onClick=${() => answer(value)}>${label}<//>`)}
      <${Button} autofocus onClick=${() => answer()}>${cancel}<//>
    </dialog>`;
}
