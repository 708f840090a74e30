import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.*;

public class Jdbc {
    static void check(Object got, Object want) {
        if (!String.valueOf(got).equals(String.valueOf(want))) throw new AssertionError("got " + got + ", want " + want);
    }

    static List<String> rows(ResultSet rs, String... columns) throws SQLException {
        var rows = new ArrayList<String>();
        while (rs.next()) {
            var row = new StringJoiner(" ");
            for (var column : columns) row.add(rs.getString(column));
            rows.add(row.toString());
        }
        return rows;
    }

    static void catalogs(DatabaseMetaData m) throws SQLException {
        check(m.getDatabaseMajorVersion(), 15);
        check(rows(m.getSchemas(), "TABLE_SCHEM"), "[information_schema, pg_catalog, public]");
        check(rows(m.getCatalogs(), "TABLE_CAT"), "[oagsrv]");
        check(rows(m.getTables(null, "public", "%", new String[] {"TABLE", "VIEW"}), "TABLE_NAME", "TABLE_TYPE", "REMARKS"),
            "[airports TABLE Where flights start, flights TABLE null, scratch TABLE null, late VIEW null]");
        check(rows(m.getColumns(null, "public", "airports", "%"), "COLUMN_NAME", "TYPE_NAME", "COLUMN_SIZE", "IS_NULLABLE", "REMARKS"),
            "[iata varchar 4 NO null, state text 2147483647 NO Two letters, height numeric 6 YES null, opened timestamptz 35 YES null]");
        check(rows(m.getPrimaryKeys(null, "public", "airports"), "COLUMN_NAME", "KEY_SEQ", "PK_NAME"), "[iata 1 airports_pkey]");
        check(rows(m.getImportedKeys(null, "public", "flights"), "FKCOLUMN_NAME", "PKTABLE_NAME", "PKCOLUMN_NAME"), "[origin airports iata]");
        check(rows(m.getExportedKeys(null, "public", "airports"), "FKTABLE_NAME"), "[flights]");
        check(rows(m.getIndexInfo(null, "public", "airports", false, true), "INDEX_NAME", "COLUMN_NAME"), "[airports_pkey iata]");
        check(rows(m.getTypeInfo(), "TYPE_NAME", "DATA_TYPE").containsAll(List.of("int4 4", "numeric 2", "_text 2003")), true);
        check(rows(m.getFunctions(null, "pg_catalog", "sqrt"), "FUNCTION_NAME"), "[sqrt, sqrt]");
        check(m.getSQLKeywords().contains("ilike"), true);
    }

    static void resultMetadata(Connection c) throws SQLException {
        var m = c.createStatement().executeQuery("SELECT iata AS code, height, 1 + 1 FROM airports").getMetaData();
        check(List.of(m.getColumnLabel(1), m.getTableName(1), m.getColumnTypeName(1), m.isNullable(1)), "[code, airports, varchar, 0]");
        check(List.of(m.getPrecision(2), m.getScale(2), m.isNullable(2), m.getColumnType(3)), List.of(6, 1, 1, Types.INTEGER));
    }

    // From the sixth execution on, the driver names the statement and asks for binary results.
    static void prepared(Connection c) throws SQLException {
        var opened = OffsetDateTime.parse("2001-01-01T00:00Z");
        var p = c.prepareStatement("SELECT height, opened, opened::date, height::float8, ?::int8 FROM airports WHERE iata = ? AND opened = ? AND height >= ? AND state = ANY (?)");
        for (int i = 0; i < 10; i++) {
            p.setInt(1, i);
            p.setString(2, "A" + i);
            p.setObject(3, opened);
            p.setBigDecimal(4, BigDecimal.ZERO);
            p.setArray(5, c.createArrayOf("text", new String[] {"S0", "S1"}));
            var rs = p.executeQuery();
            check(rs.next(), true);
            check(List.of(rs.getBigDecimal(1), rs.getObject(2, OffsetDateTime.class), rs.getDate(3), rs.getDouble(4), rs.getLong(5)),
                List.of(i * 1.5, opened, "2001-01-01", i * 1.5, i));
        }
        var insert = c.prepareStatement("INSERT INTO scratch VALUES (?, ?)");
        for (int i = 0; i < 10; i++) {
            insert.setInt(1, i);
            insert.setString(2, null);
            insert.addBatch();
        }
        check(Arrays.stream(insert.executeBatch()).sum(), 10);
    }

    static void streaming(Connection c) throws SQLException {
        c.setAutoCommit(false);
        try (var s = c.createStatement()) {
            s.setFetchSize(1);
            var rs = s.executeQuery(System.getenv("ENDLESS"));
            for (int report = 1; report <= 2; report++) {
                check(rs.next(), true);
                check(rs.getInt("_report") >= report && rs.getString("_status").equals("running"), true);
            }
        }
        c.commit();
        c.setAutoCommit(true);
    }

    // The driver buffers every row here, so a second connection watches for the first report.
    static void cancel(Connection c, Connection watcher) throws Exception {
        var s = c.createStatement();
        var canceller = new Thread(() -> {
            try {
                while (!watcher.createStatement().executeQuery("SELECT FROM oagsrv_queries WHERE progress > 0").next()) Thread.sleep(20);
                s.cancel();
            } catch (Exception e) {
                e.printStackTrace();
                System.exit(1);
            }
        });
        canceller.start();
        var statuses = rows(s.executeQuery(System.getenv("ENDLESS")), "_status");
        canceller.join();
        check(statuses.get(statuses.size() - 1), "cancelled");

        s.setQueryTimeout(1);
        try {
            s.execute("SELECT pg_sleep(600)");
            check("an answer", "an error");
        } catch (SQLException e) {
            check(e.getSQLState(), "57014");
        }
    }

    public static void main(String[] args) throws Exception {
        var url = "jdbc:postgresql://127.0.0.1:" + System.getenv("PGPORT") + "/oagsrv?user=admin";
        try (var c = DriverManager.getConnection(url); var watcher = DriverManager.getConnection(url)) {
            check(c.isValid(60), true);
            catalogs(c.getMetaData());
            resultMetadata(c);
            prepared(c);
            cancel(c, watcher);
            streaming(c);
        }
        System.out.println("ok");
    }
}
