// Runs Cube against a new oagsrv: it reads the schema, generates its data model, and answers a dashboard's queries
// over its REST API, once exactly and once with online.auto. Exact answers must equal those of plain SQL, and estimates
// must be near them. Everything listens on loopback.
//
//   npm install && node cube.mjs PATH/TO/oagsrv

import assert from "node:assert/strict";
import {spawn} from "node:child_process";
import {once} from "node:events";
import {mkdtempSync, rmSync} from "node:fs";
import {createRequire} from "node:module";
import {tmpdir} from "node:os";
import {join} from "node:path";
import {createInterface} from "node:readline";

// Cube reads these as it loads.
Object.assign(process.env, {CUBEJS_TELEMETRY: "false", CUBEJS_DEV_MODE: "false", NODE_ENV: "production"});
const fromNpm = createRequire(import.meta.url);
const {CubejsServerCore} = fromNpm("@cubejs-backend/server-core");
const {PostgresDriver} = fromNpm("@cubejs-backend/postgres-driver");
const {ScaffoldingTemplate, SchemaFormat} = fromNpm("@cubejs-backend/schema-compiler");
const express = fromNpm("express");
const {Client} = fromNpm("pg");

// Cube's own SQL port and its Jinja templates need a native library that an install script downloads. Neither is used.
fromNpm("@cubejs-backend/schema-compiler/dist/src/compiler/YamlCompiler").YamlCompiler.prototype.initFromPythonContext = () => {};
fromNpm("@cubejs-backend/api-gateway").ApiGateway.prototype.createSQLServerInstance = () => undefined;

const maxError = 0.02;
// An estimate may be this many half-widths from the truth, which is about six standard errors.
const allowedWidths = 3;

const tables = `
CREATE TABLE customers AS SELECT id, (ARRAY['north', 'south', 'east'])[1 + id % 3] AS region FROM generate_series(1, 10000) id;
ALTER TABLE customers ADD PRIMARY KEY (id);
CREATE TABLE orders AS
SELECT id, 1 + floor(random() * 10000)::int AS customer_id, (ARRAY['paid', 'paid', 'open'])[1 + id % 3] AS status,
       (10 + random() * 90)::int AS amount, timestamp '2024-01-01' + random() * interval '365 days' AS created_at
FROM generate_series(1, 3000000) id;
ALTER TABLE orders ADD PRIMARY KEY (id), ADD FOREIGN KEY (customer_id) REFERENCES customers;
CREATE USER plain;
CREATE USER board;
ALTER ROLE board SET online.auto = on;
ALTER ROLE board SET online.max_error = ${maxError}`;

/**
 * Each tile has Cube's query, and SQL that gives its rows as a key and a value.
 * @typedef {{name: string, query: {measures: string[], [part: string]: unknown}, key?: string, sql: string}} Tile
 * @type {Tile[]}
 */
const dashboard = [
  {name: "revenue", query: {measures: ["orders.amount"]}, sql: "SELECT '', sum(amount) FROM orders"},
  {
    name: "orders by status", key: "orders.status", query: {measures: ["orders.count"], dimensions: ["orders.status"]},
    sql: "SELECT status, count(*) FROM orders GROUP BY 1",
  },
  {
    name: "paid revenue by month", key: "orders.created_at.month",
    query: {
      measures: ["orders.amount"], timezone: "Europe/Paris", filters: [{member: "orders.status", operator: "equals", values: ["paid"]}],
      timeDimensions: [{dimension: "orders.created_at", granularity: "month", dateRange: ["2024-03-01", "2024-08-31"]}],
    },
    sql: `SELECT to_char(date_trunc('month', at), 'YYYY-MM-DD"T00:00:00.000"'), sum(amount)
      FROM (SELECT *, created_at::timestamptz AT TIME ZONE 'Europe/Paris' AS at FROM orders) o
      WHERE status = 'paid' AND at >= '2024-03-01' AND at < '2024-09-01' GROUP BY 1`,
  },
  {
    name: "revenue by region", key: "customers.region",
    query: {measures: ["orders.amount"], dimensions: ["customers.region"], filters: [{member: "customers.region", operator: "contains", values: ["TH"]}]},
    sql: "SELECT region, sum(amount) FROM orders JOIN customers c ON c.id = customer_id WHERE region <> 'east' GROUP BY 1",
  },
];

