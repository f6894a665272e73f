#include <boost/test/unit_test.hpp>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "query/src/local/local_server.hpp"
#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/test_server.hpp"
#include "tests_support/wait_until.hpp"

// The faster ways that a large table gets. Each has to give what the way for a small one does.
namespace remold::testing {
namespace {

const std::string before = R"(table t {
    sku: string @explicit @length(20) @index
    note: string? @explicit
    color: string? @explicit
    qty: int @explicit
    weight: int?
})";

/// Nothing in it calls for a copy.
const std::string two_changes = R"(table t {
    sku: string @explicit @length(20) @unique
    note: string @explicit
    color: int? @explicit
    qty: int @explicit
    weight: int?
})";

const std::string four_changes = R"(table t {
    sku: string @explicit @length(20) @unique
    note: string @explicit
    color: int? @explicit
    qty: int @explicit @tiny @unsigned
    weight: int? @explicit
})";

const std::string no_rebuild = "only MariaDB gets one early rebuild that makes room for shadow columns";
const std::string no_copy = "only MariaDB gets an offline copy in the place of shadow columns";

bool copied(const MigrationFixture& fixture) {
    return !fixture.statements("INSERT INTO `_remold_copy_").empty();
}

struct LargeFixture : ShopFixture {
    explicit LargeFixture(bool large = true) {
        migrate(before);
        sql("INSERT INTO t (id, sku, note, color, qty, _data) "
            "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 6) "
            "SELECT n, CONCAT('S', n), ELT(n % 3 + 1, 'fine', NULL, '-'), ELT(n, 'black', ' 007', NULL, 0, 5, 'red'), "
            "n * 60, JSON_OBJECT('title', 'thing', 'weight', JSON_EXTRACT(ELT(n, 1, '\"2\"', 'null', 0, 5, 1.5), '$')) "
            "FROM numbers");
        sql("INSERT INTO t (id, sku, qty) VALUES (50, 'gone', 0)");
        sql("DELETE FROM t WHERE id = 50");
        if (large) seemLarge("t");
    }

    /// Values that start and stop being lost, and a row that comes, goes and moves. False if the swap is over.
    bool write() {
        if (text("SHOW COLUMNS FROM t WHERE Field = 'color' AND Type = 'text'").empty()) return false;
        sql("UPDATE t SET color = '1', note = 'written', _data = JSON_SET(_data, '$.weight', 'heavy') WHERE id = 1");
        sql("UPDATE t SET color = 'teal', note = NULL, qty = -1 WHERE id = 5");
        sql("UPDATE t SET color = '0', _data = JSON_SET(_data, '$.weight', 0) WHERE id = 6");
        sql("UPDATE t SET id = 12 WHERE id = 2");
        sql("DELETE FROM t WHERE id = 4");
        sql("INSERT INTO t (sku, color, qty) VALUES ('new', '1.5', 300)");
        sql("INSERT INTO t (id, sku, qty) SELECT 30, 'selected', 1");
        sql("UPDATE t SET note = DEFAULT WHERE id = 3");
        return true;
    }

    std::size_t count(std::string_view part) const {
        return static_cast<std::size_t>(std::ranges::count_if(
            statements(), [&](const std::string& statement) { return statement.find(part) != std::string::npos; }));
    }

    /// With the kept values, but not the number of the run that has kept them.
    std::string outcome() {
        auto kept = nlohmann::json::parse(remold({"losses", "--json"}).out);
        for (auto& value : kept) BOOST_TEST(value.erase("migration") == 1U);
        return everything() + kept.dump(1);
    }
};

/// What a small table gives.
struct Usual {
    Usual(const std::string& schema, bool written) {
        LargeFixture table(false);
        if (written) table.write();
        original = table.everything();
        table.migrate(schema);
        converted = table.outcome();
    }

    std::string original;
    std::string converted;
};

enum class Way : std::uint8_t { Online, ByCopy, OfflineInPlace };

