// Getting alerts onto a phone: a new ntfy topic, any other sink, the heartbeat, and the test.

import { ask } from "./daemon.js";
import { button, capital, element, note, remembered, setRows, toast } from "./dom.js";
import { actionForm, device, loadSettings, onSettings, originOf, reasonOf, save } from "./forms.js";
import { requireUnchanged, settingsForm, textField, urlField, valueAt } from "./forms.js";

const LETTERS = "abcdefghijkmnpqrstuvwxyz23456789";
/** 120 random bits. */
const TOPIC_LETTERS = 24;

/** The device never sends a secret back, so the phone that made the topic keeps it. */
const topic = remembered("topic");
const server = () => new URL(valueAt("web.ntfy_server"));
const KINDS = { http: "webhook", https: "webhook", mqtts: "mqtt" };
const kindOf = (url) => KINDS[url.split(":")[0]] ?? url.split(":")[0];

/** Every sink, each with the key and the place of its entry. */
function sinks() {
  const { notify, sinks: ruled } = device.settings.delivery;
  return [
    ...notify.map((url, at) => ({ key: "delivery.notify", at, url })),
    ...ruled.map((sink, at) => ({ key: "delivery.sinks", at, ...sink })),
  ];
}

export const hasSink = () => sinks().length > 0;

/** Start from the lists as they are now, since another phone may have changed them. */
async function addSink(url) {
  await loadSettings();
  await save({ "delivery.sinks": [...valueAt("delivery.sinks"), { url }] });
}

async function makeTopic() {
  const random = crypto.getRandomValues(new Uint8Array(TOPIC_LETTERS));
  const name = `auricle-${Array.from(random, (byte) => LETTERS[byte % LETTERS.length]).join("")}`;
  await addSink(`ntfy${server().protocol === "https:" ? "s" : ""}://${server().host}/${name}?mode=private`);
  topic.set(name);
}

/** The clipboard's own API needs HTTPS, which a device at home seldom has. */
function copy(input) {
  input.select();
  toast(document.execCommand("copy") ? "Copied." : "Hold the topic to copy it.");
}

/** Build the offer of a push through ntfy, and once it is taken, the way to subscribe. */
export function ntfySetup() {
  const leaves = element("p");
  const make = actionForm([], "Set up the push", () => makeTopic().then(show).then(() => ""));
  make.querySelector("button").className = "main";
  const link = element("a", { className: "button main" }, "Subscribe in the ntfy app");
  const name = element("input", { className: "topic", readOnly: true, ariaLabel: "Topic" });
  const byHand = note();
  const copying = element("div", { className: "row" }, name, button("Copy", "Copy the topic", () => copy(name)));
  const again = button("Make another topic", "Make another topic", () => makeTopic().then(show, (error) => toast(reasonOf(error))));
  again.className = "plain";
  const subscribing = element("div", { className: "stack" }, link, byHand, copying, again);
  const disturb = element(
    "ul",
    { className: "note points" },
    element("li", {}, "Android: in ntfy’s notification settings, let “Max priority” override Do Not Disturb. Exempt ntfy from battery saving."),
    element("li", {}, "iPhone: under Settings, Focus, add ntfy to the allowed apps of Sleep and Do Not Disturb. Leave the ringer on."),
  );

  function show() {
    const { host, origin, protocol } = server();
    const what = device.settings.modes.includes("cry") ? "that the baby cries and a guess at why" : "what was heard, in words";
    leaves.textContent =
      `Alerts come through the free app ntfy, so install that first. What leaves your home, to ${host}: ` +
      `the device’s name, room and address, ${what}, and any fault. Never sound.`;
    const made = Boolean(topic.get()) && sinks().some(({ url }) => url.startsWith("ntfy"));
    [make.hidden, subscribing.hidden] = [made, !made];
    link.href = `ntfy://${host}/${topic.get()}${protocol === "https:" ? "" : "?secure=false"}`;
    name.value = topic.get() ?? "";
    const where = host === "ntfy.sh" ? "" : `, with the server ${origin}`;
    byHand.textContent = `On an iPhone, or a second phone: tap + in ntfy and paste this topic${where}. Whoever has it can read your alerts.`;
  }

  onSettings(show);
  return element("div", { className: "stack" }, leaves, note("To get through do-not-disturb:"), disturb, make, subscribing);
}

