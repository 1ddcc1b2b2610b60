// The week: a row for each night, from noon to noon, with its cries, feeds and sleeps, and the hours that went unheard.

import { clipped, total, unheardOf, WORTH_TELLING_MS } from "./spans.js";
import { now, state } from "./state.js";
import { Card, html, Note, Unloaded } from "./widgets.js";
import { clock, counted, duration, joined } from "./words.js";

const NIGHTS = 7;
const [NOON, EVENING, MORNING] = [12, 19, 31];
/** A sleep whose end was never logged is drawn as a mark, and not counted. */
const LONGEST_SLEEP_MS = 14 * 3600e3;
const weekday = new Intl.DateTimeFormat([], { weekday: "short" });
const hourOnly = new Intl.DateTimeFormat([], { hour: "numeric" });

const beginning = (spans, start, end) => spans.filter(({ from }) => from >= start && from < end);

/**
 * Pair each "slept" with the "woke" that follows. Where one was left out the sleep is `unsure`: after a second "slept",
 * the first is taken to end at the feed or change between them, or else to have gone on.
 */
function sleepsOf(care) {
  const turns = care.filter(({ kind }) => kind === "slept" || kind === "woke");
  return turns.flatMap(({ kind, from }, at) => {
    if (kind === "woke") return turns[at - 1]?.kind === "slept" ? [] : [{ from, to: from, unsure: true }];
    const next = turns[at + 1] ?? { kind: "woke", from: now() };
    const to = next.kind === "woke" ? next.from : (care.find((entry) => entry.from > from) ?? next).from;
    return [to - from < LONGEST_SLEEP_MS ? { from, to, unsure: next.kind !== "woke" } : { from, to: from, unsure: true }];
  });
}

function verdict(cries, passedMs, unheardMs) {
  if (cries.length) return `${counted(cries.length, "cry", "cries")}, ${cries.some(({ cutOff }) => cutOff) ? "at least " : ""}${duration(total(cries))}`;
  if (passedMs <= 0) return "Still to come";
  if (unheardMs >= passedMs) return "Not listened to";
  return unheardMs < WORTH_TELLING_MS ? "No cries heard" : `None in the ${duration(passedMs - unheardMs)} heard`;
}

function sleepWords(sleeps) {
  const [slept, unsure] = [total(sleeps), sleeps.some((sleep) => sleep.unsure)];
  if (!unsure) return slept && `slept ${duration(slept)}`;
  return slept ? `slept about ${duration(slept)} (an entry is missing)` : "a sleep’s start or end is missing";
}

function answerWords(cries) {
  const answers = cries.map(({ answer }) => answer).filter(Boolean);
  const tally = [...new Set(answers)].map((need) => [need, answers.filter((each) => each === need).length]);
  return tally.length > 0 && `You said: ${tally.map(([need, count]) => (count > 1 ? `${need} × ${count}` : need)).join(", ")}`;
}

/** `hour` gives the moment at an hour counted from the midnight before this night. */
function Row({ hour, spans: { cries, feeds, sleeps, unheard }, isLatest }) {
  const [start, dusk, dawn, end] = [NOON, EVENING, MORNING, NOON + 24].map(hour);
  const percent = (ms) => `${(100 * ms) / (end - start)}%`;
  const marks = (look, spans) =>
    clipped(spans, start, end).map(({ from, to }) => html`<i class=${look} style=${{ left: percent(from - start), width: percent(to - from) }} />`);
  const [all, night, fed] = [beginning(cries, start, end), beginning(cries, dusk, dawn), beginning(feeds, start, end).length];
  const [passedMs, unheardMs] = [Math.min(dawn, now()) - dusk, total(clipped(unheard, dusk, dawn))];
  const more = [
    unheardMs >= WORTH_TELLING_MS && (night.length || unheardMs < passedMs) && `${duration(unheardMs)} not listened to`,
    all.length > night.length && `${counted(all.length - night.length, "cry", "cries")} by day`,
    fed && counted(fed, "feed"),
    sleepWords(clipped(sleeps, start, end)),
  ];
  return html`
    <li>
      <div class="row">
        <h3>${weekday.format(start)} to ${weekday.format(end)}${isLatest && ", so far"}</h3>
        <span>${verdict(night, passedMs, unheardMs)}</span>
      </div>
      <div class="strip" aria-hidden="true">
        ${marks("dark", [{ from: dusk, to: dawn }])}
        ${marks("unheard", unheard.filter(({ from, to }) => to - from >= WORTH_TELLING_MS))}
        ${marks("sleep", sleeps)}
        ${marks("feed", feeds)}
        ${marks("wail", cries)}
      </div>
      <small>${joined(more, " · ")}</small>
      <small>${answerWords(all)}</small>
    </li>`;
}

function Nights({ week }) {
  const care = week.care.map(({ kind, time }) => ({ kind, from: Date.parse(time), to: Date.parse(time) }));
  const cries = week.cries
    .filter(({ answer }) => answer !== "not-a-cry")
    .map(({ time, seconds, answer, cut_off: cutOff }) => ({ from: Date.parse(time), to: Date.parse(time) + 1000 * seconds, answer, cutOff }));
  const spans = { cries, feeds: care.filter(({ kind }) => kind === "fed"), sleeps: sleepsOf(care), unheard: unheardOf(week.listened) };
  const today = new Date(now());
  const latest = today.getDate() - (today.getHours() < NOON ? 1 : 0);
  const hourOf = (ago) => (hour) => new Date(today.getFullYear(), today.getMonth(), latest - ago, hour).getTime();
  return html`
    <p class="legend note" aria-hidden="true">
      <span class="wail">Cry</span><span class="feed">Feed</span><span class="sleep">Sleep</span><span class="unheard">Not listened to</span>
    </p>
    <p id="week-axis" class="axis" aria-hidden="true">${[12, 18, 24, 30, 36].map((hour) => html`<span>${hourOnly.format(hourOf(0)(hour))}</span>`)}</p>
    <ol id="nights">${Array.from({ length: NIGHTS }, (_, ago) => html`<${Row} hour=${hourOf(ago)} spans=${spans} isLatest=${ago === 0} />`)}</ol>
    <${Note}>
      A night is ${clock(hourOf(0)(EVENING))} to ${clock(hourOf(0)(MORNING))}. Feeds and sleeps are those that you logged. What you marked “Not a cry” is left out.
    <//>`;
}

export const Week = () => html`
  <${Card} id="week-view" title="The last ${NIGHTS} nights">
    <${Unloaded} name="week" />
    ${state.week && html`<${Nights} week=${state.week} />`}
  <//>`;
