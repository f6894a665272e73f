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