export function otherSinkForm() {
  const hint = "Pushover, Telegram or another Apprise URL; https:// for a webhook; mqtt:// for Home Assistant.";
  const url = urlField("url", "URL of another service", { hint, placeholder: "pover://USER@TOKEN" });
  return actionForm([url], "Add", async () => {
    await addSink(url.read());
    url.show("");
    return "Added. Now test it.";
  });
}

export const WHY_HEARTBEAT =
  "A device without power or network cannot warn you. A heartbeat can: Auricle calls a service such as " +
  "Healthchecks or Uptime Kuma every minute, and that service alerts you when the calls stop.";

export function heartbeatForm() {
  const hint = "Make a check at such a service, and paste the URL that it gives you.";
  return settingsForm([urlField("delivery.heartbeat_url", "Heartbeat URL", { hint, placeholder: "https://…" })], "Save the heartbeat");
}

export function testForm(action) {
  const results = element("ul", { className: "list" });
  const form = actionForm([], action, async () => {
    results.replaceChildren();
    const tried = await ask("notify-test", {});
    setRows(results, tried, ({ name, error }) => {
      const words = element("span", {}, name === "heartbeat_url" ? "heartbeat" : name, element("small", {}, error ? capital(error) : "Sent"));
      return element("li", { className: error ? "fault" : "" }, words);
    });
    return tried.every(({ ok }) => ok) ? "Sent. Did it ring?" : "Not everything went out.";
  });
  form.append(results);
  return form;
}

const without = (key, at) => valueAt(key).filter((_, place) => place !== at);

/** A plain URL moves among the sinks with rules when it is given quiet hours. */
async function saveQuietHours({ key, at, url }, hours) {
  await requireUnchanged("delivery");
  const ruled = valueAt("delivery.sinks");
  if (key === "delivery.notify") return save({ [key]: without(key, at), "delivery.sinks": [...ruled, { url, quiet_hours: hours }] });
  return save({ [key]: ruled.map((sink, place) => (place === at ? { url, quiet_hours: hours } : sink)) });
}

async function remove({ key, at }, title) {
  if (!confirm(`Send no more alerts to ${title}?`)) return;
  await requireUnchanged("delivery")
    .then(() => save({ [key]: without(key, at) }))
    .catch((error) => toast(reasonOf(error)));
}

/** Build the list of sinks. Each opens to its quiet hours. */
export function sinkList() {
  const list = element("div", { className: "entries" });
  function row(sink) {
    const title = sink.name || kindOf(sink.url);
    const notes = [sink.quiet_hours && `Quiet ${sink.quiet_hours}`, sink.origin].filter(Boolean).join(". ");
    const summary = element("summary", {}, element("span", {}, title, element("small", {}, notes)));
    if (sink.fixed) return element("details", {}, summary, note("The page cannot change this one."));
    const hint = "In these hours only faults are sent here, and no cries. Empty: none.";
    const hours = textField("quiet_hours", `Quiet hours of ${title}`, { hint, placeholder: "09:00-17:30" });
    hours.show(sink.quiet_hours);
    const form = actionForm([hours], "Save", () => saveQuietHours(sink, hours.read()));
    form.querySelector("button").after(button("Remove", `Remove ${title}`, () => remove(sink, title)));
    return element("details", {}, summary, form);
  }
  onSettings(() => {
    const place = ({ key, at }) => `${key}[${at + 1}]`;
    const described = (sink) => ({ ...sink, origin: originOf(place(sink)), fixed: device.origins[place(sink)] === "option" });
    setRows(list, sinks().map(described), row);
  });
  return list;
}
