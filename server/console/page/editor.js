// A text area over a coloured copy of its text, which also gives it its height.

import {$, span} from "./dom.js";

const keywords = "all alter and as asc begin between by case commit create cross delete desc distinct drop else end exists explain " +
  "filter from full group having in insert into is join left like limit not null on or order over pause refresh replace resume " +
  "right select set show table then union using values view when where with";

const token = new RegExp([
  /(?<comment>--.*|\/\*[^]*?\*\/)/, /(?<literal>'[^']*'|\b\d+(?:\.\d+)?\b)/, /(?<online>\bonline\b)/,
].map(pattern => pattern.source).join("|") + `|(?<keyword>\\b(?:${keywords.replaceAll(" ", "|")})\\b)|"[^"]*"|\\w+|[^]`, "gi");

// Colouring a pasted script of any length would stall the page.
const longestColoured = 20_000;

function colour() {
  const text = $("sql").value;
  const pieces = text.length > longestColoured ? [text] : [...text.matchAll(token)].map(match => {
    const kind = Object.keys(match.groups).find(name => match.groups[name]);
    return kind ? span(kind, match[0]) : match[0];
  });
  $("highlighted").replaceChildren(...pieces, "\n");
  $("highlighted").normalize();
}

export const getText = () => $("sql").value;

export function setText(text) {
  $("sql").value = text;
  colour();
}

// Selects the word at an error's position, which counts characters from 1.
export function pointAt(sql, position) {
  if (sql !== getText()) return;
  const start = [...sql].slice(0, position - 1).join("").length;
  $("sql").focus();
  $("sql").setSelectionRange(start, start + /^(\w+|.?)/u.exec(sql.slice(start))[0].length);
}

$("sql").oninput = colour;
colour();