/**
 * @param {import("node:child_process").ChildProcess} server
 * @returns {Promise<number>}
 */
async function portOf(server) {
  assert(server.stderr);
  for await (const line of createInterface(server.stderr)) {
    const port = /msg=listening address=[\d.]+:(\d+)/.exec(line)?.[1];
    if (port) return +port;
  }
  throw new Error("oagsrv did not start");
}

/**
 * Starts Cube with the model that it generates from the database's schema.
 * @param {{user: string}} connection
 * @returns {Promise<{load: (query: object) => Promise<Record<string, string>[]>, stop: () => Promise<void>}>}
 */
async function startCube(connection) {
  const driver = new PostgresDriver(connection);
  const scaffolding = new ScaffoldingTemplate(await driver.tablesSchemaV2(), driver, {format: SchemaFormat.JavaScript, snakeCase: true});
  const files = scaffolding.generateFilesByTableNames(["public.orders", "public.customers"]);
  const cube = new CubejsServerCore({
    telemetry: false, devServer: false, apiSecret: "loopback only", checkAuth: () => {}, logger: () => {},
    cacheAndQueueDriver: "memory", scheduledRefreshTimer: false, driverFactory: () => ({type: "postgres", ...connection}),
    // Cubes in one process share a cache of results, unless these differ.
    contextToOrchestratorId: () => connection.user,
    repositoryFactory: () => ({localPath: () => "", dataSchemaFiles: async () => files}),
  });
  const app = express().use(express.json());
  await cube.initApp(app);
  const http = app.listen(0, "127.0.0.1");
  await once(http, "listening");
  return {
    async load(query) {
      const request = {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify({query})};
      for (;;) {
        const {data, error} = await (await fetch(`http://127.0.0.1:${http.address().port}/cubejs-api/v1/load`, request)).json();
        if (error !== "Continue wait") return data ?? assert.fail(error);
      }
    },
    async stop() {
      http.close();
      await Promise.all([cube.releaseConnections(), driver.release()]);
    },
  };
}

/** @param {number} port */
async function check(port) {
  const address = {host: "127.0.0.1", port, database: "oagsrv"};
  const admin = new Client({...address, user: "admin"});
  await admin.connect();
  await admin.query(tables);
  for (const user of ["plain", "board"]) {
    const cube = await startCube({...address, user});
    for (const {name, query, key, sql} of dashboard) {
      /** @type {Map<string, string>} */
      const truth = new Map((await admin.query({text: sql, rowMode: "array"})).rows);
      const rows = await cube.load(query);
      assert.equal(rows.length, truth.size, name);
      const worst = Math.max(...rows.map(row => Math.abs(+row[query.measures[0]] / Number(truth.get(key ? row[key] : "")) - 1)));
      console.log(`${user === "plain" ? "exact      " : "online.auto"}  ${name}: ${rows.length} rows, at worst ${(100 * worst).toFixed(2)}% off`);
      assert(user === "plain" ? worst === 0 : worst > 0 && worst < allowedWidths * maxError, name);
    }
    await cube.stop();
  }
  await admin.end();
}

const data = mkdtempSync(join(tmpdir(), "oagsrv-cube"));
const server = spawn(process.argv[2] ?? "oagsrv", ["serve", "--data", data, "--listen", "127.0.0.1:0", "--memory", "1GB"]);
try {
  await check(await portOf(server));
  console.log("ok");
} catch (error) {
  console.error(error);
  process.exitCode = 1;
} finally {
  server.kill("SIGKILL");
  rmSync(data, {recursive: true, maxRetries: 3});
  // Cube leaves timers and connections behind.
  process.exit();
}
