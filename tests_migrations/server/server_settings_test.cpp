#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"

// Remold on a server whose every setting is another than the usual one, as a host or an administrator may choose.
namespace remold::testing {
namespace {

const sql::Address& unusualServer() {
    // Each vendor passes over the `loose` options that it lacks.
    static const OwnServer server(
        {"--lower-case-table-names=1", "--autocommit=0", "--completion-type=CHAIN",
         "--transaction-isolation=READ-COMMITTED", "--default-time-zone=+05:30", "--default-storage-engine=MyISAM",
         "--default-week-format=3", "--div-precision-increment=0", "--explicit-defaults-for-timestamp=0",
         "--group-concat-max-len=4", "--lc-time-names=de_DE", "--max-join-size=1",
         "--sql-mode=ANSI,NO_BACKSLASH_ESCAPES", "--loose-max-execution-time=1", "--loose-gtid-mode=ON",
         "--loose-enforce-gtid-consistency=ON", "--loose-sql-generate-invisible-primary-key=ON"});
    // These have no option.
    static const bool set = [] {
        sql::Connection(server.address())
            .execute(
                "SET GLOBAL sql_safe_updates = ON, GLOBAL sql_select_limit = 1, GLOBAL sql_auto_is_null = ON, "
                "GLOBAL sql_quote_show_create = OFF, GLOBAL foreign_key_checks = OFF");
        return true;
    }();
    BOOST_REQUIRE(set);
    return server.address();
}

struct UnusualFixture : ShopFixture {
    UnusualFixture() : ShopFixture(unusualServer()) {}
};

BOOST_FIXTURE_TEST_SUITE(server_settings, UnusualFixture)

BOOST_AUTO_TEST_CASE(a_migration_gives_what_it_gives_on_a_usual_server) {
    ShopFixture usual;
    usual.stock(30);
    stock(30);
    const auto before = everything();
    if (onMySql()) sql("SET GLOBAL sql_require_primary_key = ON");
    BOOST_TEST(lossesOf(plan(new_shop)) == lossesOf(usual.plan(new_shop)));
    BOOST_TEST(lossesOf(migrate(new_shop)) == lossesOf(usual.migrate(new_shop)));
    BOOST_TEST(firstDifference(everything(), usual.everything()) == "");
    BOOST_TEST(remold({"status"}).exit_code == 0);
    rollback();
    BOOST_TEST(firstDifference(everything(), before) == "");
    if (onMySql()) sql("SET GLOBAL sql_require_primary_key = OFF");
}

BOOST_AUTO_TEST_CASE(formulas_give_the_usual_values) {
    const TestDatabase usual;
    for (const auto* formula : {"MONTHNAME('2020-03-01') + DAYNAME('2020-03-01')", "DATE_FORMAT('2020-03-01', '%b %a')",
                                "1 / 3", "'a\\\\b'", "UNIX_TIMESTAMP('2020-03-01')"}) {
        BOOST_TEST(database.eval(formula) == usual.open().eval(formula), formula);
    }
}

BOOST_AUTO_TEST_CASE(names_with_capitals_work_where_the_server_lowers_them) {
    const auto schema = [](std::string_view type) {
        return fmt::format("table Buyers {{}}  table Orders {{ n: {}? @explicit  buyer: ref(Buyers)? }}", type);
    };
    migrate(schema("string"));
    database.query("Orders").insert({{"n", "7"}});
    BOOST_TEST(remold({"status"}).exit_code == 0);
    migrate(schema("int"));
    BOOST_TEST(database.query("Orders").value<int>("n") == 7);
    BOOST_TEST(plan(schema("int")).changes.empty());
    rollback();
    BOOST_TEST(database.query("Orders").value<std::string>("n") == "7");
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(a_timestamp_gains_no_update_rule) {
    migrate("table t @plain { id: int  n: int?  born: datetime  @key(id) }");
    sql("INSERT INTO t VALUES (1, 1, '2001-02-03 04:05:06')");
    migrate("table t @plain { id: int  n: int?  born: sql('timestamp') @convert(born)  @key(id) }");
    sql("UPDATE t SET n = 2");
    BOOST_TEST(text("SELECT born FROM t") == "2001-02-03 04:05:06");
    BOOST_TEST(remold({"status"}).exit_code == 0);
}

BOOST_AUTO_TEST_CASE(a_key_that_the_server_generates_is_no_drift) {
    migrate("table tags @plain { post: int  tag: int }");
    BOOST_TEST(remold({"status"}).exit_code == 0);
    sql("INSERT INTO tags VALUES (1, 2)");
    migrate("table tags @plain { post: int  tag: string }");
    BOOST_TEST(text("SELECT * FROM tags") == "1, 2");
    BOOST_TEST(remold({"status"}).exit_code == 0);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
