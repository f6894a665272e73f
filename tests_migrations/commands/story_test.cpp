#include <boost/test/unit_test.hpp>

#include <fmt/format.h>

#include "tests_migrations/fixtures/migration_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

const std::filesystem::path story = REMOLD_SOURCE_DIR "/tests_migrations/story";

struct StoryFixture : MigrationFixture {
    Report step(int version) {
        log.clear();
        return remold::migrate(database, Schema::load(story / fmt::format("V{:03}.schema", version)), options);
    }

    std::string columns() {
        return text(
            "SELECT COLUMN_NAME FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND "
            "TABLE_NAME = 'products' ORDER BY ORDINAL_POSITION");
    }
};

BOOST_FIXTURE_TEST_SUITE(product_story, StoryFixture)

BOOST_AUTO_TEST_CASE(six_versions) {
    step(1);
    BOOST_TEST(statements().size() == 1U);
    BOOST_TEST(statements("CREATE TABLE `products`").size() == 1U);
    BOOST_TEST(columns() == "id; _data; _overrides");
    database.query("products").insert({{"title", "Lorem ipsum"}});

    step(2);
    BOOST_TEST(text("SELECT JSON_UNQUOTE(JSON_EXTRACT(_data, '$.title')), description FROM products") ==
               "Lorem ipsum, NULL");

    BOOST_TEST(lossesOf(step(3)) == "products.description filled 1");
    BOOST_TEST(text("SELECT description FROM products") == "-");
    BOOST_TEST(logged(LogEntry::Kind::Step).find("Pre-alter") == std::string::npos);
    BOOST_TEST(statements("ALTER TABLE `products`").empty());

    step(4);
    BOOST_TEST_REQUIRE(statements("ALTER").size() == 1U);
    BOOST_TEST(statements("ALTER")[0].starts_with("ALTER TABLE `products` ADD COLUMN `color` int NULL, ALGORITHM="));
    database.query("products").select("0xFFFFFF AS color").bulkUpdate();

    BOOST_TEST(lossesOf(step(5)) == "");
    BOOST_TEST(text("SELECT color FROM products") == "16777215");
    database.query("products").insert({{"description", "x"}, {"color", "black"}});

    BOOST_TEST(lossesOf(step(6)) == "products.color unconvertible 1");
    BOOST_TEST(text("SELECT color FROM products ORDER BY id") == "16777215; 0");
    BOOST_TEST(columns() == "id; _data; _overrides; description; color");
    BOOST_TEST(leftovers() == "");
    CHECK_CONTAINS(logged(LogEntry::Kind::Changes),
                   "Altering 'products' table (online, writes continue)\n"
                   "    Altering 'color' property\n"
                   "        Changing type: string -> int\n"
                   "        color = CONVERT(COLUMN('color'), 'string', 'int', 0)\n"
                   "The run needs about ");
}

BOOST_AUTO_TEST_CASE(a_run_with_nothing_to_do_changes_and_records_nothing) {
    step(1);
    BOOST_TEST(step(1).changes.empty());
    BOOST_TEST(statements().empty());
    BOOST_TEST(text("SELECT COUNT(*) FROM _remold_runs") == "1");
}

BOOST_AUTO_TEST_CASE(a_folder_applies_the_versions_after_the_databases_own) {
    for (int version = 1; version <= 4; ++version) step(version);
    sql("INSERT INTO products (description, color) VALUES ('x', 7)");

    // V004 and V006 are alike, so only the name tells that two are left.
    const auto versions = loadVersions(story);
    const auto planned = remold::plan(database, versions);
    BOOST_TEST_REQUIRE(planned.changes.size() == 2U);
    BOOST_TEST(planned.changes[0].version == "V005.schema");
    BOOST_TEST(planned.changes[1].summary == "Changing type: string -> int");
    BOOST_TEST(remold::migrate(database, versions).changes.size() == 2U);
    BOOST_TEST(text("SELECT source FROM _remold_runs WHERE id > 4") == "V005.schema; V006.schema");
    BOOST_TEST(remold::migrate(database, versions).changes.empty());
}

BOOST_AUTO_TEST_CASE(an_older_file_is_refused) {
    remold::migrate(database, loadVersions(story));
    BOOST_TEST(errorOf([&] { step(5); }) ==
               "'V005.schema' is older than 'V006.schema', which the database is at. Migrating to it would convert the "
               "rows again rather than restore them; use `remold rollback` to go back");
    rollback();
    BOOST_TEST(step(5).changes.empty());
}

BOOST_AUTO_TEST_CASE(a_folder_is_in_the_order_of_its_numbers) {
    folder.write("10_later.schema", "table b {}");
    folder.write("9_earlier.schema", "table a {}");
    folder.write("README.md", "not a schema");
    BOOST_TEST(loadVersions(folder.path()).back().tableNames().at(0) == "b");
    folder.write("009.schema", "table a {}");
    BOOST_TEST(errorOf([&] { return loadVersions(folder.path()); }) ==
               fmt::format("'009.schema' and '9_earlier.schema' in '{}' have the same number; renumber one",
                           folder.path().string()));
}

BOOST_AUTO_TEST_CASE(a_changed_earlier_version_is_refused) {
    folder.write("V1.schema", "table a {}");
    remold::migrate(database, loadVersions(folder.path()));
    folder.write("V1.schema", "table a { x: int? }");
    folder.write("V2.schema", "table a { y: int? }");
    BOOST_TEST(
        errorOf([&] { remold::migrate(database, loadVersions(folder.path())); }) ==
        "'V1.schema' has been changed since the database was migrated to it; put it back as it was, and make the "
        "change in a new file. Or roll the database back to before it, with `remold rollback`");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