/// Kills the migration at each point and writes; then it is resumed and rolled back, or else undone.
void checkCrashes(const std::string& schema, Way way, int first, int at_least) {
    const Usual written(schema, true);
    const Usual unwritten(schema, false);
    for (const bool resumes : {true, false}) {
        forEachPoint(resumes ? first : first + 5, at_least, [&](int point) {
            LargeFixture table;
            table.options.offline = way != Way::Online;
            const auto death = table.dieAt(
                point, [&] { table.migrate(schema); }, "INSERT INTO _remold_runs");
            if (!death) return false;
            BOOST_TEST_INFO_SCOPE(*death);
            // Offline, only a copy notices a write, and only until the swap.
            const bool writes =
                way == Way::Online || (way == Way::ByCopy && table.text("SELECT swapping FROM _remold_state") == "0");
            const auto& usual = writes && table.write() ? written : unwritten;
            if (resumes) {
                table.migrate(schema);
                BOOST_TEST(firstDifference(table.outcome(), usual.converted) == "");
            }
            table.rollback();
            BOOST_TEST(firstDifference(table.everything(), usual.original) == "");
            return true;
        });
    }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(large_tables)

BOOST_FIXTURE_TEST_CASE(one_rebuild_makes_room_before_any_row_is_converted, LargeFixture,
                        *expectedToFailOnMySql(no_rebuild)) {
    after("ALTER TABLE `t` FORCE", [&] {
        BOOST_TEST(text("SELECT DISTINCT new__color, LENGTH(new___data) FROM t") == "0, 18");
        write();
    });
    options.jobs = 1;
    migrate(four_changes);
    BOOST_TEST(count("MODIFY COLUMN") + count("FORCE,") == 1U);
    BOOST_TEST(logged(LogEntry::Kind::Notice) == "");
    BOOST_TEST(firstDifference(outcome(), Usual(four_changes, true).converted) == "");
}

BOOST_FIXTURE_TEST_CASE(offline_a_violation_after_the_rebuild_puts_the_nulls_back, LargeFixture) {
    const auto original = everything();
    after("ALTER TABLE `t` MODIFY COLUMN `note`", [&] {
        BOOST_TEST(text("SELECT note FROM t WHERE id = 1") == "-");
        sql("INSERT INTO t (id, sku, note, qty) VALUES (20, 'S1', '-', 0)");
    });
    options.jobs = 1;
    options.offline = true;
    BOOST_TEST(violationsOf(refusal(two_changes)) == "t.sku unique 2");
    sql("DELETE FROM t WHERE id = 20");
    BOOST_TEST(firstDifference(everything(), original) == "");
}

BOOST_FIXTURE_TEST_CASE(what_was_kept_early_is_forgotten_when_the_row_is_written, ShopFixture,
                        *expectedToFailOnMySql(no_rebuild)) {
    migrate("table t { n: string?  note: string? @explicit }");
    sql("INSERT INTO t (id, note) VALUES (1, 'a'), (2, 'b'), (3, 'c')");
    seemLarge("t");
    after("_remold_steps VALUES (2, '0.keep', true", [&] {
        sql(R"(UPDATE t SET _data = '{"n": "0"}' WHERE id = 1)");
        sql("DELETE FROM t WHERE id = 2");
    });
    BOOST_TEST(lossesOf(migrate("table t { n: int  note: string @explicit }")) == "t.n filled 1");
    rollback();
    BOOST_TEST(text("SELECT id, _data FROM t") == R"(1, {"n": "0"}; 3, NULL)");
}

BOOST_FIXTURE_TEST_CASE(a_column_can_be_left_out_until_the_swap_that_requires_it, ShopFixture) {
    migrate("table t { n: string? @explicit  count: int? @explicit  code: string? @explicit @length(3) }");
    sql("INSERT INTO t VALUES (1, NULL, NULL, '1', 2, NULL)");
    seemLarge("t");
    after("'0.convert', true", [&] { sql("INSERT INTO t (id) SELECT 2"); });
    BOOST_TEST(
        lossesOf(migrate("table t { n: int? @explicit  count: int @explicit  code: string @explicit @length(3) }")) ==
        "t.count filled 1; t.code filled 2");
    rollback();
    BOOST_TEST(text("SELECT n, count, code FROM t") == "1, 2, NULL; NULL, NULL, NULL");
}

BOOST_FIXTURE_TEST_CASE(offline_a_copy_replaces_the_table_and_its_counter_goes_on, LargeFixture,
                        *expectedToFailOnMySql(no_copy)) {
    CHECK_CONTAINS(plan(four_changes).text(), "it is rebuilt first, which takes about as much free disk");
    options.offline = true;
    CHECK_CONTAINS(plan(four_changes).text(), "a converted copy replaces it");
    BOOST_TEST(migrate(four_changes).tables.at(0).rows.value_or(0) == 6U);
    BOOST_TEST(copied(*this));
    BOOST_TEST(firstDifference(outcome(), Usual(four_changes, false).converted) == "");
    BOOST_TEST(database.query("t").insert({{"sku", "next"}, {"note", "n"}, {"qty", 1}}) == 51U);
}

BOOST_FIXTURE_TEST_CASE(a_copy_has_what_only_other_tools_write, ShopFixture, *expectedToFailOnMySql(no_copy)) {
    sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, ratio DOUBLE, state ENUM('a', 'b'), day DATE, "
        "seen TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP, bits BIT(3), name CHAR(4) CHARSET latin1, "
        "twice INT AS (bits * 2), KEY by_day (day)) COMMENT 'kept'");
    sqlInMode(
        "ALLOW_INVALID_DATES,NO_AUTO_VALUE_ON_ZERO",
        "INSERT INTO t (id, ratio, state, day, seen, bits, name) VALUES "
        "(0, -1.2345678901234567e-15, 'z', '2020-02-30', 0, 5, x'81e9'), (1, NULL, 'b', 0, '2001-02-03', NULL, '')");
    auto schema = remold({"pull"}).out;
    migrate(schema);
    seemLarge("t");
    const auto original = everything();
    const std::string others = "SELECT id, state + 0, day, seen, bits + 0, HEX(name), twice FROM t ORDER BY id";
    const auto values = text(others);

    options.offline = true;
    migrate(schema.replace(schema.find("float"), std::string_view("float").size(), "string"));
    BOOST_TEST(copied(*this));
    BOOST_TEST(text(others) == values);
    BOOST_TEST(text("SELECT ratio FROM t ORDER BY id") == "-0.0000000000000012345678901234568; NULL");
    BOOST_TEST(remold({"status"}).exit_code == 0);
    rollback();
    BOOST_TEST(firstDifference(everything(), original) == "");
}

