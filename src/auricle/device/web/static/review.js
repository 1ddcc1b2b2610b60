// The review page: filter the logger's clips, play them, and confirm, reject or rename their tags.

import { $, element, setText, toast } from "./dom.js";
import { heatMap, placed, spectrogram } from "./review-plots.js";

const CONTEXT_S = 2;
const LONGEST_S = 60;
const UNDONE_AT_MOST = 500;
const filters = $("filters");
const player = new Audio();
const cards = new WeakMap();
const undoable = [];
let pages = [], loads = 0, lastClip, playing, saving = Promise.resolve();

async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, body ? post : {}).catch(() => {
    throw new Error("Auricle cannot be reached.");
  });
  if (response.status === 401) throw new Error("This browser is not paired. Open the link that `auricle pair` shows.");
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function query(...without) {
  return new URLSearchParams([...new FormData(filters)].filter(([name, value]) => value && !without.includes(name)));
}

function setFilter(name, value) {
  const field = filters.elements[name];
  if (field?.options && ![...field.options].some((option) => option.value === value)) field.add(new Option(value, value));
  if (field) field.value = value;
}

/** One clip, showing one of its tags. */
class Card {
  constructor(clip) {
    this.clip = clip;
    this.node = element("li", { className: "clip", tabIndex: 0 });
    cards.set(this.node, this);
    this.show(clip.shown);
  }

  get tag() {
    return this.clip.detections[this.rank];
  }

  show(rank) {
    const { clip } = this;
    this.rank = rank;
    this.start = Math.max(0, this.tag.start - CONTEXT_S);
    this.end = Math.max(this.start + 0.01, Math.min(clip.seconds, this.tag.end + CONTEXT_S, this.start + LONGEST_S));
    const usualHz = clip.rate > 48000 ? clip.rate : Math.max(12000, clip.high_hz ?? 0, 2 * (clip.low_hz ?? 0));
    const topHz = Math.min(clip.rate / 2, Number(filters.elements.top.value) || usualHz);
    this.plot = spectrogram(clip, { start: this.start, end: this.end, topHz, heard: this.tag });
    this.plot.onclick = ({ clientX }) => {
      const { left, width } = this.plot.getBoundingClientRect();
      this.play(Math.max(0, (clientX - left) / width));
    };
    const action = (text, className, onclick) => element("button", { type: "button", className, onclick }, text);
    this.playButton = action("Play", "", () => this.play());
    this.playButton.disabled = !clip.present;
    const toggle = (verdict) => () => this.judge(this.tag.verdict === verdict ? "unreviewed" : verdict);
    this.buttons = [
      action("Confirm", "confirmed", toggle("confirmed")),
      action("Reject", "rejected", toggle("rejected")),
      action("Rename", "renamed", () => this.rename()),
    ];
    this.name = element("div", { className: "name" });
    this.others = element("div", { className: "others" });
    const source = clip.source && `${clip.source} at ${clip.offset_s.toFixed(1)} s`;
    this.node.replaceChildren(
      this.name,
      element("p", { className: "note" }, [clip.time, clip.recorder, clip.site].filter(Boolean).join(" · ")),
      this.plot,
      element("p", { className: "note" }, source),
      this.others,
      element("div", { className: "actions" }, this.playButton, ...this.buttons),
    );
    this.update();
  }

  update() {
    const { tag } = this;
    const aside = [tag.scientific, tag.verdict === "renamed" && `was ${tag.tagged}`].filter(Boolean).join(", ");
    this.node.dataset.verdict = tag.verdict;
    this.node.ariaLabel = `${tag.common}, ${this.clip.time}, ${tag.verdict}`;
    this.name.replaceChildren(
      element("h2", {}, `${tag.common} `, element("i", {}, aside)),
      element("span", { className: "score", title: "Score" }, tag.tagged === "sound" || tag.verdict === "renamed" ? "" : tag.score.toFixed(2)),
    );
    for (const button of this.buttons) button.ariaPressed = String(button.className === tag.verdict);
    const chip = (other) => {
      const onclick = () => (stop(), this.show(other.rank), this.node.focus());
      return element("button", { type: "button", className: other.verdict, onclick }, `${other.common} ${other.score.toFixed(2)}`);
    };
    this.others.replaceChildren(...this.clip.detections.filter((other) => other !== tag).map(chip));
  }

