#include <array>
#include <sstream>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "tests_migrations/fixtures/shop_fixture.hpp"

// What earlier releases have stored, and what was written against them, keeps working. See released/README.md.
namespace remold::testing {
namespace {

const std::filesystem::path format1 = REMOLD_SOURCE_DIR "/tests_migrations/released/format1";

/// Runs a script as the servers' clients do, on a connection of its own.
void runScript(const TestDatabase& db, const std::filesystem::path& file) {
    constexpr std::string_view directive = "DELIMITER ";
    sql::Connection connection(db.address());
    std::istringstream lines(readFile(file));
    std::string delimiter = ";";
    std::string statement;
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with(directive)) {
            delimiter = line.substr(directive.size());
        } else if (line.ends_with(delimiter)) {
            connection.execute(std::exchange(statement, {}) + line.substr(0, line.size() - delimiter.size()));
        } else {
            statement += line + "\n";
        }
    }
}

/// Restores what format 1 has stored. `before` and `after` are the rows that today's code gives for the same story.
struct ReleasedFixture : ShopFixture {
    ReleasedFixture() {
        MigrationFixture today;
        today.migrate(readFile(format1 / "V1.schema"));
        runScript(today.db, format1 / "rows.sql");
        before = today.rows();
        today.migrate(readFile(format1 / "V2.schema"));
        after = today.rows();
    }

    void restore(std::string_view state) {
        runScript(db, format1 / fmt::format("{}-{}.sql", onMySql() ? "mysql" : "mariadb", state));
    }

    void checkSettledAt(const std::string& expected) {
        BOOST_TEST(firstDifference(rows(), expected) == "");
        BOOST_TEST(leftovers() == "");
        const auto status = remold({"status"});
        BOOST_TEST(status.exit_code == 0, status.out << status.err);
    }

    void checkLosses() {
        BOOST_TEST(nlohmann::json::parse(remold({"losses", "--json"}).out) ==
                   nlohmann::json::parse(readFile(format1 / "losses.json")));
    }

    std::string before;
    std::string after;
};

const std::filesystem::path release_1 = REMOLD_SOURCE_DIR "/tests_migrations/released/0.1.0";

/// One of the migrations that 0.1.0 has left in each state.
struct ReleasedChange {
    std::string kind;
    std::string query;  ///< Reads the items in the new layout.
    std::string rows;
    std::string write;  ///< Adds `added`, in that layout.
    std::string added;
};

const std::vector<ReleasedChange> released_changes = {
    {"conversion", "SELECT id, color, stock FROM items ORDER BY id", "1, red, 7; 2, Red, 0; 3, blue, 8; 4, NULL, NULL",
     "INSERT INTO items VALUES (5, 'blue', 5)", "5, blue, 5"},
    {"lookup", "SELECT i.id, name, stock FROM items i LEFT JOIN colors c ON c.id = color_id ORDER BY i.id",
     "1, red, 7; 2, red, many; 3, blue, 08; 4, NULL, NULL",
     "INSERT INTO items SELECT 5, id, '5' FROM colors WHERE name = 'blue'", "5, blue, 5"},
    {"split", "SELECT id, color, stock FROM items LEFT JOIN stocks ON item_id = id ORDER BY id",
     "1, red, 7; 2, Red, many; 3, blue, 08; 4, NULL, NULL", "INSERT INTO items VALUES (5, 'blue')", "5, blue, NULL"},
};

struct ReleasedRun : ShopFixture {
    ReleasedRun(ReleasedChange chosen, std::string_view state) : change(std::move(chosen)) {
        runScript(db, release_1 / change.kind / fmt::format("{}-{}.sql", onMySql() ? "mysql" : "mariadb", state));
    }

    void finish() { remold::migrate(database, Schema::load(release_1 / change.kind / "V2.schema"), options); }
    void redo() { remold::redo(database, options); }

    void write() {
        const bool is_old = hasColumn("items", "color") && hasColumn("items", "stock");
        sql(is_old ? "INSERT INTO items VALUES (5, 'blue', '5')" : change.write);
        added = "; " + (is_old ? "5, blue, 5" : change.added);
    }

    void checkSettled(const std::filesystem::path& schema) {
        BOOST_TEST(text("SELECT id, item_id FROM orders ORDER BY id") == "1, 1; 2, 3");
        BOOST_TEST(leftovers() == "");
        BOOST_TEST(firstDifference(structure(), freshStructure(readFile(schema))) == "");
        BOOST_TEST(text("SELECT swapping, (SELECT COUNT(*) FROM _remold_steps) FROM _remold_state") == "0, 0");
    }

    void checkOld() {
        BOOST_TEST(text("SELECT id, color, stock FROM items ORDER BY id") ==
                   "1, red, 7; 2, Red, many; 3, blue, 08; 4, NULL, NULL" + added);
        checkSettled(release_1 / "V1.schema");
    }

    void checkNew() {
        BOOST_TEST(text(change.query) == change.rows + added);
        checkSettled(release_1 / change.kind / "V2.schema");
    }