BOOST_AUTO_TEST_CASE(a_table_is_not_copied_where_that_would_leave_something_behind) {
    for (const auto* tie : {
             "CREATE TABLE child (t_id INT UNSIGNED, FOREIGN KEY (t_id) REFERENCES t (id))",
             "CREATE TRIGGER own BEFORE INSERT ON t FOR EACH ROW SET NEW.sku = UPPER(NEW.sku)",
             "ALTER TABLE t DROP INDEX ix_sku, ADD INDEX ix_sku (sku) COMMENT 'for the shop'",
         }) {
        BOOST_TEST_INFO_SCOPE(tie);
        LargeFixture table;
        table.sql(tie);
        table.options.offline = true;
        table.migrate(four_changes);
        BOOST_TEST(!copied(table));
    }
}

BOOST_FIXTURE_TEST_CASE(nor_where_a_key_from_another_database_or_a_new_one_refers_to_it, LargeFixture,
                        *expectedToFailOnMySql(no_copy)) {
    options.offline = true;
    const auto copies = [&](const std::string& schema) {
        return std::ranges::any_of(plan(schema).statements, [](const std::string& line) {
            return line.find("_remold_copy_") != std::string::npos;
        });
    };
    BOOST_TEST(copies(four_changes));
    BOOST_TEST(!copies(four_changes + " table parts { whole: ref(t) }"));
    MigrationFixture other;
    other.sql(fmt::format("CREATE TABLE child (t_id INT UNSIGNED, FOREIGN KEY (t_id) REFERENCES `{}`.t (id))",
                          db.address().database));
    BOOST_TEST(!copies(four_changes));
}

