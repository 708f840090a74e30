import datetime
import decimal
import os
import uuid

import psycopg

ENDLESS = os.environ["ENDLESS"].replace("%", "%%")

with psycopg.connect(autocommit=True) as conn:
    values = (
        1, 2**40, 1.5, decimal.Decimal("-12.340"), "é'", True, None, uuid.UUID(int=7), [1, 2], b"\x00\xff",
        datetime.date(2001, 2, 3), datetime.time(4, 5), datetime.timedelta(days=1, seconds=2),
        datetime.datetime(2001, 2, 3, 4, 5, 6, 7), datetime.datetime(2001, 2, 3, tzinfo=datetime.timezone.utc),
    )
    for binary in (False, True):
        for prepare in (False, True):
            row = conn.execute("SELECT " + ", ".join(["%s"] * len(values)), values, binary=binary, prepare=prepare).fetchone()
            assert row == values, row

    with conn.cursor() as cur:
        cur.executemany("INSERT INTO scratch VALUES (%s, %s)", [(i, "many") for i in range(10)])
        with cur.copy("COPY scratch FROM STDIN") as copy:
            copy.write_row((10, "tab\there"))
        with conn.transaction():
            cur.execute("DELETE FROM scratch")
            raise psycopg.Rollback()
        assert cur.execute("SELECT count(*), max(label) FROM scratch").fetchone() == (11, "tab\there")

    try:
        conn.execute("SELECT nope FROM flights")
        raise AssertionError("no error")
    except psycopg.errors.UndefinedColumn as e:
        assert e.diag.statement_position == "8", e.diag.statement_position

    with conn.transaction(), conn.cursor("reports") as cur:
        first, second = cur.execute(ENDLESS, ()).fetchmany(2)
        assert [c.name for c in cur.description][:3] == ["mean", "mean_ci", "_report"], cur.description
        assert first[2] < second[2] and second[-1] == "running", (first, second)

    with conn.cursor("held", withhold=True) as cur:
        assert [row[0] for row in cur.execute("SELECT n FROM scratch ORDER BY n")] == list(range(11))

    statuses = []
    for row in conn.cursor().stream(ENDLESS, ()):
        statuses.append(row[-1])
        if len(statuses) == 1:
            conn.cancel()
    assert statuses[0] == "running" and statuses[-1] == "cancelled", statuses

print("ok")
