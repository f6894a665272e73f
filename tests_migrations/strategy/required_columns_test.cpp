#include <boost/test/unit_test.hpp>

#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"

// A column that becomes required while the application writes.
namespace remold::testing {
namespace {

std::string onlyTable(const std::string& properties) {
    return "table t {\n" + properties + "\n}";
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(required_columns, ShopFixture)

BOOST_AUTO_TEST_CASE(a_null_written_meanwhile_is_filled_and_restored) {
    migrate(onlyTable("v: int? @explicit\nold: int? @explicit"));
    sql("INSERT INTO t (v) VALUES (NULL)");
    whileColumnExists("t", "old", [&] { sql("INSERT INTO t (v) VALUES (NULL)"); });
    const auto report = migrate(onlyTable("v: int @explicit @default(7)"));
    removeHooks();
    BOOST_TEST(lossesOf(report) == "t.v filled " + text("SELECT COUNT(*) FROM t"));
    BOOST_TEST(text("SELECT DISTINCT v FROM t") == "7");
    rollback();
    BOOST_TEST(text("SELECT DISTINCT v FROM t") == "NULL");
}

BOOST_AUTO_TEST_CASE(a_column_with_a_default_to_come_can_be_left_out_at_every_moment) {
    for (const bool large : {false, true}) {
        for (const auto& [type, value] : {std::pair("int", "7"), std::pair("string", "'7'")}) {
            BOOST_TEST_INFO_SCOPE(type << (large ? ", large" : ""));
            ShopFixture live;
            live.migrate(onlyTable(fmt::format("v: {}? @explicit\nold: int? @explicit", type)));
            live.sql("INSERT INTO t (v) VALUES (NULL)");
            if (large) live.seemLarge("t");
            live.whileColumnExists("t", "old", [&] {
                live.sql("INSERT INTO t (old) SELECT NULL");
                live.sql("INSERT INTO t (v) VALUES (DEFAULT)");
            });
            const auto report = live.migrate(onlyTable(fmt::format("v: {} @explicit @default({})", type, value)));
            live.removeHooks();
            BOOST_TEST(lossesOf(report) == "t.v filled " + live.text("SELECT COUNT(*) FROM t"));
            BOOST_TEST(live.text("SELECT DISTINCT v FROM t") == "7");
            live.rollback();
            BOOST_TEST(live.text("SELECT DISTINCT v FROM t") == "NULL");
        }
    }
}

BOOST_AUTO_TEST_CASE(a_null_is_a_null_to_every_statement_until_the_swap_that_fills_it) {
    for (const std::string_view size : {"tiny", "small", "large"}) {
        BOOST_TEST_INFO_SCOPE(size);
        ShopFixture live;
        live.migrate(onlyTable("v: string? @explicit  n: int? @explicit"));
        live.sql("INSERT INTO t (id, v) VALUES (1, 'real'), (2, NULL), (3, 'other')");
        if (size != "tiny")
            live.sql(
                fmt::format("INSERT INTO t (v) VALUES {}", fmt::join(std::vector<std::string>(997, "('x')"), ", ")));
        if (size == "large") live.seemLarge("t");
        const std::string values = "SELECT v FROM t WHERE id <= 3 ORDER BY id";
        live.whileColumnExists("t", "n", [&] {
            live.sql("INSERT INTO t (id, v) VALUES (1, NULL) ON DUPLICATE KEY UPDATE v = COALESCE(VALUES(v), v)");
            live.sql("INSERT INTO t (id) SELECT 1 ON DUPLICATE KEY UPDATE n = 1");
            live.sql("UPDATE t SET v = 'other' WHERE id = 3");
            live.sql("INSERT INTO t (id, v) VALUES (3, NULL) ON DUPLICATE KEY UPDATE v = VALUES(v)");
            BOOST_TEST(live.text(values) == "real; NULL; NULL");
        });
        const auto report = live.migrate(onlyTable("v: string @explicit  m: int? @explicit @rename(n)"));
        live.removeHooks();
        BOOST_TEST(lossesOf(report) == "t.v filled 2");
        BOOST_TEST((report.tables.at(0).mode == TableImpact::Mode::Online));
        BOOST_TEST(report.tables.at(0).rows.value_or(0) == (size == "tiny" ? 3U : 1'000U));
        BOOST_TEST(live.statements("CREATE TRIGGER").empty() == (size == "tiny"));
        BOOST_TEST(live.text(values) == "real; -; -");
        live.rollback();
        BOOST_TEST(live.text(values) == "real; NULL; NULL");
    }
}

BOOST_AUTO_TEST_CASE(a_swap_that_has_to_give_way_takes_its_fills_back,
                     *needs("LOCK TABLES that leaves out related tables",
                            [](const sql::Dialect&) { return !onMySql(); })) {
    migrate(onlyTable("v: int? @explicit"));
    sql("INSERT INTO t (id) VALUES (1), (2)");
    // The swap does not lock a table in another database, so only its ALTER meets this transaction.
    MigrationFixture other;
    other.sql(fmt::format("CREATE TABLE child (t_id INT UNSIGNED, FOREIGN KEY (t_id) REFERENCES `{}`.t (id))",
                          db.address().database));
    other.sql("START TRANSACTION");
    other.sql("INSERT INTO child VALUES (NULL)");
    whenWaiting([&](const std::string&) {
        BOOST_TEST(!statements("UPDATE `t`").empty());
        sql("UPDATE t SET id = 3 WHERE id = 2");
        sql("UPDATE t SET v = COALESCE(v, 55) WHERE id = 1");
        other.sql("ROLLBACK");
    });
    BOOST_TEST(lossesOf(migrate(onlyTable("v: int @explicit"))) == "t.v filled 1");
    rollback();
    BOOST_TEST(text("SELECT id, v FROM t") == "1, 55; 3, NULL");
}

BOOST_AUTO_TEST_CASE(a_table_that_has_grown_since_its_run_began_is_not_filled_under_the_lock) {
    migrate(onlyTable("v: int? @explicit"));
    sql("INSERT INTO t (v) VALUES (NULL)");
    interrupt(onlyTable("v: int @explicit"), "INSERT INTO _remold_runs");
    for (int i = 0; i < 10; ++i) sql("INSERT INTO t (v) SELECT v FROM t");
    BOOST_TEST(lossesOf(migrate(onlyTable("v: int @explicit"))) == "t.v filled 1024");
    CHECK_CONTAINS(logged(LogEntry::Kind::Notice), "its table has grown, so it is undone first");
    BOOST_TEST(!statements("CREATE TRIGGER").empty());
}

BOOST_AUTO_TEST_CASE(a_json_column_loses_its_formula_and_its_nulls_at_once) {
    migrate(onlyTable("doc: json? @explicit @computed(PARSE_JSON(title))"));
    sql("INSERT INTO t (id) VALUES (1)");
    BOOST_TEST(lossesOf(migrate(onlyTable(R"(doc: json @explicit @default(PARSE_JSON('"none"')))"))) ==
               "t.doc filled 1");
    BOOST_TEST(text("SELECT doc FROM t") == R"("none")");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
