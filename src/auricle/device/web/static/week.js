// The week: a row for each night, from noon to noon, with its cries, feeds and sleeps.

import { ask } from "./daemon.js";
import { $, clock, counted, duration, element, setText } from "./dom.js";

const NIGHTS = 7;
const [NOON, EVENING, MORNING] = [12, 19, 31];
/** A sleep whose end was never logged is drawn as a mark, and not counted. */
const LONGEST_SLEEP_MS = 14 * 3600e3;
const weekday = new Intl.DateTimeFormat([], { weekday: "short" });
const hourOnly = new Intl.DateTimeFormat([], { hour: "numeric" });

const total = (spans) => spans.reduce((sum, { from, to }) => sum + to - from, 0);

function sleepsOf(care, now) {
  const turns = care.filter(({ kind }) => kind === "slept" || kind === "woke");
  return turns.flatMap(({ kind, from }, at) => {
    const next = turns[at + 1] ?? { kind: "woke", from: now };
    const ended = next.kind === "woke" && next.from - from < LONGEST_SLEEP_MS;
    return kind === "slept" ? [{ from, to: ended ? next.from : from }] : [];
  });
}

/** `hour` gives the moment at an hour counted from the midnight before this night. */
function row(hour, { cries, feeds, sleeps }, isLatest) {
  const [start, end] = [hour(NOON), hour(NOON + 24)];
  const within = (spans, from = start, to = end) => spans.filter((span) => span.from >= from && span.from < to);
  const clipped = (spans) =>
    spans.filter(({ from, to }) => to >= start && from < end).map(({ from, to }) => ({ from: Math.max(from, start), to: Math.min(to, end) }));
  const marks = (className, spans) =>
    clipped(spans).map(({ from, to }) => {
      const mark = element("i", { className });
      Object.assign(mark.style, { left: `${(100 * (from - start)) / (end - start)}%`, width: `${(100 * (to - from)) / (end - start)}%` });
      return mark;
    });

  const night = within(cries, hour(EVENING), hour(MORNING));
  const [byDay, fed, slept] = [within(cries).length - night.length, within(feeds).length, total(clipped(sleeps))];
  const cried = night.length ? `${counted(night.length, "cry", "cries")}, ${duration(total(night))}` : "No cries heard";
  const more = [byDay && `${counted(byDay, "cry", "cries")} by day`, fed && counted(fed, "feed"), slept && `slept ${duration(slept)}`];
  const title = `${weekday.format(start)} to ${weekday.format(end)}${isLatest ? ", so far" : ""}`;
  const strip = element("div", { className: "strip", ariaHidden: "true" }, ...marks("dark", [{ from: hour(EVENING), to: hour(MORNING) }]));
  strip.append(...marks("sleep", sleeps), ...marks("feed", feeds), ...marks("wail", cries));
  const heading = element("div", { className: "row" }, element("h3", {}, title), element("span", {}, cried));
  return element("li", {}, heading, strip, element("small", {}, more.filter(Boolean).join(" · ")));
}

export async function openWeek({ time }) {
  const [week, now] = [await ask("week"), Date.parse(time)];
  const care = week.care.map(({ kind, time: at }) => ({ kind, from: Date.parse(at), to: Date.parse(at) }));
  const cries = week.cries.map(({ time: at, seconds }) => ({ from: Date.parse(at), to: Date.parse(at) + 1000 * seconds }));
  const spans = { cries, feeds: care.filter(({ kind }) => kind === "fed"), sleeps: sleepsOf(care, now) };
  const today = new Date(now);
  const latest = today.getDate() - (today.getHours() < NOON ? 1 : 0);
  const hourOf = (ago) => (hour) => new Date(today.getFullYear(), today.getMonth(), latest - ago, hour).getTime();
  $("nights").replaceChildren(...Array.from({ length: NIGHTS }, (_, ago) => row(hourOf(ago), spans, ago === 0)));
  $("week-axis").replaceChildren(...[12, 18, 24, 30, 36].map((hour) => element("span", {}, hourOnly.format(hourOf(0)(hour)))));
  setText("week-note", `A night is ${clock(hourOf(0)(EVENING))} to ${clock(hourOf(0)(MORNING))}. Feeds and sleeps are those that you logged.`);
}
