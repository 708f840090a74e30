const assert = require('node:assert/strict');
const { Client, Query } = require('pg');

async function main() {
  const client = new Client(), other = new Client();
  await client.connect();
  await other.connect();

  const opened = new Date('2001-01-01T00:00Z');
  for (let i = 0; i < 2; i++) {
    const { rows } = await client.query({
      name: 'airport',
      text: 'SELECT iata, height, opened, $1::int[] AS list FROM airports WHERE iata = ANY ($2) AND opened = $3 AND height > $4',
      values: [[1, 2], ['A1', 'A3'], opened, 2.5],
    });
    assert.deepEqual(rows, [{ iata: 'A3', height: '4.5', opened, list: [1, 2] }]);
  }

  const results = await client.query("INSERT INTO scratch VALUES (1, 'a'), (2, NULL); SELECT count(label)::int FROM scratch");
  assert.deepEqual([results[0].rowCount, results[1].rows], [2, [{ count: 1 }]]);
  await assert.rejects(client.query('SELECT 1 / $1', [0]), { code: '22012' });

  const statuses = [];
  let cancelling;
  await new Promise((resolve, reject) => {
    client.query(new Query(process.env.ENDLESS)).on('end', resolve).on('error', reject).on('row', (row) => {
      statuses.push(row._status);
      cancelling ??= other.query('SELECT pg_cancel_backend($1)', [client.processID]);
    });
  });
  await cancelling;
  assert.deepEqual([statuses[0], statuses.at(-1)], ['running', 'cancelled']);

  await client.end();
  await other.end();
  console.log('ok');
}

main();
