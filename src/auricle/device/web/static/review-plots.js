// Drawing the review page's pictures with their axes: a clip's spectrogram, and activity by hour and day.

import { element } from "./dom.js";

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

/** Draw the seconds from `start` to `end` of a clip, up to `topHz`, with a bar over where its tag was heard. */
export function spectrogram(clip, { start, end, topHz, heard }) {
  const across = (seconds) => Math.min(1, Math.max(0, (seconds - start) / (end - start)));
  const src = `api/review/clips/${clip.id}/spectrogram?${new URLSearchParams({ start, end, top_hz: topHz })}`;
  const alt = `Spectrogram from ${start.toFixed(1)} to ${end.toFixed(1)} seconds, up to ${topHz / 1000} kilohertz`;
  const absent = () => element("span", { className: "absent note" }, "This clip’s file cannot be read here.");
  const image = element("img", { loading: "lazy", alt, onerror: () => image.replaceWith(absent()) });
  if (clip.present) image.src = src;
  const axes = element(
    "div",
    { ariaHidden: "true" },
    element("span", { className: "unit" }, "kHz"),
    placed("extent", { left: across(heard.start), right: 1 - across(heard.end) }),
    ...roundValues(start, end, 6).map((seconds) => placed("tick x", { left: across(seconds) }, `${seconds} s`)),
    ...roundValues(0, topHz / 1000, 6).map((kHz) => placed("tick y", { bottom: (1000 * kHz) / topHz }, `${kHz}`)),
  );
  return element("div", { className: "plot" }, clip.present ? image : absent(), axes);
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
  const high = Math.max(low + 1, Math.ceil(Math.max(...known)));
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
  plot.style.height = `${Math.min(22, 1.6 * days.length)}rem`;
  const key = painted([Array.from({ length: 32 }, (_, at) => at / 31)]);
  return element("figure", {}, element("figcaption", {}, element("strong", {}, title), `${low}`, key, `${high}`), plot);
}
