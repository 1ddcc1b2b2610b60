// The review page: keep the fields in step with the address, and show the view that it names.

import { showCount, showList, stopList } from "./review-list.js";
import { $, ask, filter, filterQuery, go, latestOnly, number, place, toast } from "./review-page.js";
import { showActivity, showPrecision, showSummary } from "./review-results.js";

const VIEWS = { "": showList, results: showSummary, activity: showActivity, precision: showPrecision, export: showExport };
const TAGS_DELAY_MS = 400;
const fields = Object.fromEntries(["filters", "showing", "columns"].flatMap((id) => [...$(id).elements]).map((field) => [field.name, field]));
const askTags = latestOnly();
let ownOptions = {}, tagsTimer;

function setField(name) {
  const field = fields[name], value = place(name);
  if (field.options && ![...field.options].some((option) => option.value === value)) field.add(new Option(value, value));
  // Setting a date that is being typed would lose the place in it.
  if (field.value !== value) field.value = value;
}

function offer(name, options) {
  fields[name].replaceChildren(new Option("Any", ""), ...options);
  setField(name);
}

async function loadChoices() {
  const choices = await ask("review");
  $("title").textContent = choices.title;
  $("home").hidden = !choices.live;
  $("zone").textContent = `Days and times are in ${choices.zone}.`;
  ownOptions = choices.options;
  for (const name of ["site", "recorder", "channel"]) {
    offer(name, choices[name].map((value) => new Option(value, value)));
    fields[name].parentElement.hidden = choices[name].length < 2 && !place(name);
  }
  showExport();
}

async function loadTags() {
  const asked = `${filterQuery()}`, answer = await askTags(`review/tags?${asked}`);
  if (!answer?.tags || asked !== `${filterQuery()}`) return;
  offer("tag", answer.tags.map(({ label, common, count }) => new Option(`${common} (${number(count)})`, label)));
  showCount(answer.count);
}

function showExport() {
  const quoted = (text) => (/^[\w.,/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const options = [...Object.entries(ownOptions), ...filterQuery()].map(([name, value]) => ` --${name.replace("_", "-")}=${quoted(value)}`);
  $("command").textContent = `auricle logger export field-log --clips${options.join("")}`;
  $("download").href = `api/review/export?${filterQuery()}`;
}

async function show() {
  const view = Object.hasOwn(VIEWS, place("view")) ? place("view") : "";
  Object.keys(fields).forEach(setField);
  for (const section of document.querySelectorAll("[data-view]")) section.hidden = section.dataset.view !== view;
  for (const button of $("views").children) button.ariaCurrent = button.value === view ? "page" : null;
  stopList();
  await VIEWS[view]();
  loadTags();
}

$("filters").onchange = ({ target }) => {
  const grouped = target.name === "take" && target.value && !place("order") ? { order: "species" } : {};
  filter({ [target.name]: target.value, ...grouped });
};
$("showing").onchange = ({ target }) => (target.name === "order" ? filter : go)({ [target.name]: target.value });
$("columns").onchange = ({ target }) => go({ [target.name]: target.value });
for (const id of ["filters", "showing", "columns"]) $(id).onsubmit = (event) => event.preventDefault();
for (const button of $("views").children) button.onclick = () => go({ view: button.value });
addEventListener("popstate", show);
addEventListener("judged", () => {
  clearTimeout(tagsTimer);
  tagsTimer = setTimeout(loadTags, TAGS_DELAY_MS);
});

if (location.hash) {
  const pairing = { token: location.hash.slice(1), base: new URL(".", location).pathname };
  go({}, { quiet: true });
  await ask("login", pairing).catch((error) => toast(error.message));
}
history.scrollRestoration = "manual";
loadChoices().catch(() => {}); // The view says what is wrong.
show();
