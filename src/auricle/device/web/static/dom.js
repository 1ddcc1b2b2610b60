// Building the page. Everything from the daemon goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function button(text, spoken, onclick) {
  const made = element("button", { type: "button", onclick }, text);
  made.setAttribute("aria-label", spoken);
  return made;
}

export const note = (text) => element("p", { className: "note" }, text);
export const disclosure = (title, content) => element("details", {}, element("summary", {}, title), content);

/** A text that this browser keeps for this device. Where storage is forbidden, it lasts as long as the page. */
export function remembered(name) {
  const key = `auricle ${new URL(".", location).pathname} ${name}`;
  const attempt = (action) => {
    try {
      return action();
    } catch {
      return null;
    }
  };
  let value = attempt(() => localStorage.getItem(key));
  return {
    get: () => value,
    set(text) {
      value = text;
      attempt(() => localStorage.setItem(key, text));
    },
  };
}

/** A screen reader speaks a live region whenever it is written to, so write only what has changed. */
export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

/** Keep the rows whose data is the same, so that focus stays where it is. */
export function setRows(list, rows, build) {
  const old = new Map([...list.children].map((row) => [row.dataset.key, row]));
  const wanted = rows.map((data) => {
    const key = JSON.stringify(data);
    const row = old.get(key) ?? build(data);
    old.delete(key);
    row.dataset.key = key;
    return row;
  });
  for (const row of [...list.children]) if (!wanted.includes(row)) row.remove();
  wanted.forEach((row, at) => list.children[at] === row || list.insertBefore(row, list.children[at] ?? null));
}

let toastTimer;

/** Say something for a moment. With `undo`, offer to take it back. */
export function toast(text, undo) {
  const clear = () => $("toast").replaceChildren();
  $("toast").replaceChildren(element("span", {}, text));
  if (undo) $("toast").append(button("Undo", "Undo", () => (clear(), undo())));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(clear, undo ? 12000 : 6000);
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
const hoursAndMinutes = new Intl.DateTimeFormat([], { hour: "numeric", minute: "2-digit" });
export const clock = (moment) => hoursAndMinutes.format(new Date(moment));

export function duration(ms) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : `${Math.floor(minutes / 1440)} days`;
}