  /** Play from a share of the picture, or without one, start or stop. */
  play(share) {
    const wasPlaying = playing === this;
    stop();
    if ((wasPlaying && share === undefined) || !this.clip.present) return;
    playing = this;
    player.src = `api/review/clips/${this.clip.id}/sound`;
    player.currentTime = this.start + (share ?? 0) * (this.end - this.start);
    player.play().catch((error) => error.name === "AbortError" || (stop(), toast("This browser cannot play that clip.")));
    this.playButton.textContent = "Stop";
    const cursor = (this.cursor = this.plot.appendChild(placed("cursor", { left: share ?? 0 })));
    const follow = () => {
      if (!cursor.isConnected) return;
      if (player.ended || player.currentTime >= this.end) return stop();
      cursor.style.left = `${(100 * Math.max(0, player.currentTime - this.start)) / (this.end - this.start)}%`;
      requestAnimationFrame(follow);
    };
    follow();
  }

  judge(verdict, label) {
    const { rank } = this;
    return inTurn(async () => {
      const before = this.clip.detections[rank];
      await this.save(rank, verdict, label);
      undoable.push({ card: this, before });
      undoable.splice(0, undoable.length - UNDONE_AT_MOST);
    });
  }

  async save(rank, verdict, label) {
    this.clip.detections = (await ask(`review/clips/${this.clip.id}/verdict`, { rank, verdict, label })).detections;
    this.update();
  }

  rename() {
    $("new-name").value = "";
    $("renaming").showModal();
    $("renaming").onsubmit = (event) => {
      event.preventDefault();
      $("renaming").close();
      this.judge("renamed", $("new-name").value).then(loadChoices).catch(() => {});
    };
  }
}

function stop() {
  player.pause();
  playing?.cursor.remove();
  if (playing) playing.playButton.textContent = "Play";
  playing = undefined;
}

/** Save one thing at a time, so that quick keys and their undoing keep their order. */
function inTurn(step) {
  saving = saving.then(step).catch((error) => toast(`Not saved: ${error.message}`));
  return saving.then(() => ($("undo").disabled = !undoable.length));
}

function undo() {
  inTurn(async () => {
    if (!undoable.length) return;
    const { card, before } = undoable.at(-1);
    const shown = [...$("clips").children].map((node) => cards.get(node)).find(({ clip }) => clip.id === card.clip.id);
    await (shown ?? card).save(before.rank, before.verdict, before.label);
    undoable.pop();
    shown?.node.focus();
    toast(`Undone: ${before.common} at ${card.clip.time} is ${before.verdict} again.`);
  });
}

async function loadClips() {
  const load = ++loads, wanted = query("top");
  if (pages.length) wanted.set("before", pages.at(-1));
  await saving;
  const answer = await ask(`review/clips?${wanted}`).catch((error) => ({ error, clips: [] }));
  if (load !== loads) return;
  stop();
  lastClip = answer.clips.at(-1)?.id;
  $("clips").replaceChildren(...answer.clips.map((clip) => new Card(clip).node));
  const found = `${answer.count?.toLocaleString("en")} clip${answer.count === 1 ? "" : "s"}`;
  setText("count", answer.error?.message ?? (pages.length || answer.more ? `${found}, page ${pages.length + 1}` : found));
  $("older").hidden = !answer.more;
  $("newer").hidden = !pages.length;
}

async function turnPage(older) {
  if ($(older ? "older" : "newer").hidden) return;
  $("older").hidden = $("newer").hidden = true;
  pages = older ? [...pages, lastClip] : pages.slice(0, -1);
  await loadClips();
  $("clips")[older ? "firstElementChild" : "lastElementChild"]?.focus();
}

async function loadChoices() {
  const { title, live, labels, recorders } = await ask("review");
  setText("title", title);
  $("home").hidden = !live;
  $("recorders").hidden = !recorders.length;
  const choices = {
    tag: labels.map(({ label, common, count }) => new Option(`${common} (${count.toLocaleString("en")})`, label)),
    recorder: recorders.map((name) => new Option(name, name)),
  };
  for (const [name, options] of Object.entries(choices)) {
    const { value } = filters.elements[name];
    filters.elements[name].replaceChildren(new Option("Any", ""), ...options);
    setFilter(name, value);
  }
  $("names").replaceChildren(...labels.map(({ common, scientific }) => new Option(scientific ?? "", common)));
}

