// A bar and a whisker for each group. A whisker of 1% is too short to see beside its bar, so each also has a close-up
// on a logarithmic scale.

import {$, element, span, syncChildren} from "./dom.js";
import * as format from "./format.js";
import {cell} from "./result.js";

const percent = share => `${100 * share}%`;

function place(node, from, to) {
  node.hidden = !Number.isFinite(from + to);
  [from, to] = [from, to].map(x => Math.min(1, Math.max(0, x)));
  node.style.left = percent(Math.min(from, to));
  node.style.width = percent(Math.abs(to - from));
}

// A close-up is full at ±100%, and empty this many powers of ten below.
const decades = 4;

function createRow(onclick) {
  return element("button", {className: "group", onclick},
    span("label"), span("track", span("bar"), span("whisker")), span("value"), span("close-up", span("whisker")), span("margin"));
}

export function drawBars({report, measure, group, onChoose}) {
  const groups = [...report.groups.values()];
  const ends = groups.map(({row}) => cell(row, measure)).flatMap(({value, half}) => [value - (half || 0), value + (half || 0)]).filter(Number.isFinite);
  const low = Math.min(0, ...ends), high = Math.max(0, ...ends);
  const along = x => (x - low) / (high - low || 1);

  syncChildren($("bars"), groups, g => g.key, g => createRow(() => onChoose(g.key)), (node, g) => {
    const [label, track, value, closeUp, margin] = node.children, c = cell(g.row, measure);
    node.ariaPressed = g.key === group;
    label.textContent = label.title = g.label;
    place(track.firstChild, along(0), along(c.value));
    place(track.lastChild, along(c.value - c.half), along(c.value + c.half));
    value.textContent = format.estimate(c);
    const reach = Math.min(1, Math.max(0, 1 + Math.log10(c.relative) / decades)) / 2;
    place(closeUp.firstChild, 0.5 - reach, 0.5 + reach);
    closeUp.title = `The interval on a logarithmic scale, from ${format.margin(1)} down to ${format.margin(10 ** -decades)}`;
    margin.textContent = c.half === 0 ? "exact" : format.margin(c.relative);
  });
}