    /// Each value that 0.1.0 has listed, whichever run has kept it now and however that calls the loss.
    void checkLosses() {
        const auto values = [](const std::string& json) {
            std::string list;
            for (const auto& each : nlohmann::json::parse(json))
                list += nlohmann::json{each["table"], each["property"], each["key"], each["old"], each["new"]}.dump();
            return list;
        };
        BOOST_TEST(values(remold({"losses", "--json"}).out) ==
                   values(readFile(release_1 / change.kind / "losses.json")));
    }

    void checkRoundTrip() {
        checkNew();
        rollback();
        checkOld();
        redo();
        checkNew();
    }

    ReleasedChange change;
    std::string added;
};

void forEachChange(std::span<const std::string_view> states, const std::function<void(ReleasedRun&)>& check) {
    for (const auto& change : released_changes) {
        for (const auto state : states) {
            BOOST_TEST_INFO_SCOPE(change.kind << ", " << state);
            ReleasedRun fixture(change, state);
            check(fixture);
        }
    }
}

const auto unfinished_states =
    std::to_array<std::string_view>({"prepared", "killed-before-swap", "killed-in-swap", "killed-after-swap"});

BOOST_AUTO_TEST_SUITE(released_0_1_0)

BOOST_AUTO_TEST_CASE(a_finished_run_lists_its_losses_rolls_back_and_is_redone) {
    forEachChange(std::array<std::string_view, 1>{"finished"}, [](ReleasedRun& old) {
        BOOST_TEST(nlohmann::json::parse(old.remold({"losses", "--json"}).out) ==
                   nlohmann::json::parse(readFile(release_1 / old.change.kind / "losses.json")));
        old.write();
        old.checkRoundTrip();
        const auto runs = nlohmann::json::parse(old.remold({"history", "--json"}).out);
        BOOST_TEST(runs[1]["release"].is_null());
        CHECK_CONTAINS(old.remold({"--version"}).out, runs[2]["release"].get<std::string>());
        BOOST_TEST(history(old.database).back().release == runs[2]["release"].get<std::string>());
    });
}

BOOST_AUTO_TEST_CASE(a_rollback_is_redone) {
    forEachChange(std::array<std::string_view, 1>{"rolled-back"}, [](ReleasedRun& old) {
        old.write();
        old.checkOld();
        old.redo();
        old.checkRoundTrip();
    });
}

BOOST_AUTO_TEST_CASE(an_unfinished_run_is_finished) {
    forEachChange(unfinished_states, [](ReleasedRun& old) {
        CHECK_CONTAINS(old.remold({"status"}).out, "Migration 2 to 'V2.schema'");
        old.write();
        old.finish();
        old.checkLosses();
        old.checkRoundTrip();
    });
}

BOOST_AUTO_TEST_CASE(an_unfinished_run_is_rolled_back) {
    forEachChange(unfinished_states, [](ReleasedRun& old) {
        old.write();
        old.rollback();
        old.checkOld();
    });
}

BOOST_AUTO_TEST_CASE(values_that_were_kept_before_the_kill_are_taken_as_they_are) {
    ReleasedRun old(released_changes.front(), "killed-clearing-up");
    old.finish();
    old.checkLosses();
    BOOST_TEST(history(old.database).back().losses == 1);
    old.checkRoundTrip();
}

BOOST_AUTO_TEST_CASE(a_killed_rollback_is_finished) {
    ReleasedRun old(released_changes.front(), "killed-rollback");
    old.rollback();
    old.checkOld();
    old.redo();
    old.checkNew();
}

BOOST_AUTO_TEST_CASE(taking_a_run_over_survives_a_kill) {
    forEachPoint(1, 20, [](int point) {
        ReleasedRun old(released_changes.front(), "killed-in-swap");
        const auto death = old.dieAt(point, [&] { old.finish(); });
        BOOST_TEST_INFO_SCOPE(death.value_or("not killed"));
        old.write();
        old.finish();
        old.checkNew();
        old.checkLosses();
        return death.has_value();
    });
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(released_format_1, ReleasedFixture)

BOOST_AUTO_TEST_CASE(a_finished_migration_lists_its_losses_and_rolls_back) {
    restore("finished");
    checkSettledAt(after);
    checkLosses();
    rollback();
    checkSettledAt(before);
    migrate(readFile(format1 / "V2.schema"));
    checkSettledAt(after);
}

BOOST_AUTO_TEST_CASE(an_unfinished_migration_is_finished) {
    restore("unfinished");
    remold::migrate(database, Schema::load(format1 / "V2.schema"), options);
    checkSettledAt(after);
    rollback();
    checkSettledAt(before);
}

BOOST_AUTO_TEST_CASE(an_unfinished_migration_is_undone) {
    restore("unfinished");
    rollback();
    checkSettledAt(before);
}

BOOST_AUTO_TEST_CASE(a_program_gives_what_it_gave) {
    const auto result = run({FORMAT1_PROGRAM, folder.path() / "server"});
    BOOST_TEST(result.exit_code == 0, result.err);
    BOOST_TEST(result.out == "Lamp 20.00\n- 19.00\n2 42\nrefused unconvertible\nonline black\ncurrent black\n");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
