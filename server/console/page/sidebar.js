// The examples, the online views and the tables, and the server's load in the header.

import {select} from "./api.js";
import {say} from "./display.js";
import {$, element, span, syncChildren} from "./dom.js";
import * as format from "./format.js";

const survey = `
SELECT current_user AS name, running, queued, memory_reserved, memory_limit, spill_bytes FROM oagsrv_server;
SELECT oid::regclass AS name, state, progress, widest_error, error FROM oagsrv_online_views ORDER BY oid::regclass::text;
SELECT c.oid::regclass AS name, relkind AS kind, reltuples AS rows, attname, format_type(atttypid, atttypmod) AS type
FROM pg_class AS c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
WHERE relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace) AND relpersistence = 'p'
  AND relkind IN ('r', 'v', 'f', 'm') AND c.oid NOT IN (SELECT oid FROM oagsrv_online_views)
  AND has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
ORDER BY NOT pg_table_is_visible(c.oid), c.oid::regclass::text, attnum`;

// open(sql, options) puts a query in the editor and runs it.
export async function showExamples(open) {
  const examples = await (await fetch("page/examples.json")).json() ?? [];
  $("examples").parentNode.hidden = examples.length === 0;
  $("examples").append(...examples.map(({title, sql}) => element("button", {className: "item", onclick: () => open(sql)}, title)));
  return examples;
}

export async function refresh(open) {
  const [[server], views, columns] = await select(survey);
  const tables = [...Map.groupBy(columns, column => column.name).values()];
  $("user").textContent = server.name;
  $("server").textContent = [
    `${server.running} running`, +server.queued && `${server.queued} queued`,
    `${format.bytes(server.memory_reserved)} of ${format.bytes(server.memory_limit)}`,
    +server.spill_bytes && `${format.bytes(server.spill_bytes)} spilled`,
  ].filter(Boolean).join(" · ");
  syncChildren($("views"), views, view => view.name, view => createView(view, open), (node, view) => updateView(node, view, open));
  syncChildren($("tables"), tables, tableKey, table => createTable(table, open), (node, [{kind, rows}]) => {
    node.querySelector(".note").textContent = {v: "view", f: "foreign"}[kind] ?? format.compact(+rows);
  });
}

function createView({name}, open) {
  const watch = () => open(`SELECT * FROM ${name}`, {watching: true});
  return element("div", {className: "view"},
    element("button", {className: "item", title: "Watch this view", onclick: watch}, name),
    element("button", {className: "quiet"}), element("progress"), span("note"));
}

function updateView(node, {name, state, progress, widest_error: widest, error}, open) {
  const [, action, bar, note] = node.children;
  const [label, sql] = {
    running: ["Pause", `ALTER ONLINE VIEW ${name} PAUSE`], queued: ["Pause", `ALTER ONLINE VIEW ${name} PAUSE`],
    paused: ["Resume", `ALTER ONLINE VIEW ${name} RESUME`],
  }[state] ?? ["Refresh", `REFRESH ONLINE VIEW ${name}`];
  action.textContent = label;
  action.onclick = () => select(sql).then(() => refresh(open)).catch(({message}) => say({severity: "ERROR", text: message}));
  bar.value = progress ?? 0;
  note.textContent = error ?? [state, progress && format.progress(progress), +widest && format.margin(+widest)].filter(Boolean).join(" · ");
  node.classList.toggle("failed", error !== null);
}

// A table is the rows of its columns.
const tableKey = columns => JSON.stringify(columns.map(({name, attname, type}) => [name, attname, type]));

function createTable(columns, open) {
  const [{name}] = columns;
  return element("details", {},
    element("summary", {className: "item"}, span("name", name), span("note")),
    ...columns.map(({attname, type}) => element("div", {className: "column"}, span("name", attname), span("note", type))),
    element("button", {className: "quiet", onclick: () => open(`SELECT * FROM ${name} LIMIT 100`)}, "Show 100 rows"));
}