async function loadActivity() {
  if (!$("activity").open) return;
  const wanted = `${query("top", "from", "to")}`;
  const activity = await ask(`review/activity?${wanted}`).catch((error) => ({ error, days: [] }));
  if (wanted !== `${query("top", "from", "to")}`) return;
  const choose = (day) => (setFilter("from", day), setFilter("to", day), applyFilters());
  const pictures = activity.days.length ? [heatMap("Clips in the hour", activity.clips, activity, choose, 0)] : [];
  if (activity.leq?.flat().some((level) => level !== null)) {
    pictures.push(heatMap(`Level (Leq), ${activity.unit}`, activity.leq, activity, choose));
  }
  $("pictures").replaceChildren(...pictures);
  const notes = [
    `Hours are in ${activity.zone}. Grey ones were not listened to. Choose a row to see that day’s clips.`,
    activity.sun?.flat().length && "Blue marks are sunrise and sunset.",
    activity.unsynced && "Some times are from a clock that was not synchronised.",
  ];
  setText("activity-note", activity.error?.message ?? (pictures.length ? notes.filter(Boolean).join(" ") : "Nothing yet."));
}

function applyFilters() {
  const quoted = (text) => (/^[\w.,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const options = [...query("top")].map(([name, value]) => ` --${name.replace("_", "-")}=${quoted(value)}`);
  setText("command", `auricle logger export FOLDER --clips${options.join("")}`);
  $("download").href = `api/review/export?${query("top")}`;
  history.replaceState(null, "", `${location.pathname}?${query()}`.replace(/\?$/, ""));
  pages = [];
  return loadClips().then(loadActivity);
}

function move(card, step) {
  const nodes = [...$("clips").children];
  const next = card ? nodes[nodes.indexOf(card.node) + step] : nodes[0];
  if (next) next.focus();
  else if (Math.abs(step) === 1) turnPage(step > 0);
}

function onKey(event) {
  const { target } = event;
  if (target.closest("input, select, dialog") || event.altKey) return;
  const key = event.key.toLowerCase(), card = cards.get(target.closest(".clip"));
  if (event.ctrlKey || event.metaKey) return key === "z" ? undo() : undefined;
  const columns = getComputedStyle($("clips")).gridTemplateColumns.split(" ").length;
  const judgeAndGoOn = (verdict) => () => {
    if (event.repeat) return;
    card.judge(verdict);
    const wasPlaying = playing === card;
    move(card, 1);
    if (wasPlaying) cards.get(card.node.nextElementSibling ?? card.node).play();
  };
  const actions = { u: undo, arrowright: () => move(card, 1), arrowleft: () => move(card, -1) };
  if (card) {
    Object.assign(actions, { c: judgeAndGoOn("confirmed"), x: judgeAndGoOn("rejected"), r: () => card.rename() });
    Object.assign(actions, { arrowdown: () => move(card, columns), arrowup: () => move(card, -columns) });
    if (target === card.node) actions[" "] = () => card.play();
  }
  if (!Object.hasOwn(actions, key)) return;
  event.preventDefault();
  actions[key]();
}

filters.onchange = applyFilters;
filters.onsubmit = (event) => event.preventDefault();
$("activity").ontoggle = loadActivity;
$("undo").onclick = undo;
$("older").onclick = () => turnPage(true);
$("newer").onclick = () => turnPage(false);
$("cancel").onclick = () => $("renaming").close();
document.addEventListener("keydown", onKey);

for (const [name, value] of new URLSearchParams(location.search)) setFilter(name, value);
if (location.hash) {
  const pairing = { token: location.hash.slice(1), base: new URL(".", location).pathname };
  await ask("login", pairing).catch((error) => toast(error.message));
}
$("activity").open = matchMedia("(min-width: 48rem) and (min-height: 60rem)").matches;
loadChoices().catch(() => {}); // The list of clips says what is wrong.
await applyFilters();
if (document.activeElement === document.body) $("clips").firstElementChild?.focus({ preventScroll: true });
