#include <boost/test/unit_test.hpp>

#include <fstream>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct FileFixture : AdoptionFixture {
    void save(const std::string& name, const std::string& properties) const {
        std::filesystem::create_directories((folder.path() / name).parent_path());
        std::ofstream(folder.path() / name) << "table t @plain { id: int  " << properties << "  @key(id) }";
    }

    ProcessResult deploy(const std::string& name, const std::string& properties) const {
        save(name, properties);
        return remold({"migrate", name});
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(mistakes, FileFixture)

BOOST_AUTO_TEST_CASE(a_convert_runs_once_unless_it_is_asked_for_or_was_rolled_back) {
    const std::string units = "p: decimal(12, 4) @convert(p / 100)";
    deploy("app.schema", "p: int");
    sql("INSERT INTO t VALUES (1, 1000)");
    deploy("app.schema", units);
    rollback();
    BOOST_TEST(deploy("app.schema", units).exit_code == 0);
    deploy("app.schema", "p: decimal(12, 4)  note: string?");
    const auto again = deploy("app.schema", units);
    BOOST_TEST(again.exit_code == 1);
    CHECK_CONTAINS(again.err, "app.schema:1:54: the rows have been through this @convert already, with migration 4");
    BOOST_TEST(remold({"plan", "app.schema"}).exit_code == 1);
    BOOST_TEST(text("SELECT p FROM t") == "10.0000");
    BOOST_TEST(remold({"migrate", "app.schema", "--convert-again"}).exit_code == 0);
    BOOST_TEST(text("SELECT p FROM t") == "0.1000");
}

BOOST_AUTO_TEST_CASE(a_new_version_may_repeat_a_convert) {
    save("v/V1.schema", "s: string? @convert(TRIM(s))");
    save("v/V2.schema", "s: string?  a: int?");
    save("v/V3.schema", "s: string? @convert(TRIM(s))  a: int?");
    BOOST_TEST(remold({"migrate", "v"}).exit_code == 0);
    BOOST_TEST(history(database).size() == 3U);
}

BOOST_AUTO_TEST_CASE(a_late_or_edited_version_is_an_error) {
    save("v/V2.schema", "a: int?");
    save("v/V3_same.schema", "a: int?");
    save("v/V5.schema", "a: int?  b: int?");
    BOOST_TEST(remold({"migrate", "v"}).exit_code == 0);
    BOOST_TEST(history(database).back().checksum.size() == 16U);
    const auto outcome_with = [&](const std::string& name, const std::string& properties) {
        std::filesystem::remove_all(folder.path() / "w");
        std::filesystem::copy(folder.path() / "v", folder.path() / "w");
        save("w/" + name, properties);
        BOOST_TEST(remold({"diff", "v", "w"}).exit_code == remold({"plan", "w"}).exit_code);
        return remold({"migrate", "w"}).err;
    };
    CHECK_CONTAINS(outcome_with("V4.schema", "c: int?"),
                   "'V4.schema' has never been applied, and the later 'V5.schema' has");
    CHECK_CONTAINS(outcome_with("V1.schema", "c: int?"), "'V1.schema' has never been applied");
    for (const std::string name : {"V2.schema", "V3_same.schema", "V5.schema"})
        CHECK_CONTAINS(outcome_with(name, "c: int?"), "'" + name + "' has been changed since");
    BOOST_TEST(outcome_with("V2.schema", "a : INT? # a comment\n").find("error") == std::string::npos);
    BOOST_TEST(history(database).size() == 2U);

    rollback();
    save("v/V4.schema", "a: int?  c: int?");
    std::filesystem::remove(folder.path() / "v/V3_same.schema");
    BOOST_TEST(remold({"migrate", "v"}).exit_code == 0);
}

BOOST_AUTO_TEST_CASE(a_commit_is_no_version_number) {
    int columns = 0;
    for (const auto* name : {"app-9f3c1e", "app-2b77d0", "app-7654321", "app-1234567", "app-ab9", "app-ab1", "V2"})
        BOOST_TEST(deploy(name + std::string(".schema"), fmt::format("c{}: int?", columns++)).exit_code == 0, name);
    CHECK_CONTAINS(deploy("V1.schema", "").err, "'V1.schema' is older than 'V2.schema'");
}

BOOST_AUTO_TEST_CASE(adopting_one_table_does_not_drop_the_others) {
    sql("CREATE TABLE a (id INT PRIMARY KEY)");
    sql("CREATE TABLE b (id INT PRIMARY KEY)");
    migrate(remold({"pull", "a"}).out);
    const auto only_b = remold({"pull", "b"}).out;
    CHECK_CONTAINS(errorOf([&] { return plan(only_b); }),
                   "this file adopts 'b', and would drop every table that Remold manages: 'a'");
    CHECK_CONTAINS(errorOf([&] { return migrate(only_b); }), "would drop every table");
    migrate(remold({"pull"}).out);
    BOOST_TEST(migrate(only_b).changes.size() == 1U);
}

BOOST_AUTO_TEST_CASE(a_forgotten_plain_is_named) {
    sql("CREATE TABLE t (name TEXT)");
    CHECK_CONTAINS(errorOf([&] { return plan("table t { name: string? }"); }), "its schema needs @plain");
    adopt();
    CHECK_CONTAINS(errorOf([&] { return migrate("table t { name: string? }"); }),
                   "table 't' is @plain, and this file seems to forget that");
    CHECK_CONTAINS(errorOf([&] { return plan("table t { id: int  @key(id) }"); }), "or give the table @plain");
    BOOST_TEST(!migrate("table t { name: string? @implicit }").changes.empty());
}

BOOST_AUTO_TEST_CASE(an_empty_address_starts_no_private_server) {
    const auto result = run({REMOLD_COMMAND, "status"}, {.folder = folder.path(), .environment = {{"REMOLD_DB", ""}}});
    BOOST_TEST(result.exit_code == 1);
    CHECK_CONTAINS(result.err, "REMOLD_DB is set but empty");
    BOOST_TEST(std::filesystem::is_empty(folder.path()));
}

BOOST_AUTO_TEST_CASE(a_terminal_is_asked_before_anything_is_dropped_or_lost) {
    save("a.schema", "a: string?");
    CHECK_CONTAINS(onTerminal({"migrate", "a.schema"}, "").out, "Done.");
    sql("INSERT INTO t VALUES (1, 'black')");
    save("b.schema", "a: int?");
    const auto declined = onTerminal({"migrate", "b.schema"}, "\n");
    BOOST_TEST(declined.exit_code == 1);
    CHECK_CONTAINS(declined.out, "1 value is unconvertible and becomes 0, e.g. id 1 'black'");
    BOOST_TEST(text("SELECT a FROM t") == "black");
    BOOST_TEST(onTerminal({"migrate", "b.schema"}, "y\n").exit_code == 0);
    BOOST_TEST(text("SELECT a FROM t") == "0");
    BOOST_TEST(onTerminal({"rollback", "--to", "1"}, "").exit_code == 0);
    BOOST_TEST(onTerminal({"rollback"}, "n\n").exit_code == 1);
    BOOST_TEST(onTerminal({"rollback", "--yes"}, "").exit_code == 0);
    BOOST_TEST(rows() == "");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
