// The last minute of level and cry score, against the threshold.

import { ask } from "./daemon.js";
import { $, setText } from "./dom.js";

const SPAN_S = 60;
const QUIETEST_DB = -80;

let points = [];

const pointOf = (at, level, score) => ({ at, score, level: 1 - level / QUIETEST_DB });

/** Take the minute that the device has kept, so that the chart is whole from the first. */
export async function loadMinute() {
  points = (await ask("minute")).map((kept) => pointOf(...kept));
}

export function showReadings({ position_s: at, level_db: level, readings, listening, crying }) {
  const { cry_score: score = 0, cry_threshold: threshold } = readings;
  points = points.filter((point) => point.at > at - SPAN_S && point.at < at);
  points.push(pointOf(at, level, score));
  const x = (point) => (120 * (1 - (at - point.at) / SPAN_S)).toFixed(1);
  const y = (share) => (97 - 94 * Math.min(1, Math.max(0, share))).toFixed(1);
  const line = (key) => points.map((point) => `${x(point)},${y(point[key])}`).join(" ");
  $("level-area").setAttribute("d", `M${x(points[0])},100 ${line("level")} 120,100Z`);
  $("score-line").setAttribute("d", `M${line("score")}`);
  $("threshold-line").setAttribute("d", threshold === undefined ? "" : `M0,${y(threshold)}H120`);
  setText("level", listening ? `${Math.round(level)} dB` : "–");
  setText("cry-score", listening ? score.toFixed(2) : "–");
  setText("threshold", threshold?.toFixed(2) ?? "–");
  const peak = Math.max(...points.map((point) => point.score));
  setText("why", listening && !crying ? explain(peak, threshold) : "");
}

/** Old numbers would look like a quiet room. */
export function blankReadings() {
  for (const id of ["level", "cry-score", "threshold"]) setText(id, "–");
  setText("why", "");
}

function explain(peak, threshold) {
  if (threshold === undefined) return "";
  if (peak < threshold) return `The score has stayed under the threshold: at most ${peak.toFixed(2)}.`;
  return `The score reached ${peak.toFixed(2)}. An alert comes when it stays over the threshold.`;
}
