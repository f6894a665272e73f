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
    for (const auto& [type, value] : {std::pair("int", "7"), std::pair("string", "'7'")}) {
        BOOST_TEST_INFO_SCOPE(type);
        ShopFixture live;
        live.migrate(onlyTable(fmt::format("v: {}? @explicit\nold: int? @explicit", type)));
        live.sql("INSERT INTO t (v) VALUES (NULL)");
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

BOOST_AUTO_TEST_CASE(a_null_is_a_null_to_every_statement_until_the_swap_that_fills_it) {
    migrate(onlyTable("v: string? @explicit  n: int? @explicit"));
    sql("INSERT INTO t (id, v) VALUES (1, 'real'), (2, NULL), (3, 'other')");
    const std::string values = "SELECT v FROM t ORDER BY id";
    whileColumnExists("t", "n", [&] {
        sql("INSERT INTO t (id, v) VALUES (1, NULL) ON DUPLICATE KEY UPDATE v = COALESCE(VALUES(v), v)");
        sql("INSERT INTO t (id) SELECT 1 ON DUPLICATE KEY UPDATE n = 1");
        sql("UPDATE t SET v = 'other' WHERE id = 3");
        sql("INSERT INTO t (id, v) VALUES (3, NULL) ON DUPLICATE KEY UPDATE v = VALUES(v)");
        BOOST_TEST(text(values) == "real; NULL; NULL");
    });
    const auto report = migrate(onlyTable("v: string @explicit  m: int? @explicit @rename(n)"));
    removeHooks();
    BOOST_TEST(lossesOf(report) == "t.v filled 2");
    BOOST_TEST((report.tables.at(0).mode == TableImpact::Mode::Online));
    BOOST_TEST(report.tables.at(0).rows.value_or(0) == 3U);
    BOOST_TEST(text(values) == "real; -; -");
    rollback();
    BOOST_TEST(text(values) == "real; NULL; NULL");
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
