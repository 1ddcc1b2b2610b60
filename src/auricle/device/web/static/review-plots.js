// Drawing the review page's pictures with their axes: a spectrogram, activity by hour and day, and precision.

import { element } from "./review-page.js";

const UNHEARD = "#55504a";
const RAMP = [[8, 6, 18], [58, 20, 100], [150, 45, 115], [230, 95, 75], [252, 180, 85], [255, 250, 205]];

/** Make an element whose sides are at shares of its parent. The page's security policy forbids style attributes. */
export function placed(className, shares, text) {
  const made = element("span", { className }, text);
  for (const [side, share] of Object.entries(shares)) made.style[side] = `${100 * share}%`;
  return made;
}

/** List at most `most` + 1 round values from `low` to `high`. */
function roundValues(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => (high - low) / each <= most);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, at) => Number(((first + at) * step).toPrecision(6)));
}

/** Draw the seconds from `start` to `end` of a detection's clip, up to `topHz`. Its axis counts from the detection. */
export function spectrogram(detection, { start, end, topHz, absent }) {
  const across = (seconds) => Math.min(1, Math.max(0, (seconds - start) / (end - start)));
  const src = `api/review/detections/${detection.id}/spectrogram?${new URLSearchParams({ start, end, top_hz: topHz })}`;
  const alt = `Spectrogram of ${(end - start).toFixed(1)} seconds, up to ${topHz / 1000} kilohertz`;
  const excuse = element("span", { className: "absent note" }, absent);
  if (!detection.sound) return element("div", { className: "plot" }, excuse);
  const image = element("img", { loading: "lazy", alt, onerror: () => image.replaceWith(excuse) });
  image.src = src;
  const times = roundValues(start - detection.start, end - detection.start, 6);
  const axes = element(
    "div",
    { ariaHidden: "true" },
    element("span", { className: "unit" }, "kHz"),
    placed("extent", { left: across(detection.start), right: 1 - across(detection.end) }),
    ...times.map((seconds) => placed("tick x", { left: across(detection.start + seconds) }, `${seconds} s`)),
    ...roundValues(0, topHz / 1000, 6).map((kHz) => placed("tick y", { bottom: (1000 * kHz) / topHz }, `${kHz}`)),
  );
  return element("div", { className: "plot" }, image, axes);
}

function colour(share) {
  const at = Math.min(0.999, Math.max(0, share)) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(at));
  return `rgb(${from.map((value, channel) => Math.round(value + (to[channel] - value) * (at % 1))).join()})`;
}

function painted(rows) {
  const canvas = element("canvas", { width: rows[0].length, height: rows.length });
  const context = canvas.getContext("2d");
  rows.forEach((row, y) => row.forEach((share, x) => {
    context.fillStyle = share === null ? UNHEARD : colour(share);
    context.fillRect(x, y, 1, 1);
  }));
  return canvas;
}

/** Draw a table of days by hours. A click on a row gives its day to `choose`. */
export function heatMap(title, table, { days, sun }, choose, lowest) {
  const known = table.flat().filter((value) => value !== null);
  const low = lowest ?? Math.floor(Math.min(...known));
  const high = Math.max(low + 1, Math.ceil(Math.max(low, ...known)));
  const canvas = painted(table.map((row) => row.map((value) => (value === null ? null : (value - low) / (high - low)))));
  Object.assign(canvas, { role: "img", ariaLabel: `${title}, ${days[0]} to ${days.at(-1)}, from ${low} to ${high}` });
  canvas.onclick = ({ offsetY }) => choose(days[Math.min(days.length - 1, Math.floor((offsetY / canvas.clientHeight) * days.length))]);
  const every = Math.ceil(days.length / 14);
  const plot = element(
    "div",
    { className: "plot" },
    canvas,
    ...[0, 4, 8, 12, 16, 20, 24].map((hour) => placed("tick x", { left: hour / 24 }, `${hour} h`)),
    ...days.map((day, row) => row % every === 0 && placed("tick y", { bottom: 1 - (row + 0.5) / days.length }, day)),
    ...sun.flatMap((hours, row) =>
      hours.map((hour) => placed("sun", { left: hour / 24, top: row / days.length, height: 1 / days.length }))),
  );
  plot.style.height = `${Math.min(30, 1.6 * days.length)}rem`;
  const key = painted([Array.from({ length: 32 }, (_, at) => at / 31)]);
  return element("figure", {}, element("figcaption", {}, element("strong", {}, title), `${low}`, key, `${high}`), plot);
}

/** Draw the share that was right from each score up. `points` are [score, reviewed, right], from the lowest score. */
export function precisionPlot({ common, points, threshold }, precision) {
  const low = Math.min(0.9, Math.floor(10 * points[0][0]) / 10), across = (score) => (score - low) / (1 - low);
  const label = `${common}: the share that was right, from each score up`;
  const plot = element(
    "div",
    { className: "plot curve", role: "img", ariaLabel: label },
    placed("goal", { bottom: precision }),
    threshold && placed("threshold", { left: across(threshold[0]) }),
    ...points.map(([score, reviewed, right]) => placed("point", { left: across(score), bottom: right / reviewed })),
    ...roundValues(low, 1, 8).map((score) => placed("tick x", { left: across(score) }, `${score}`)),
    ...[0, 25, 50, 75, 100].map((share) => placed("tick y", { bottom: share / 100 }, `${share} %`)),
  );
  return element("figure", {}, element("figcaption", {}, element("strong", {}, label)), plot);
}
