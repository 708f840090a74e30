// Everything below the editor: the state of a run, its messages, its charts and its rows.

import {drawBars} from "./bars.js";
import {download} from "./csv.js";
import {$, element, span, syncChildren} from "./dom.js";
import * as format from "./format.js";
import {drawPlot} from "./plot.js";
import {drawSeries} from "./series.js";

const tableRows = 200;
const cellLength = 500;
const maxMessages = 100;

let run, frame;
// What the user has picked. Each falls back to a default while it is not in the result.
let chosen = {};

export function begin(newRun) {
  run = newRun;
  chosen = {};
  $("messages").replaceChildren();
  $("welcome").hidden = true;
  redraw();
}

export function say({severity, code, text, detail, hint, where}) {
  if ($("messages").children.length >= maxMessages) $("messages").firstChild.remove();
  const label = severity === "ERROR" && code ? `ERROR ${code}` : severity;
  const more = [detail, hint, where && `In ${where}`].filter(Boolean).map(line => element("small", {}, line));
  $("messages").append(element("p", {className: severity.toLowerCase()}, element("b", {}, label), element("span", {}, text, ...more)));
}

// Reports can come faster than the screen shows them.
export function redraw() {
  frame ??= requestAnimationFrame(() => {
    frame = undefined;
    if (run) draw();
  });
}

function choose(choice) {
  Object.assign(chosen, choice);
  redraw();
}

function draw() {
  const {result} = run, reports = result?.reports ?? [];
  const report = reports.includes(chosen.report) ? chosen.report : reports.at(-1);
  drawStatus(report, report !== reports.at(-1));
  $("charts").hidden = !report || result.measures.length === 0;
  if (!$("charts").hidden) drawCharts(result, report);
  $("result").hidden = !result?.rows;
  if (result?.rows) drawTable(result);
}

function drawStatus(report, replaying) {
  const ended = run.outcome ?? (report && report.status !== "running" ? report.status : "done");
  const status = run.active ? "running" : replaying ? "replay" : ended;
  $("status").textContent = $("status").className = status;
  $("run").disabled = run.active && !run.watching;
  $("stop").disabled = !run.active;
  if (run.active && !report) $("progress").removeAttribute("value");
  else $("progress").value = report?.progress ?? (run.outcome ? 0 : 1);

  const figures = report ? [
    ["Widest error", format.margin(report.widest)], ["Progress", format.progress(report.progress)],
    ["Time", format.duration(report.elapsed)], ["Report", report.number],
  ] : run.active ? [] : [["Time", format.duration(run.elapsed)]];
  $("figures").replaceChildren(...figures.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text))));
}

function drawCharts({columns, keys, timeKey, measures, reports}, report) {
  const measure = measures.includes(chosen.measure) ? chosen.measure : measures[0];
  // The first group is kept once picked, as the order may change from report to report.
  if (!reports.at(-1).groups.has(chosen.group) && !report.groups.has(chosen.group)) [chosen.group] = report.groups.keys();
  const {group} = chosen, {label} = report.groups.get(group) ?? reports.at(-1).groups.get(group);

  syncChildren($("measures"), measures, i => `${i} ${columns[i].name}`,
    i => element("button", {onclick: () => choose({measure: i})}, columns[i].name), (node, i) => node.ariaPressed = i === measure);
  $("charted").textContent = report.groups.size < report.total ? `first ${report.groups.size} of ${format.count(report.total, "group")}` : "";
  $("plotted").textContent = `${columns[measure].name} · ${label}`;
  Object.assign($("replay"), {max: reports.length - 1, value: reports.indexOf(report), disabled: reports.length < 2});
  const onChoose = key => choose({group: key});
  $("bars").hidden = timeKey !== undefined;
  $("series").toggleAttribute("hidden", timeKey === undefined);
  if (timeKey === undefined) drawBars({report, measure, group, onChoose});
  else drawSeries($("series"), {groups: report.groups, keys, timeKey, measure}, group, onChoose);
  drawPlot({reports, report, measure, group});
}

let tabled;

function drawTable({columns, rows, total, online, estimated}) {
  if (rows === tabled) return;
  tabled = rows;
  const classes = columns.map(({number}, i) =>
    [number && "number", (estimated.includes(i - 1) || online && i >= columns.length - 5) && "aside"].filter(Boolean).join(" "));
  const content = text => text === null ? span("null", "NULL") : text.length > cellLength ? `${text.slice(0, cellLength)}…` : text;
  const line = (tag, texts) => element("tr", {}, ...texts.map((text, i) => element(tag, {className: classes[i]}, content(text))));
  $("rows").replaceChildren(
    element("thead", {}, line("th", columns.map(column => column.name))),
    element("tbody", {}, ...rows.slice(0, tableRows).map(row => line("td", row))));
  const shown = Math.min(rows.length, tableRows);
  $("count").textContent = (shown < total ? `first ${shown} of ` : "") + format.count(total, "row") +
    (rows.length < total ? `. The CSV has the first ${format.count(rows.length, "row")}; psql's \\copy gets them all.` : "");
}

$("replay").oninput = ({target}) => choose({report: target.value === target.max ? undefined : run.result.reports[target.value]});
$("download").onclick = () => download(run.result);
new ResizeObserver(redraw).observe($("plot"));