BOOST_FIXTURE_TEST_CASE(nor_where_a_rollback_would_find_no_room_for_its_shadows, ShopFixture) {
    const auto wide = [](std::string_view type) {
        std::string properties;
        for (int i = 0; i < 120; ++i) properties += fmt::format("c{}: {} @explicit\n", i, type);
        return "table t {" + properties + "}";
    };
    migrate(wide("string?"));
    sql(fmt::format("INSERT INTO t VALUES (1, NULL, NULL, {})",
                    fmt::join(std::vector<std::string>(120, "REPEAT('x', 40)"), ", ")));
    seemLarge("t");
    const auto original = everything();
    options.offline = true;
    CHECK_CONTAINS(errorOf([&] { migrate(wide("string? @length(100)")); }), "Row size too large");
    BOOST_TEST(firstDifference(everything(), original) == "");
}

BOOST_FIXTURE_TEST_CASE(a_write_that_the_copy_lacks_undoes_the_run, LargeFixture, *expectedToFailOnMySql(no_copy)) {
    options.offline = true;
    after("LOCK TABLES _remold_state", [&] { write(); });
    CHECK_CONTAINS(errorOf([&] { migrate(four_changes); }), "table 't' was written to during this --offline migration");
    BOOST_TEST(lastState() == "undone");
    BOOST_TEST(firstDifference(everything(), Usual(four_changes, true).original) == "");
}

BOOST_FIXTURE_TEST_CASE(so_does_one_in_the_second_of_the_last_write_before_the_run, LargeFixture,
                        *expectedToFailOnMySql(no_copy)) {
    options.offline = true;
    sql("DO SLEEP(1 - MICROSECOND(SYSDATE(6)) / 1e6)");
    sql("UPDATE t SET qty = 1 WHERE id = 1");
    after("'0.convert', true", [&] { sql("UPDATE t SET qty = 2 WHERE id = 1"); });
    CHECK_CONTAINS(errorOf([&] { migrate(four_changes); }), "was written to during this --offline migration");
    BOOST_TEST(text("SELECT qty FROM t WHERE id = 1") == "2");
}

BOOST_AUTO_TEST_CASE(a_copy_starts_over_after_a_write_that_a_restarted_server_has_forgotten,
                     *expectedToFailOnMySql(no_copy)) {
    const TemporaryFolder home;
    std::optional<sql::LocalServer> server(home.path());
    ShopFixture table;
    const auto connect = [&] {
        table.db.connection() = sql::Connection(server->address());
        table.database = Database::open(server->address().url());
    };
    connect();
    table.migrate("table t { n: string? @explicit }");
    table.sql("INSERT INTO t (n) VALUES ('one')");
    table.seemLarge("t");
    table.options.offline = true;
    const std::string shorter = "table t { n: string? @explicit @length(2) }";
    table.interrupt(shorter, "'0.convert', true");
    BOOST_TEST(copied(table));

    table.sql("INSERT INTO t (n) VALUES ('two')");
    // The server tells its start only to the second.
    waitUntil([&] { return table.text("SHOW GLOBAL STATUS LIKE 'Uptime'") != "Uptime, 0"; });
    server.reset();
    server.emplace(home.path());
    connect();
    table.migrate(shorter);
    BOOST_TEST(table.text("SELECT n FROM t") == "on; tw");
}

BOOST_AUTO_TEST_CASE(a_rebuild_survives_crashes_and_writes) {
    checkCrashes(four_changes, Way::Online, 2, 70);
}

BOOST_AUTO_TEST_CASE(a_copy_survives_crashes_and_writes, *expectedToFailOnMySql(no_copy)) {
    {
        LargeFixture table;
        table.options.offline = true;
        table.migrate(four_changes);
        BOOST_TEST_REQUIRE(copied(table));
    }
    checkCrashes(four_changes, Way::ByCopy, 3, 40);
}

BOOST_AUTO_TEST_CASE(filling_in_place_survives_crashes) {
    checkCrashes(two_changes, Way::OfflineInPlace, 1, 40);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
