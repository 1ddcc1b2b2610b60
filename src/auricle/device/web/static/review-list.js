// The list of detections: its pages, its keys, and giving and undoing verdicts.

import { Card, stop } from "./review-card.js";
import { $, ask, counted, filterQuery, go, latestOnly, number, onTap, place, toast } from "./review-page.js";

const UNDONE_AT_MOST = 500;
const askPage = latestOnly(), askNames = latestOnly();
const undoable = [];
let cards = [], page = {}, saving = Promise.resolve(), shown, arrival;
/** While a page is on its way, the cards on show are about to go, and take no verdict. */
let turning = true;

const cardOf = (node) => cards.find((card) => card.node.contains(node));
const stateOf = ({ verdict, label, note }) => [verdict, label, note];
const unreviewed = () => cards.filter(({ detection }) => detection.verdict === "unreviewed");

/** Do one thing at a time, so that quick keys and their undoing keep their order. */
function inTurn(step) {
  saving = saving.then(step).catch((error) => toast(`Not saved: ${error.message}`)).then(showActions);
}

/** Store changes, each only if its detection is as this browser last saw it. Return those stored, by id. */
async function save(changes) {
  const { detections, conflicts } = await ask("review/verdicts", { changes });
  for (const standing of detections) cards.find(({ detection }) => detection.id === standing.id)?.update(standing);
  if (conflicts.length) {
    const { common, verdict } = detections.find(({ id }) => id === conflicts[0]);
    const what = conflicts.length > 1 ? counted(conflicts.length, "detection") : `this ${common}, which is now ${verdict}`;
    toast(`Not saved: another browser has changed ${what}.`);
  }
  dispatchEvent(new Event("judged"));
  return new Map(detections.filter(({ id }) => !conflicts.includes(id)).map((standing) => [standing.id, standing]));
}

/** Make one change to some cards, as one step for Undo. `wanted` is asked when the turn comes. */
function change(chosen, values, wanted = () => true) {
  if (turning) return;
  inTurn(async () => {
    const before = chosen.map(({ detection }) => ({ ...detection })).filter(wanted);
    if (!before.length) return;
    const stored = await save(before.map((detection) => ({ id: detection.id, was: stateOf(detection), ...values })));
    const changed = before.filter((old) => stored.has(old.id) && `${stateOf(old)}` !== `${stateOf(stored.get(old.id))}`);
    if (changed.length) undoable.push(changed.map((old) => ({ old, was: stateOf(stored.get(old.id)) })));
    undoable.splice(0, undoable.length - UNDONE_AT_MOST);
  });
}

function undo() {
  inTurn(async () => {
    const step = undoable.at(-1);
    if (!step) return;
    const stored = await save(step.map(({ old: { id, verdict, label, note }, was }) => ({ id, verdict, label, note, was })));
    undoable.pop();
    const { id, common, time, verdict } = step[0].old;
    cards.find(({ detection }) => detection.id === id)?.node.focus();
    if (stored.size === step.length) toast(`Undone: ${step.length > 1 ? counted(step.length, "verdict") : `${common} at ${time} is ${verdict} again`}.`);
  });
}

function askText(question, properties, done) {
  if (turning) return;
  $("question").textContent = question;
  Object.assign($("answer"), { value: "", required: false, oninput: null }, properties);
  $("answer").setAttribute("list", properties.oninput ? "names" : "");
  $("asking").showModal();
  $("asking").onsubmit = (event) => {
    event.preventDefault();
    $("asking").close();
    done($("answer").value);
  };
}

async function offerNames() {
  const { names } = (await askNames(`review/names?${new URLSearchParams({ typed: $("answer").value })}`)) ?? {};
  if (names) $("names").replaceChildren(...names.map(({ common, scientific }) => new Option(scientific ?? "", common)));
}

const actions = {
  judge: (card, verdict) => change([card], { verdict }),
  rename(card) {
    askText("What is it?", { required: true, maxLength: 300, oninput: offerNames }, (label) => change([card], { verdict: "renamed", label }));
    offerNames();
  },
  note: (card) => askText("Note", { value: card.detection.note, maxLength: 500 }, (note) => change([card], { note })),
};

