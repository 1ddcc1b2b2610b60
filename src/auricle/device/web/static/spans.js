// Stretches of time, each `from` one moment `to` another, and those in which cries were not listened for.

import { now, state } from "./state.js";

/** What was fetched is up to a minute old. */
const FRESH_MS = 90e3;
/** A shorter gap, such as a restart's, is not shown. */
export const WORTH_TELLING_MS = 60e3;

export const total = (spans) => spans.reduce((sum, { from, to }) => sum + to - from, 0);
export const clipped = (spans, start, end) =>
  spans.filter(({ from, to }) => to >= start && from < end).map((span) => ({ ...span, from: Math.max(span.from, start), to: Math.min(span.to, end) }));

/** The gaps between the spans that the daemon gives as `listened`, up to now. */
export function unheardOf(listened) {
  const spans = listened.map(({ from, to }) => ({ from: Date.parse(from), to: Date.parse(to) }));
  const goesOn = state.status.listening && now() - spans.at(-1)?.to < FRESH_MS;
  const ends = [0, ...spans.map(({ to }) => to)];
  return ends.slice(0, goesOn ? -1 : undefined).map((from, at) => ({ from, to: spans[at]?.from ?? now() })).filter(({ from, to }) => to > from);
}
