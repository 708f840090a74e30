import pandas as pd
import sqlalchemy

engine = sqlalchemy.create_engine("postgresql+psycopg2://")
frame = pd.DataFrame({
    "n": [1, 2, 3],
    "Share %": [0.5, None, -1e300],
    "label": ["é", None, "it's"],
    "flag": [True, False, True],
    "day": pd.to_datetime(["2024-02-29 10:00", None, "1999-12-31 00:00"]),
    "instant": pd.to_datetime(["2024-01-01", "2024-06-01", "2024-12-01"], utc=True),
})

frame.to_sql("frame", engine)
pd.testing.assert_frame_equal(pd.read_sql("frame", engine, index_col="index").sort_index().rename_axis(None), frame)
frame.to_sql("frame", engine, if_exists="append", method="multi")
assert pd.read_sql("SELECT sum(n) AS n FROM frame WHERE flag = %(flag)s", engine, params={"flag": True}).n[0] == 8
frame.to_sql("frame", engine, if_exists="replace", index=False)
assert sum(len(chunk) for chunk in pd.read_sql_query("TABLE frame", engine, chunksize=2)) == 3

frame.to_sql("frame", engine, schema="marts")
assert list(pd.read_sql_table("frame", engine, schema="marts").sort_values("n").label) == ["é", None, "it's"]
assert sorted(pd.read_sql_table("sale", engine).amount) == [5.5, 20, 99.95]
print("ok")
