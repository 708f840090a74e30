// One group's estimate and interval against time.

import {$, shape} from "./dom.js";
import * as format from "./format.js";
import {cell} from "./result.js";

const inset = {left: 62, right: 22, top: 10, bottom: 24};

const scale = (low, high, from, to) => x => from + (to - from) * (x - low) / (high - low);

export function drawPlot({reports, report, measure, group}) {
  const svg = $("plot"), {width, height} = svg.getBoundingClientRect();
  const points = reports.filter(r => r.groups.has(group))
    .map(r => ({report: r, ...cell(r.groups.get(group).row, measure)})).filter(p => Number.isFinite(p.value));
  svg.replaceChildren();
  if (points.length === 0) return;

  const bounded = points.filter(p => Number.isFinite(p.half)), newest = points.at(-1);
  // The first intervals can be so wide that they would flatten the rest, so they may run off the plot.
  const fitted = points.filter((p, i) => i >= Math.floor(points.length / 16) || p.report === report);
  const ends = fitted.flatMap(p => [p.value - (p.half || 0), p.value + (p.half || 0)]).filter(Number.isFinite);
  const pad = (Math.max(...ends) - Math.min(...ends)) / 16 || Math.abs(newest.value) / 100 || 1;
  const low = Math.min(...ends) - pad, high = Math.max(...ends) + pad;
  const earliest = points.length > 1 ? points[0].report.elapsed : 0, latest = Math.max(earliest + 1, newest.report.elapsed);
  const [left, right, top, bottom] = [inset.left, width - inset.right, inset.top, height - inset.bottom];
  const x = scale(earliest, latest, left, right), y = scale(low, high, bottom, top);
  const at = (p, offset = 0) => `${x(p.report.elapsed)},${y(p.value + offset)}`;
  const level = (kind, value) => shape("line", {class: kind, x1: left, x2: right, y1: y(value), y2: y(value)});

  // Labels need the digits in which they differ.
  const significant = Math.min(15, 2 + Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low) * 2)));
  for (const value of format.ticks(low, high, 6)) {
    svg.append(level("grid", value), shape("text", {class: "y", x: left - 8, y: y(value)}, format.compact(value, significant)));
  }
  for (const ms of format.ticks(earliest, latest, (right - left) / 60)) {
    svg.append(shape("text", {class: "x", x: x(ms), y: height - 6}, ms ? format.duration(ms) : "0"));
  }
  svg.append(
    shape("clipPath", {id: "plot-area"}, shape("rect", {x: left, y: top, width: right - left, height: bottom - top})),
    shape("polygon", {class: "band", points: [...bounded.map(p => at(p, p.half)), ...bounded.map(p => at(p, -p.half)).reverse()].join(" ")}),
    shape("polyline", {class: "trace", points: points.map(p => at(p)).join(" ")}));
  if (newest.half === 0) svg.append(level("exact", newest.value));

  const shown = points.find(p => p.report === report);
  if (shown) {
    const cx = x(report.elapsed), half = Number.isFinite(shown.half) ? shown.half : 0;
    svg.append(
      shape("line", {class: "trace", x1: cx, x2: cx, y1: y(shown.value - half), y2: y(shown.value + half)}),
      shape("circle", {class: "now", cx, cy: y(shown.value), r: 4}));
  }
}
