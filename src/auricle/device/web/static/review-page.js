// What the review page's views share: elements, requests, and the address, which holds the filters and one's place.
// Everything from the log goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);
export const number = new Intl.NumberFormat("en").format;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

/** Make a click's handler that a double tap calls once. Its second tap may land on what the first has brought. */
export const onTap = (act) => (event) => event.detail > 1 || act();

let toastTimer;

export function toast(text) {
  $("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => $("toast").replaceChildren(), 8000);
}

export async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, body ? post : {}).catch(() => {
    throw new Error("Auricle cannot be reached.");
  });
  if (response.status === 401) throw new Error("This browser is not paired. Open the link that `auricle pair` shows.");
  const answer = await response.json().catch(() => ({ error: `Auricle answered ${response.status}.` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** Make a function that asks, and gives `{ error }` if that fails, or nothing if it has been called again meanwhile. */
export function latestOnly() {
  let calls = 0;
  return async (path) => {
    const call = ++calls, answer = await ask(path).catch((error) => ({ error: error.message }));
    return call === calls ? answer : undefined;
  };
}

export const place = (name) => new URLSearchParams(location.search).get(name) ?? "";

/** Change parts of the address and show what it then says. A `quiet` change is not shown, and is no step for Back. */
export function go(changes, { quiet = false } = {}) {
  const address = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries(changes)) value ? address.set(name, value) : address.delete(name);
  try {
    history[quiet ? "replaceState" : "pushState"](null, "", `${location.pathname}?${address}`.replace(/\?$/, ""));
  } catch (error) {
    if (!quiet) throw error; // Safari limits how often this may be done, which a held arrow key can reach.
  }
  if (!quiet) dispatchEvent(new PopStateEvent("popstate"));
}

/** Change the filters, which begins the list anew. */
export const filter = (changes) => go({ ...changes, start: "", at: "" });

/** Give the filters as the routes and the export command take them. */
export function filterQuery(more = {}) {
  const [way, count] = place("take").split(" ");
  const names = [...$("filters").elements].map(({ name }) => name).filter((name) => name !== "take");
  const values = { ...Object.fromEntries(names.map((name) => [name, place(name)])), ...more };
  if (way === "best" || way === "sample") values[way] = count;
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value));
}
