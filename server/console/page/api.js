// The page's one way to the server. The events are those of output.go.

// Credentials live only here, so the browser never adds them to a request by itself.
let authorization;

export function useCredentials(user, password) {
  const bytes = new TextEncoder().encode(`${user}:${password}`);
  authorization = "Basic " + btoa(String.fromCharCode(...bytes));
}

export class NotSignedIn extends Error {}

export async function* events(sql, signal) {
  const headers = {"Content-Type": "application/sql", ...(authorization && {Authorization: authorization})};
  const response = await fetch("query", {method: "POST", body: sql, headers, signal, credentials: "omit"});
  if (!response.ok) throw new (response.status === 401 ? NotSignedIn : Error)(await response.text());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let event, partial = "";
  for (let chunk; !(chunk = await reader.read()).done;) {
    const lines = chunk.value.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop();
    for (const line of lines) yield event = JSON.parse(line);
  }
  if (!event?.done && !event?.error) throw new Error("the connection to the server was lost");
}

// Returns each statement's rows, as objects.
export async function select(sql) {
  const results = [];
  let names;
  for await (const {columns, rows, error} of events(sql)) {
    if (error) throw new Error(error.text);
    if (columns) {
      names = columns.map(column => column.name);
      results.push([]);
    }
    for (const row of rows ?? []) results.at(-1).push(Object.fromEntries(names.map((name, i) => [name, row[i]])));
  }
  return results;
}
