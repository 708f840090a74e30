import sqlalchemy as sa

engine = sa.create_engine("postgresql+psycopg2://", future=True)
inspector = sa.inspect(engine)


def check(got, want):
    assert got == want, got


check(inspector.get_schema_names(), ["information_schema", "public"])
check(sorted(inspector.get_table_names()), ["airports", "flights", "scratch"])
check(inspector.get_view_names(), ["late"])
check("FROM flights" in inspector.get_view_definition("late"), True)
check((inspector.has_table("flights"), inspector.has_table("nope")), (True, False))
check(
    [(c["name"], str(c["type"]), c["nullable"], c["comment"]) for c in inspector.get_columns("airports")][:3],
    [("iata", "VARCHAR(4)", False, None), ("state", "TEXT", False, "Two letters"), ("height", "NUMERIC(6, 1)", True, None)],
)
check(inspector.get_pk_constraint("airports")["constrained_columns"], ["iata"])
check(inspector.get_table_comment("airports")["text"], "Where flights start")
check(inspector.get_indexes("airports"), [])

# The join condition comes from the reflected foreign key.
metadata = sa.MetaData()
metadata.reflect(engine, views=True)
flights, airports = metadata.tables["flights"], metadata.tables["airports"]
query = (
    sa.select(airports.c.state, sa.func.avg(flights.c.delay))
    .select_from(flights.join(airports))
    .group_by(airports.c.state)
    .order_by(airports.c.state)
)
with engine.begin() as conn:
    check([tuple(row) for row in conn.execute(query)], [("S0", 49), ("S1", 50)])
    last = conn.execute(query.prefix_with("ONLINE")).all()[-1]
    check((last[0], last[1], last[-1]), ("S1", 50, "exact"))

    made = sa.Table("made", metadata, sa.Column("a", sa.Integer, unique=True), sa.Column("b", sa.Integer), sa.CheckConstraint("b > 0"))
    made.create(conn)
    conn.execute(made.insert(), [{"a": 1, "b": 1}, {"a": 2, "b": 1}])
    check(conn.scalar(sa.select(sa.func.sum(made.c.a))), 3)
    check([u["column_names"] for u in sa.inspect(conn).get_unique_constraints("made")], [["a"]])
    check([c["sqltext"] for c in sa.inspect(conn).get_check_constraints("made")], ["b > 0"])
    made.drop(conn)

print("ok")
