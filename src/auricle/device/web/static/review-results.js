// The review page's results: species by site and day, activity by hour, and precision against score.

import { $, counted, element, filter, filterQuery, latestOnly, number, place } from "./review-page.js";
import { heatMap, precisionPlot } from "./review-plots.js";

const CELLS_AT_FIRST = 1000, LEAST_SPECIES = 10;
const askSummary = latestOnly(), askActivity = latestOnly(), askPrecision = latestOnly();
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const percent = (share) => `${Math.round(100 * share)} %`;
const link = (text, changes) => element("button", { type: "button", className: "link", onclick: () => filter(changes) }, text);
const cell = (content, className = "") => element("td", { className }, content);
const heading = (scope, ...content) => element("th", { scope }, ...content);
const row = (...cells) => element("tr", {}, ...cells);
const table = (headings, rows) =>
  element("table", {}, element("thead", {}, row(...headings.map((each) => heading("col", each)))), element("tbody", {}, ...rows));
const speciesCell = ({ label, common, scientific }, view) => heading("row", link(common, { tag: label, view }), scientific && element("i", {}, scientific));

export async function showSummary() {
  const byDay = place("by") === "day";
  $("download-summary").href = `api/review/export?${filterQuery({ summary: "only" })}`;
  $("summary-note").textContent = "Counting";
  const answer = await askSummary(`review/summary?${filterQuery({ by: place("by") })}`);
  if (!answer) return;
  const { columns = [], hours = [], species = [], error } = answer;
  const hoursText = (value) => number(Number(value.toFixed(value < 10 ? 2 : 0)));
  const most = species.reduce((highest, { counts }) => Math.max(highest, ...counts), 1);
  const countCell = (count) => {
    if (!count) return cell("0", "none");
    return cell(number(count), `shade${Math.ceil((4 * Math.log1p(count)) / Math.log1p(most))}`);
  };
  const speciesRow = ({ counts, verdicts, ...names }) => {
    const [all, ...judged] = [sum(counts), verdicts.confirmed + verdicts.renamed, verdicts.rejected].map((count) => cell(number(count), "total"));
    return row(speciesCell(names, ""), all, ...counts.map(countCell), ...judged);
  };
  const draw = (count) => {
    const headings = columns.map((name) => (byDay ? link(name, { from: name, to: name, view: "" }) : name ? link(name, { site: name, by: "day" }) : "No site"));
    const effort = row(heading("row", "Hours listened"), cell(hoursText(sum(hours)), "total"), ...hours.map((value) => cell(hoursText(value))), cell(), cell());
    const more = count < species.length && element("button", { type: "button", onclick: () => draw(Infinity) }, `Show all ${number(species.length)} species`);
    const made = columns.length && table(["Species", "All", ...headings, "Confirmed", "Rejected"], [effort, ...species.slice(0, count).map(speciesRow)]);
    $("summary").replaceChildren(...[made, more].filter(Boolean));
  };
  draw(Math.max(LEAST_SPECIES, Math.ceil(CELLS_AT_FIRST / (columns.length + 4))));
  const total = sum(species.map(({ counts }) => sum(counts))), rejected = sum(species.map(({ verdicts }) => verdicts.rejected));
  $("summary-note").textContent = error ?? [
    `${counted(total, "detection")} of ${number(species.length)} species.`,
    rejected && `They include ${number(rejected)} rejected: to leave those out, set Verdict to “Not rejected”.`,
    byDay ? "Days that were not listened to are left out." : "Choose a site to see it day by day.",
  ].filter(Boolean).join(" ");
}

export async function showActivity() {
  $("activity-note").textContent = "Counting";
  const activity = await askActivity(`review/activity?${filterQuery()}`);
  if (!activity) return;
  const { days = [], detections = [], leq = [], sun, unit, unsynced, earlier, error } = activity;
  const choose = (day) => filter({ from: day, to: day, view: "" });
  const pictures = days.length ? [heatMap("Detections in the hour", detections, activity, choose, 0)] : [];
  if (leq.flat().some((level) => level !== null)) pictures.push(heatMap(`Level (Leq), ${unit}`, leq, activity, choose));
  $("pictures").replaceChildren(...pictures);
  const notes = [
    `${counted(sum(detections.flat()), "detection")}. Grey hours were not listened to. Choose a row to review that day.`,
    earlier && `Another ${number(earlier)} came before these days.`,
    sun?.flat().length && "Blue marks are sunrise and sunset.",
    unsynced && "Some times are from a clock that was not synchronised.",
  ];
  $("activity-note").textContent = error ?? (days.length ? notes.filter(Boolean).join(" ") : "Nothing was listened to on these days.");
}

export async function showPrecision() {
  const answer = await askPrecision(`review/precision?${filterQuery()}`);
  if (!answer) return;
  const { species = [], precision, least, error } = answer;
  const speciesRow = ({ all: [, reviewed, right], threshold, model, ...names }) => row(
    speciesCell(names, "precision"),
    ...[number(reviewed), percent(right / reviewed)].map((text) => cell(text)),
    cell(threshold ? `${threshold[0]}` : reviewed < least ? "too few verdicts" : "not reached", threshold ? "total" : "none"),
    cell(threshold && `${threshold[2]} of ${threshold[1]}`),
    cell(model),
  );
  const headings = ["Species", "Verdicts", "Right", `Threshold for ${percent(precision)}`, "Right from there up", "Model"];
  $("thresholds").replaceChildren(...(species.length ? [table(headings, species.map(speciesRow))] : []));
  $("curves").replaceChildren(...species.filter(({ points }) => points).map((each) => precisionPlot(each, precision)));
  $("precision-note").textContent = error ?? [
    species.length ? `A threshold is the lowest score from which ${percent(precision)} of the reviewed detections were right, and rests on at least ${least} verdicts. All days and sites count.` : "No scored detection has a verdict yet.",
    "For a fair figure, review a random sample of each species.",
    species.length && !place("tag") && "Choose a species to see its curve.",
  ].filter(Boolean).join(" ");
}
