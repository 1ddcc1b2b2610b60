// The last minute of level and cry score, against the threshold.

import { ListenButton, ListenOptions } from "./listen.js";
import { hears, onUpdate, state } from "./state.js";
import { Card, html, Note } from "./widgets.js";

const SPAN_S = 60;
export const QUIETEST_DB = -80;

let points = [];
let taken;

const pointOf = ([at, level, score = 0]) => ({ at, score, level: 1 - level / QUIETEST_DB });

/** Begin with the minute that the device has kept, so that the chart is whole from the first. */
function addPoint() {
  if (!state.status) return;
  if (taken !== state.minute) points = (taken = state.minute).map(pointOf);
  const { position_s: at, level_db: level, readings } = state.status;
  points = [...points.filter((point) => point.at > at - SPAN_S && point.at < at), pointOf([at, level, readings.cry_score])];
}

function explain(threshold) {
  const peak = Math.max(...points.map((point) => point.score));
  if (peak < threshold) return `The score has stayed under the threshold: at most ${peak.toFixed(2)}.`;
  return `The score reached ${peak.toFixed(2)}. An alert comes when it stays over the threshold.`;
}

export function Live() {
  const { position_s: at, level_db: level, readings, listening, crying } = state.status;
  const { cry_score: score = 0, cry_threshold: threshold } = readings;
  /** Old numbers would look like a quiet room. */
  const fresh = listening && !state.lost;
  const x = (point) => (120 * (1 - (at - point.at) / SPAN_S)).toFixed(1);
  const y = (share) => (97 - 94 * Math.min(1, Math.max(0, share))).toFixed(1);
  const line = (key) => points.map((point) => `${x(point)},${y(point[key])}`).join(" ");
  const reading = (key, name, text) => html`<div><dt class="key-${key}">${name}</dt><dd id=${key}>${(fresh && text) || "–"}</dd></div>`;
  return html`
    <${Card} title="Live" aside=${html`<${ListenButton} />`}>
      <${ListenOptions} />
      <div id="chart" class=${fresh ? "" : "stale"} aria-hidden="true">
        ${hears("cry") && html`
          <svg class="score" viewBox="0 0 120 100" preserveAspectRatio="none">
            <path id="threshold-line" d=${threshold === undefined ? "" : `M0,${y(threshold)}H120`} /><path id="score-line" d="M${line("score")}" />
          </svg>`}
        <svg viewBox="0 0 120 100" preserveAspectRatio="none"><path id="level-area" d="M${x(points[0])},100 ${line("level")} 120,100Z" /></svg>
      </div>
      <p class="axis" aria-hidden="true"><span>a minute ago</span><span>now</span></p>
      <dl class="readings">
        ${reading("level", "Level", `${Math.round(level)} dB`)}
        ${hears("cry") && [reading("score", "Cry score", score.toFixed(2)), reading("threshold", "Threshold", threshold?.toFixed(2))]}
      </dl>
      ${hears("cry") && html`<${Note} id="why">${fresh && !crying && threshold !== undefined && explain(threshold)}<//>`}
    <//>`;
}

onUpdate(addPoint);
