import datetime
import decimal
import os

import pyodbc

conn = pyodbc.connect("Driver={PostgreSQL Unicode};Server=%(PGHOST)s;Port=%(PGPORT)s;Database=%(PGDATABASE)s;Uid=%(PGUSER)s" % os.environ)
cursor = conn.cursor()


def check(got, wanted):
    assert got == wanted, (got, wanted)


check([(t.table_name, t.table_type) for t in cursor.tables(schema="marts", table="spend")], [("spend", "VIEW")])
check([(c.column_name, c.type_name, c.column_size) for c in cursor.columns("customer")][:2], [("id", "int4", 10), ("email", "varchar", 80)])
check([k.column_name for k in cursor.primaryKeys("sale")], ["id"])
check([(k.fktable_name, k.fkcolumn_name, k.pkcolumn_name) for k in cursor.foreignKeys(table="customer")], [("sale", "customer", "id")])
check([s.column_name for s in cursor.statistics("sale") if s.index_name == "sale_by_customer"], ["customer", "at"])
check(cursor.procedures(schema="public").fetchall(), [])
assert cursor.getTypeInfo().fetchall()

rows = [(n, "é€%d" % n, decimal.Decimal("1.25"), datetime.datetime(2024, 2, 29, 10, 0, n), b"\0\xff") for n in range(3)]
cursor.execute("CREATE TABLE through_odbc (n int, label text, price numeric(5,2), at timestamp, scan bytea)")
cursor.executemany("INSERT INTO through_odbc VALUES (?, ?, ?, ?, ?)", rows)
conn.commit()
check([tuple(row) for row in cursor.execute("SELECT * FROM through_odbc WHERE n >= ? ORDER BY n", 0)], rows)

# The driver sets a savepoint before each statement, so an error does not end the transaction.
check(cursor.execute("UPDATE through_odbc SET n = n + ? WHERE n > 0", 10).rowcount, 2)
try:
    cursor.execute("SELECT 1 / 0")
    raise AssertionError("divided by zero")
except pyodbc.DataError:
    pass
check(cursor.execute("SELECT max(n) FROM through_odbc").fetchval(), 12)
conn.rollback()
check(tuple(cursor.execute("SELECT max(n), {fn ucase('a')}, {d '2024-01-02'} FROM through_odbc").fetchone()),
      (2, "A", datetime.date(2024, 1, 2)))
print("ok")
