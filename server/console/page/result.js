// A result set, and for an online query the reports that it has had.
// @ts-nocheck

const reportNames = ["_report", "_samples", "_progress", "_elapsed_ms", "_status"];
const maxReports = 400;
const maxBars = 40;
const maxPoints = 1500;

const toNumber = text => text === null ? NaN : Number(text);

export class Result {
  // rows are those of the newest whole report, once there is one, and total also counts any that the server left out.
  rows;
  total = 0;
  reports = [];

  constructor(columns) {
    this.columns = columns;
    const names = columns.map(column => column.name), end = names.length - reportNames.length;
    this.online = reportNames.every((name, i) => names[end + i] === name);
    // Both hold column numbers. An estimate's interval is in the next column.
    this.keys = [];
    this.estimated = [];
    for (let i = 0; this.online && i < end; i++) {
      if (names[i + 1] === `${names[i]}_ci`) this.estimated.push(i++);
      else this.keys.push(i);
    }
    this.measures = this.estimated.filter(i => columns[i].number);
    // Groups that have a date or a time among their keys are drawn along it.
    this.timeKey = this.keys.find(i => columns[i].time);
  }

  add(rows, total) {
    Object.assign(this, {rows, total});
    if (!this.online) return;
    if (rows.length === 0) {
      this.reports = [];
      return;
    }
    const [number, , progress, elapsed, status] = rows[0].slice(-reportNames.length), last = this.reports.at(-1);
    if (last?.number === +number) return;
    // An online view has begun another run.
    if (last?.progress > +progress || last?.elapsed > +elapsed) this.reports = [];
    if (this.reports.length >= maxReports) this.reports = this.reports.filter((_, i) => i % 2 === 0);
    this.reports.push({
      number: +number, progress: +progress, elapsed: +elapsed, status, total,
      groups: this.#groups(rows.slice(0, this.timeKey === undefined ? maxBars : maxPoints)), widest: this.#widest(rows),
    });
  }

  #groups(rows) {
    const groups = new Map();
    for (const row of rows) {
      const values = this.keys.map(i => row[i]);
      // The select list need not tell the groups apart.
      let key = JSON.stringify(values);
      while (groups.has(key)) key += "+";
      groups.set(key, {key, row, label: values.map(text => text ?? "NULL").join(" · ") || (values.length ? "''" : "All rows")});
    }
    return groups;
  }

  // Is NaN while any interval is withheld.
  #widest(rows) {
    let widest = 0;
    for (const row of rows) {
      for (const i of this.measures) if (row[i] !== null) widest = Math.max(widest, cell(row, i).relative);
    }
    return widest;
  }
}

// Returns the estimate in a column. Its half-width is NaN while there is no interval.
export function cell(row, column) {
  const value = toNumber(row[column]), half = toNumber(row[column + 1]);
  return {text: row[column], value, half, relative: half === 0 ? 0 : half / Math.abs(value)};
}
