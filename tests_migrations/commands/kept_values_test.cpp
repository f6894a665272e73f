#include <boost/test/unit_test.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

std::string tableOf(const std::string& properties) {
    return "table t {\n" + properties + "\n}";
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(kept_values, ShopFixture)

BOOST_AUTO_TEST_CASE(rollback_keeps_what_was_changed_since_and_reports_its_losses) {
    migrate(tableOf("v: string? @explicit @length(5)\ngone: string?"));
    sql(R"(INSERT INTO t (v, _data) VALUES ('black', '{"gone": "a"}'), ('black', '{"gone": "b"}'), (' 007', NULL), )"
        "('white', NULL), (NULL, NULL)");
    migrate(tableOf("v: int @explicit"));
    sql("UPDATE t SET v = 12 WHERE id = 2");
    sql("UPDATE t SET v = 1234567 WHERE id = 4");
    sql("INSERT INTO t (v) VALUES (0)");
    BOOST_TEST(lossesOf(rollback()) == "t.v truncated 1");
    BOOST_TEST(text("SELECT v, JSON_EXTRACT(_data, '$.gone') FROM t ORDER BY id") ==
               R"(black, "a"; 12, "b";  007, NULL; 12345, NULL; NULL, NULL; 0, NULL)");
    CHECK_CONTAINS(remold({"losses"}).out, "1234567");
}

BOOST_AUTO_TEST_CASE(rolling_back_a_widened_key_converts_only_what_needs_the_wider_type) {
    migrate(tableOf("a: int?  d: datetime?"));
    sql(R"(INSERT INTO t (_data) VALUES ('{"a": 2.5}'), ('{"a": "abc"}'), ('{"a": "7", "d": "2020-01-02"}'), (NULL))");
    migrate(tableOf("a: int? @long  d: datetime(6)?"));
    sql(R"(UPDATE t SET _data = '{"a": 5000000000}' WHERE id = 4)");
    BOOST_TEST(lossesOf(rollback()) == "t.a clamped 1");
    BOOST_TEST(text("SELECT JSON_EXTRACT(_data, '$.a'), JSON_EXTRACT(_data, '$.d') FROM t ORDER BY id") ==
               R"(2.5, NULL; "abc", NULL; "7", "2020-01-02"; 2147483647, NULL)");
}

BOOST_AUTO_TEST_CASE(rollback_goes_back_one_migration_at_a_time) {
    stock(30);
    const auto first = everything();
    migrate(new_shop);
    const auto second = everything();
    migrate("table goods @rename(products) {\ncolor: bool @explicit\nname: string? @length(3)\n}");
    rollback();
    BOOST_TEST(firstDifference(everything(), second) == "");
    rollback();
    BOOST_TEST(firstDifference(everything(), first) == "");

    // Even undoing the first migration only puts the rows aside.
    BOOST_TEST(lossesOf(rollback()).find("products. dropped 30") != std::string::npos);
    CHECK_CONTAINS(remold({"losses"}).out, "30 rows, in _remold_dropped_");
    BOOST_TEST(errorOf([&] { rollback(); }) == "there is no migration to roll back");

    std::string history;
    for (const auto& run : nlohmann::json::parse(remold({"history", "--json"}).out))
        history += fmt::format("{} {}; ", run["undoes"].dump(), run["state"].get<std::string>());
    BOOST_TEST(history == "null rolled back; null rolled back; null rolled back; 3 done; 2 done; 1 done; ");
    CHECK_CONTAINS(remold({"history"}).out, "rollback of 3");
}

BOOST_AUTO_TEST_CASE(losses_lists_only_what_converting_back_would_not_give_and_prune_drops_it) {
    migrate(tableOf("v: string? @explicit") + "\ntable old {}");
    sql("INSERT INTO t (v) VALUES ('black'), ('12'), (' 007'), (NULL)");
    sql("INSERT INTO old (id) VALUES (1)");
    migrate(tableOf("v: int? @explicit"));
    std::string kept;
    for (const auto& entry : nlohmann::json::parse(remold({"losses", "t", "--json"}).out))
        kept += fmt::format("{} {} {} {}; ", entry["key"].dump(), entry["kind"].dump(), entry["old"].dump(),
                            entry["new"].dump());
    BOOST_TEST(kept == R"(1 "unconvertible" "black" 0; 3 "respelled" " 007" 7; )");

    const auto preview = remold({"prune", "--dry-run"}).out;
    CHECK_CONTAINS(preview, "2 old values of 'v' in 't'");
    CHECK_CONTAINS(preview, "1 dropped row of 'old'");
    CHECK_CONTAINS(preview, "can then no longer be undone:\n    1, to");
    CHECK_CONTAINS(remold({"losses"}).out, "'black'");

    CHECK_CONTAINS(remold({"losses", "old"}).out, "dropped");
    CHECK_CONTAINS(remold({"losses", "tt"}).err, "did you mean 't'?");
    CHECK_CONTAINS(remold({"losses", "t", "vv"}).err, "has no property 'vv'");

    CHECK_CONTAINS(remold({"prune"}).out, "Pruned.");
    BOOST_TEST(text("SHOW TABLES") == "_remold_control; _remold_lanes; _remold_runs; _remold_state; _remold_steps; t");
    BOOST_TEST(remold({"losses"}).out == "Nothing is kept.\n");
    CHECK_CONTAINS(errorOf([&] { rollback(); }), "the old values that it kept have been pruned");
}

BOOST_AUTO_TEST_CASE(a_rollback_that_the_rows_forbid_changes_nothing) {
    migrate(tableOf("v: string? @explicit @length(9) @unique"));
    sql("INSERT INTO t (v) VALUES ('1'), ('black')");
    migrate(tableOf("v: int? @explicit"));
    sql("INSERT INTO t (v) VALUES (1)");
    const auto before = everything();
    const auto result = remold({"rollback"});
    BOOST_TEST(result.exit_code == 3);
    CHECK_CONTAINS(result.out, "@unique");
    BOOST_TEST(firstDifference(everything(), before) == "");
    sql("DELETE FROM t WHERE id = 3");
    rollback();
    BOOST_TEST(text("SELECT v FROM t ORDER BY id") == "1; black");
}

BOOST_AUTO_TEST_CASE(an_unfinished_run_shows_in_status_and_bars_other_work) {
    stock(20);
    after("ALTER TABLE `zz_remold_shadow_2_1` ADD UNIQUE", [&] {
        const auto status = remold({"status"}).out;
        CHECK_CONTAINS(status, "is running on connection");
        CHECK_CONTAINS(status, "products: 20 rows, done");
    });
    migrate(new_shop);
    rollback();

    interrupt(new_shop, "INSERT INTO `zz_remold_shadow_4_1`");
    CHECK_CONTAINS(remold({"status"}).out, "is unfinished. `remold migrate` resumes it");
    CHECK_CONTAINS(remold({"prune"}).err, "run 4 is unfinished");
    CHECK_CONTAINS(errorOf([&] { migrate(old_shop); }),
                   "Either run `remold migrate` with that file to finish it, or `remold rollback` to undo it");
    CHECK_CONTAINS(remold({"rollback"}).out, "migration 4 was unfinished, and has been undone");
    BOOST_TEST(structure() == freshStructure(old_shop));
}

BOOST_AUTO_TEST_CASE(a_change_by_hand_during_an_unfinished_run_is_not_lost_with_the_old_table) {
    stock(20);
    const auto before = everything();
    // The step is announced in the journal, and never sent.
    after("'0.follow_delete', false", [] { throw ConnectionLost("cut off", 2013); });
    CHECK_CONTAINS(errorOf([&] { migrate(new_shop); }), "cut off");
    sql("CREATE INDEX by_hand ON makers (sales)");
    removeHooks();
    CHECK_CONTAINS(errorOf([&] { migrate(new_shop); }), "`by_hand` (`sales`) is not in the schema");
    CHECK_CONTAINS(logged(LogEntry::Kind::Notice), "starts over, because table 'makers', its triggers or");
    sql("DROP INDEX by_hand ON makers");
    BOOST_TEST(firstDifference(everything(), before) == "");
}

BOOST_AUTO_TEST_CASE(status_names_each_kind_of_drift) {
    migrate(new_shop + "table extra {}");
    BOOST_TEST(remold({"status"}).exit_code == 0);
    sql("ALTER TABLE products RENAME INDEX " +
        text("SELECT INDEX_NAME FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() "
             "AND COLUMN_NAME = 'sku'") +
        " TO other_name");
    sql("CREATE TABLE not_ours (id INT)");
    CHECK_CONTAINS(remold({"status"}).out, "The tables match the stored schema.");

    sql("DROP TABLE extra");
    sql("ALTER TABLE products DROP FOREIGN KEY " +
        text("SELECT CONSTRAINT_NAME FROM information_schema.REFERENTIAL_CONSTRAINTS "
             "WHERE CONSTRAINT_SCHEMA = DATABASE()"));
    sql("ALTER TABLE products DROP INDEX other_name, DROP name, ADD stray INT, MODIFY weight BIGINT, "
        "MODIFY stock INT NULL, ADD INDEX by_stock (stock)");
    sql("ALTER TABLE makers ALTER sales SET DEFAULT 5");
    const auto result = remold({"status"});
    BOOST_TEST(result.exit_code == 2);
    for (const auto* difference :
         {"Drift in 'extra' table\n    the table is missing", "column 'name' is missing",
          "column 'stray' is not in the schema", "column 'weight' is bigint, and in the schema it is int",
          "column 'stock' is nullable", "column 'sales' has the default 5", "(`sku`) is missing",
          "`by_stock` (`stock`) is not in the schema", "FOREIGN KEY (`maker_id`)"}) {
        CHECK_CONTAINS(result.out, difference);
    }
}

BOOST_AUTO_TEST_CASE(migrate_refuses_drift_and_both_ways_out_work) {
    migrate(tableOf("v: string? @explicit") + "\ntable other {}");
    sql("INSERT INTO t (v) VALUES ('1')");
    sql("ALTER TABLE other ADD untouched INT");
    sql("ALTER TABLE t ADD stray INT DEFAULT NULL");
    const auto message = errorOf([&] { migrate(tableOf("v: int? @explicit") + "\ntable other {}"); });
    CHECK_CONTAINS(message, "table 't' has drifted from the stored schema:\n    column 'stray' is not in the schema");
    CHECK_CONTAINS(message, "Either undo that by hand, or migrate to a schema file that describes the table");

    sql("ALTER TABLE t DROP stray");
    migrate(tableOf("v: int? @explicit") + "\ntable other {}");

    sql("ALTER TABLE t ADD stray INT");
    sql("UPDATE t SET stray = 5");
    migrate(tableOf("v: int? @explicit\nstray: int? @explicit") + "\ntable other {}");
    migrate(tableOf("v: bool? @explicit\nstray: int? @explicit") + "\ntable other {}");
    BOOST_TEST(text("SELECT v, stray FROM t") == "1, 5");
}

BOOST_AUTO_TEST_CASE(an_unknown_format_is_refused_by_every_command) {
    stock(2);
    const auto file = folder.write("shop.schema", new_shop).string();
    sql("UPDATE _remold_state SET format = 99");
    const auto before = everything();
    for (const auto& words : std::vector<std::vector<std::string>>{{"plan", file},
                                                                   {"migrate", file},
                                                                   {"rollback"},
                                                                   {"status"},
                                                                   {"history"},
                                                                   {"losses"},
                                                                   {"prune"},
                                                                   {"query", "products", "--select", "id"}}) {
        BOOST_TEST_INFO_SCOPE(words.front());
        const auto result = remold(words);
        BOOST_TEST(result.exit_code == 1);
        CHECK_CONTAINS(result.err, "format 99");
    }
    BOOST_TEST(firstDifference(everything(), before) == "");
}

BOOST_AUTO_TEST_CASE(progress_is_a_bar_on_a_terminal_and_plain_lines_elsewhere) {
    migrate(tableOf("v: string? @explicit"));
    sql("INSERT INTO t (v) VALUES ('1')");
    for (int i = 0; i < 11; ++i) sql("INSERT INTO t (v) SELECT v FROM t");
    const auto file = folder.write("t.schema", tableOf("v: int? @explicit")).string();

    const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    BOOST_REQUIRE(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    ChildProcess command(
        {"sh", "-c", R"(exec "$@" 2>"$0")", ptsname(terminal), REMOLD_COMMAND, "migrate", file, "--db", db.url()});
    std::string screen;
    std::array<char, 4096> buffer{};
    for (ssize_t size = 0; (size = read(terminal, buffer.data(), buffer.size())) > 0;)
        screen.append(buffer.data(), static_cast<std::size_t>(size));
    BOOST_TEST(command.wait().exit_code == 0);
    close(terminal);
    for (const auto* part : {"\r[#", "] t: 500 of ~", " rows/s, ", " left\x1B[K"}) CHECK_CONTAINS(screen, part);

    const auto plain = remold({"rollback"}).err;
    CHECK_CONTAINS(plain, "\n    t: 500 of ~");
    CHECK_CONTAINS(plain, "\n    t: 2,048 rows");
    BOOST_TEST(plain.find_first_of("\r\x1B") == std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
