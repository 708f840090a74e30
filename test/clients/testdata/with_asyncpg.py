import asyncio
import datetime
import decimal
import os

import asyncpg


async def main():
    async with asyncpg.create_pool(min_size=1, max_size=1) as pool:
        # An array type makes the driver look it up in the catalogs.
        row = await pool.fetchrow(
            "SELECT height, opened, $1::int[] FROM airports WHERE iata = ANY ($2) AND height > $3",
            [1, None], ["A1", "A3"], decimal.Decimal("2.5"),
        )
        opened = datetime.datetime(2001, 1, 1, tzinfo=datetime.timezone.utc)
        assert tuple(row) == (decimal.Decimal("4.5"), opened, [1, None]), row

        await pool.executemany("INSERT INTO scratch VALUES ($1, $2)", [(i, "many") for i in range(10)])
        await pool.copy_records_to_table("scratch", records=[(10, "copied"), (11, None)])
        assert await pool.fetchval("SELECT count(label) FROM scratch") == 11

        async with pool.acquire() as conn:
            await conn.execute("SET online.confidence = 0.99")
            async with conn.transaction():
                cursor = await conn.cursor(os.environ["ENDLESS"])
                first, second = await cursor.fetch(2)
                assert first["_report"] < second["_report"] and second["_status"] == "running", (first, second)
        # Going back to the pool resets the connection.
        assert await pool.fetchval("SHOW online.confidence") == "0.95"
    print("ok")


asyncio.run(main())
