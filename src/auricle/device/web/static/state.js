// The one state from which every screen is drawn. Change it with `update`, and the page follows.

/** Keep a value in this browser, for this device. Where storage is forbidden, it lasts as long as the page. */
export function remembered(name, storage = "localStorage") {
  const key = `auricle ${new URL(".", location).pathname} ${name}`;
  let unstored = null;
  return {
    get() {
      try {
        return window[storage].getItem(key) ?? unstored;
      } catch {
        return unstored;
      }
    },
    set(text) {
      try {
        window[storage].setItem(key, text);
      } catch {
        unstored = text;
      }
    },
  };
}

export const state = {
  // What the daemon has said. live.js keeps the status, and loads.js fetches the rest when the status says so.
  status: undefined,
  heardAt: undefined,
  lost: false,
  unpaired: false,
  /** Counts the breaks in what was heard, after which everything is fetched anew. */
  breaks: 0,
  events: undefined,
  minute: undefined,
  setup: undefined,
  alerts: undefined,
  baby: undefined,
  week: undefined,
  commands: undefined,
  microphones: undefined,
  /** Why one of those could not be fetched, by its name. */
  unloaded: {},

  // What this person is doing.
  view: "now",
  guideStep: undefined,
  /** The actions that the daemon has not answered yet, by name. */
  pending: {},
  /** What is typed and not saved, by form and field. */
  drafts: {},
  /** What came of each form's last use. */
  outcomes: {},
  toast: undefined,
  question: undefined,
  /** The alarms that were silenced in this browser. */
  hushed: [],
  armedElsewhere: false,
};

const listeners = [];
let due = false;

export const onUpdate = (listener) => listeners.push(listener);

/** Listeners are called in a microtask, since a hidden page gets no frames, and must sound its alarm all the same. */
export function update(changes = {}) {
  Object.assign(state, changes);
  if (due) return;
  due = true;
  queueMicrotask(() => {
    due = false;
    for (const listener of listeners) listener();
  });
}

/** Set one member of a table in the state, or with no value remove it. */
export function updateIn(table, key, value) {
  const { [key]: _, ...others } = state[table];
  update({ [table]: value === undefined ? others : { ...others, [key]: value } });
}

/** The device's clock, since the events are stamped by it and it may not be the phone's. */
export const now = () => Date.parse(state.status.time);
export const SPEECH_MODES = ["command", "phonological", "syllable"];
export const hears = (...modes) => Boolean(state.status?.modes.some((mode) => modes.includes(mode)));
/** The setting at a dotted key. Secrets are masked. */
export const setting = (key) => key.split(".").reduce((table, name) => table?.[name], state.setup?.settings);
