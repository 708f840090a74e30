// A press of Run, or the watching of an online view, from its start to its end.

import {events, select} from "./api.js";
import {begin, redraw, say} from "./display.js";
import {pointAt} from "./editor.js";
import {Result} from "./result.js";

const pollInterval = 200;
// A cancel that comes between two statements stops neither, so it is sent again.
const cancelInterval = 300;
// Hanging up also ends a query, but loses its last report.
const cancelPatience = 3000;

const sleep = ms => new Promise(resolve => setTimeout(resolve, ms));

export class Run {
  active = true;
  result;
  // outcome is set unless the run ended by itself, or with a last report that says why.
  outcome;
  elapsed;
  #pid;
  #connection = new AbortController();

  constructor(sql, {watching = false} = {}) {
    this.watching = watching;
    begin(this);
    this.ended = this.#work(sql);
  }

  async #work(sql) {
    const began = performance.now();
    try {
      await this.#read(sql);
      while (this.watching && !this.outcome) {
        await sleep(pollInterval);
        if (this.result.reports.at(-1)?.status !== "running") break;
        await this.#read(sql);
      }
    } catch (error) {
      this.outcome = this.#connection.signal.aborted ? "cancelled" : "failed";
      if (this.outcome === "failed") say({severity: "ERROR", text: error.message});
    }
    this.active = false;
    this.elapsed = performance.now() - began;
    redraw();
  }

  async #read(sql) {
    let arriving = [], hasRows = false;
    for await (const {pid, columns, rows, total, tag, notice, error} of events(sql, this.#connection.signal)) {
      this.#pid = pid ?? this.#pid;
      if (columns) {
        hasRows = true;
        if (!this.watching || JSON.stringify(columns) !== JSON.stringify(this.result?.columns)) this.result = new Result(columns);
      }
      if (rows) arriving.push(rows);
      if (total !== undefined) {
        this.result.add(arriving.flat(), total);
        arriving = [];
      }
      if (tag) {
        if (!hasRows) say({severity: "OK", text: tag});
        hasRows = false;
      }
      if (notice) say(notice);
      if (error) {
        this.outcome = error.code === "57014" ? "cancelled" : "failed";
        say(error);
        if (error.position) pointAt(sql, error.position);
      }
      redraw();
    }
  }

  async stop() {
    if (this.watching) return this.hangUp();
    setTimeout(() => this.hangUp(), cancelPatience);
    while (this.active) {
      if (this.#pid) await select(`SELECT pg_cancel_backend(${this.#pid})`).catch(() => this.hangUp());
      await sleep(cancelInterval);
    }
  }

  hangUp() {
    this.#connection.abort();
  }
}