function showActions() {
  const left = turning ? 0 : unreviewed().length;
  $("undo").disabled = !undoable.length;
  for (const [id, verb] of [["confirm-rest", "Confirm"], ["reject-rest", "Reject"]]) {
    Object.assign($(id), { hidden: !cards.length, disabled: !left, textContent: `${verb} the ${left} unreviewed on this page` });
  }
  for (const way of ["previous", "next"]) Object.assign($(way), { hidden: !page.previous && !page.next, disabled: !page[way] });
}

/** Say which part of the list is shown. Cards stay in place, so say too if verdicts have since changed what passes. */
export function showCount(now) {
  if (turning) return;
  const { count, position, error } = page;
  const part = cards.length && cards.length < count ? `${number(position + 1)} to ${number(position + cards.length)} of ` : "";
  const text = error ?? `${part}${counted(count, "detection")}${now === count ? "" : `, now ${number(now)}`}`;
  if ($("count").textContent !== text) $("count").textContent = text;
}

export function stopList() {
  stop();
  if (place("view")) shown = undefined;
}

export async function showList() {
  const wanted = `${filterQuery({ order: place("order"), start: place("start") })}`;
  if (wanted === shown && !turning) {
    // Only the way of showing has changed. The cards stay, even those that a verdict has put outside the filter.
    for (const card of cards) Object.assign(card, { reach: place("reach") }).draw();
    return;
  }
  turning = true;
  $("cards").ariaBusy = "true";
  await saving;
  const answer = await askPage(`review/detections?${wanted}`);
  if (!answer) return;
  const { detections = [], error } = (page = answer);
  const focusFree = !document.activeElement.matches("input, select") && !place("view");
  [cards, shown, turning] = [detections.map((detection) => new Card(detection, actions)), error ? undefined : wanted, false];
  $("cards").replaceChildren(...cards.map(({ node }) => node));
  $("cards").ariaBusy = null;
  showCount(page.count);
  showActions();
  const remembered = cards.find(({ detection }) => `${detection.id}` === place("at"));
  const first = remembered ?? cards.at(arrival?.last ? -1 : 0);
  if (focusFree) first?.node.focus({ preventScroll: !arrival && first === cards[0] });
  if (arrival?.play) first?.play();
  arrival = undefined;
}

function turn(way, how = {}) {
  if (turning || !page[way]) return;
  arrival = how;
  go({ start: page[way], at: "" });
}

function move(card, step, { play = false } = {}) {
  const next = card ? cards[cards.indexOf(card) + step] : cards[0];
  next?.node.focus();
  if (next && play) next.play();
  if (!next && Math.abs(step) === 1) turn(step > 0 ? "next" : "previous", { last: step < 0, play });
}

function onKey(event) {
  const { target } = event, key = event.key.toLowerCase();
  if (target.closest("input, select, dialog") || event.altKey || place("view")) return;
  if (event.ctrlKey || event.metaKey) return key === "z" ? undo() : undefined;
  const card = cardOf(target), columns = getComputedStyle($("cards")).gridTemplateColumns.split(" ").length;
  const once = (act) => () => event.repeat || act();
  const judgeAndGoOn = (verdict) => once(() => (actions.judge(card, verdict), move(card, 1, { play: card.isPlaying })));
  const keys = { u: once(undo), arrowright: () => move(card, 1), arrowleft: () => move(card, -1) };
  if (card) {
    Object.assign(keys, { c: judgeAndGoOn("confirmed"), x: judgeAndGoOn("rejected"), s: judgeAndGoOn("unsure") });
    Object.assign(keys, { r: () => actions.rename(card), n: () => actions.note(card), w: () => card.widen(), " ": once(() => card.play()) });
    Object.assign(keys, { arrowdown: () => move(card, columns), arrowup: () => move(card, -columns) });
  }
  if (!Object.hasOwn(keys, key) || (key === " " && target !== card.node)) return;
  event.preventDefault();
  if (!turning) keys[key]();
}

document.addEventListener("keydown", onKey);
$("cards").addEventListener("focusin", ({ target }) => turning || go({ at: cardOf(target)?.detection.id }, { quiet: true }));
$("undo").onclick = undo;
$("cancel").onclick = () => $("asking").close();
for (const way of ["previous", "next"]) $(way).onclick = onTap(() => turn(way));
for (const [id, verdict] of [["confirm-rest", "confirmed"], ["reject-rest", "rejected"]]) {
  $(id).onclick = onTap(() => change(cards, { verdict }, (detection) => detection.verdict === "unreviewed"));
}
