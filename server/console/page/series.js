// Groups that are dates or times, as lines with bands. Each value of the other keys has a line of its own.

import {shape} from "./dom.js";
import * as format from "./format.js";
import {cell} from "./result.js";

/** @typedef {{key: string, label: string, row: (string | null)[]}} Group */
/** @typedef {{group: Group, time: number, text: string, value: number, half: number}} Point */
/** @typedef {{groups: Map<string, Group>, keys: number[], timeKey: number, measure: number}} Series */

const inset = {left: 62, right: 22, top: 10, bottom: 24};
const labelWidth = 130;
const colours = 6;

/**
 * Reads a date, a time of day or a timestamp as milliseconds. Infinities, NULL and years before 1 are NaN.
 * @param {string | null} text
 */
function parseTime(text) {
  const parts = /^(\d{4}-\d\d-\d\d)? ?(\d\d:\d\d:[\d.]+)?(?:([+-]\d\d)(:\d\d)?(?::\d\d)?)?$/.exec(text ?? "?");
  if (!parts) return NaN;
  const [, day = "1970-01-01", clock = "00:00:00", hours = "+00", minutes = ":00"] = parts;
  return Date.parse(`${day}T${clock}${hours}${minutes}`);
}

/**
 * @param {Series} series
 * @returns {Map<string, Point[]>} Each line's points in order of time, by its name.
 */
function linesOf({groups, keys, timeKey, measure}) {
  const lines = new Map();
  for (const group of groups.values()) {
    const text = group.row[timeKey], {value, half} = cell(group.row, measure), time = parseTime(text);
    if (!Number.isFinite(time + value)) continue;
    const name = keys.filter(i => i !== timeKey).map(i => group.row[i] ?? "NULL").join(" · ");
    if (!lines.has(name)) lines.set(name, []);
    lines.get(name).push({group, time, text, value, half});
  }
  for (const points of lines.values()) points.sort((/** @type {Point} */ a, /** @type {Point} */ b) => a.time - b.time);
  return new Map([...lines].sort(([a], [b]) => a < b ? -1 : 1));
}

/**
 * A band has a gap wherever an interval is withheld.
 * @param {Point[]} points
 */
function boundedRuns(points) {
  /** @type {Point[][]} */
  const runs = [[]];
  for (const point of points) {
    if (Number.isFinite(point.half)) runs[runs.length - 1].push(point);
    else runs.push([]);
  }
  return runs.filter(run => run.length > 0);
}

/**
 * @param {SVGSVGElement} svg
 * @param {Series} series
 * @param {string} chosen The key of the group to mark.
 * @param {(key: string) => void} onChoose
 */
export function drawSeries(svg, series, chosen, onChoose) {
  const lines = linesOf(series), points = [...lines.values()].flat().sort((a, b) => a.time - b.time);
  svg.replaceChildren();
  if (points.length === 0) return;

  const {width, height} = svg.getBoundingClientRect();
  const [left, right, top, bottom] = [inset.left, width - inset.right, inset.top, height - inset.bottom];
  const low = Math.min(0, ...points.map(p => p.value - (p.half || 0)).filter(Number.isFinite));
  const high = Math.max(0, ...points.map(p => p.value + (p.half || 0)).filter(Number.isFinite)) * 1.05 || +(low === 0);
  const earliest = points[0].time, span = points[points.length - 1].time - earliest;
  const x = (/** @type {Point} */ p) => left + (right - left) * (span ? (p.time - earliest) / span : 0.5);
  const y = (/** @type {number} */ value) => bottom + (top - bottom) * (value - low) / (high - low);

  for (const value of format.ticks(low, high, 6)) {
    svg.append(
      shape("line", {class: "grid", x1: left, x2: right, y1: y(value), y2: y(value)}),
      shape("text", {class: "y", x: left - 8, y: y(value)}, format.compact(value)));
  }
  // The labels are the groups' own text, so they are in the session's time zone.
  const midnights = points.every(p => / 00:00:00/.test(p.text));
  let labelled = -Infinity;
  for (const p of points) {
    if (x(p) - labelled < labelWidth || x(p) > width - labelWidth / 3) continue;
    svg.append(shape("text", {class: "x", x: labelled = x(p), y: height - 6}, p.text.slice(0, midnights ? 10 : 19)));
  }

  [...lines].forEach(([name, line], i) => {
    const edge = (/** @type {Point[]} */ run, /** @type {number} */ side) => run.map(p => `${x(p)},${y(p.value + side * (p.half || 0))}`);
    svg.append(shape("g", {class: `line-${i % colours}`},
      ...boundedRuns(line).map(run => shape("polygon", {class: "band", points: [...edge(run, 1), ...edge(run, -1).reverse()].join(" ")})),
      shape("polyline", {class: "trace", points: edge(line, 0).join(" ")}),
      shape("text", {class: "name", x: x(line[line.length - 1]), y: y(line[line.length - 1].value) - 8}, name),
      ...line.filter(p => p.group.key === chosen || line.length === 1).map(p => shape("circle", {class: "now", cx: x(p), cy: y(p.value), r: 4}))));
  });

  svg.onclick = ({clientX, clientY}) => {
    const box = svg.getBoundingClientRect();
    const distance = (/** @type {Point} */ p) => Math.hypot(box.left + x(p) - clientX, box.top + y(p.value) - clientY);
    onChoose(points.reduce((a, b) => distance(b) < distance(a) ? b : a).group.key);
  };
}
