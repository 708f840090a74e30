// A spreadsheet runs a cell that begins as a formula, even in quotes. An apostrophe in front makes it text.
const formula = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
const number = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;

function field(text, numeric) {
  if (text === null) return "";
  if (numeric && number.test(text)) return text;
  return `"${formula.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

export function download({columns, rows, total}) {
  const lines = [columns.map(column => field(column.name)), ...rows.map(row => row.map((text, i) => field(text, columns[i].number)))];
  // Without the byte order mark, Excel would not read UTF-8.
  const file = new Blob(["\uFEFF", ...lines.map(line => line.join(",") + "\r\n")], {type: "text/csv"});
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = rows.length < total ? `result-first-${rows.length}-rows.csv` : "result.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
