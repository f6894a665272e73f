#include <boost/test/unit_test.hpp>

#include <sstream>

#include <nlohmann/json.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

std::string risksBetween(const std::string& from, const std::string& to) {
    std::string text;
    for (const auto& risk :
         diff(Schema::parse("table t { " + from + " }"), Schema::parse("table t { " + to + " }")).risks)
        text += (text.empty() ? "" : "; ") + risk.property + " " + risk.kind;
    return text;
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(review, AdoptionFixture)

BOOST_AUTO_TEST_CASE(a_diff_knows_which_changes_could_lose_a_value) {
    for (const auto* safe :
         {"a: int? @long", "b: int? @rename(a)", "a: int? @explicit", "a: string?", "a: int?  b: int @default(1)",
          "a: int?  b: string?", "a: decimal(12, 2)? @convert(a * 2) @revert(a = a / 2)"})
        BOOST_TEST(risksBetween("a: int?", safe) == "", safe);
    BOOST_TEST(risksBetween("a: int?", "a: int? @tiny") == "a clamped");
    BOOST_TEST(risksBetween("a: int?", "a: int") == "a filled");
    BOOST_TEST(risksBetween("a: int?", "b: int") == "a dropped; b filled");
    BOOST_TEST(risksBetween("a: string?", "a: date?") == "a unconvertible");
    BOOST_TEST(risksBetween("a: string?", "a: string? @length(9)") == "a truncated");
    BOOST_TEST(risksBetween("a: decimal(5, 2)", "a: decimal(9, 1)") == "a rounded");
    BOOST_TEST(risksBetween("a: string?", "a: date? @convert(PARSE_DATE(a, '%d.%m.%Y'))") == "a unconvertible");
}

BOOST_AUTO_TEST_CASE(the_diff_command_needs_no_server) {
    folder.write("a.schema", "table t { a: int? } table u {}");
    folder.write("b.schema", "table t { a: int?  b: int? @explicit }");
    const auto diff = [&](std::vector<std::string> words) {
        words.insert(words.begin(), {REMOLD_COMMAND, "diff", "a.schema"});
        return run(words, {.folder = folder.path()});
    };
    BOOST_TEST(diff({"a.schema", "--exit-code", "--strict"}).out == "No changes.\n");
    BOOST_TEST(diff({"b.schema"}).exit_code == 0);
    BOOST_TEST(diff({"b.schema", "--exit-code"}).exit_code == 2);
    const auto strict = diff({"b.schema", "--strict", "--json"});
    BOOST_TEST(strict.exit_code == 3);
    BOOST_TEST(nlohmann::json::parse(strict.out)["risks"].dump() ==
               R"([{"kind":"dropped","property":null,"table":"u"}])");
    CHECK_CONTAINS(diff({"b.schema", "--sql"}).out, "ALGORITHM=INSTANT");
    CHECK_CONTAINS(diff({"b.schema", "--sql", "--server", "mariadb-11.8"}).out, "ALGORITHM=NOCOPY");
    CHECK_CONTAINS(diff({"b.schema", "--server", "postgres"}).err, "'postgres' is no server");
    BOOST_TEST(!std::filesystem::exists(folder.path() / ".remold"));
}

BOOST_AUTO_TEST_CASE(markdown_keeps_text_as_text) {
    migrate("table `<b>@all` @plain { id: int  `a``|[x](y)`: string?  @key(id) }");
    sql("INSERT INTO `<b>@all` VALUES (1, '\\n````\\n# </details>')");
    auto report = plan("table `<b>@all` @plain { id: int  `a``|[x](y)`: int?  @key(id) }");
    report.statements.clear();
    const auto comment = report.markdown();
    BOOST_TEST(comment.starts_with(
                   "### Remold: 1 change, with losses\n\n- `<b>@all`: 1 change; 1 row; online, writes continue\n"
                   "  - **Loss.** ``a`|[x](y)``: 1 value unconvertible\n"),
               comment);
    CHECK_CONTAINS(comment, "\n`````text\n");
    BOOST_TEST(comment.ends_with("\n`````\n\n</details>\n"), comment);

    std::string many;
    for (int i = 0; i < 900; ++i) many += fmt::format("table a_table_with_a_long_name_{} {{}}\n", i);
    BOOST_TEST(diff(Schema(), Schema::parse(many)).markdown().size() < 65'536U);
}

BOOST_AUTO_TEST_CASE(csv_has_every_affected_row_in_full_and_no_formula) {
    migrate(
        "table t @plain { id: int  a: string?  u: int  @key(id) }  table gone @plain { k: int  n: int  @key(k, n) }");
    const std::string long_text(1500, 'x');
    sql("INSERT INTO t VALUES (1, '=1+1', -5), (2, ' @x', -5), (3, 'say \"a,b\"\\n', 3), (4, '', 4), (5, NULL, 5), (6, "
        "'''q', 6), "
        "(7, '12', 7), (8, '" +
        long_text + "', 8)");
    sql("INSERT INTO gone VALUES (1, 2)");
    const auto lost =
        "table,property,kind,key,old,new\r\n"
        "\"t\",\"a\",unconvertible,1,\"'=1+1\",0\r\n"
        "\"t\",\"a\",unconvertible,2,\"' @x\",0\r\n"
        "\"t\",\"a\",unconvertible,3,\"say \"\"a,b\"\"\n\",0\r\n"
        "\"t\",\"a\",unconvertible,4,\"\",0\r\n"
        "\"t\",\"a\",filled,5,,0\r\n"
        "\"t\",\"a\",unconvertible,6,\"''q\",0\r\n"
        "\"t\",\"a\",unconvertible,8,\"" +
        long_text +
        "\",0\r\n"
        "\"gone\",,dropped,\"[1, 2]\",\"{\"\"k\"\": 1, \"\"n\"\": 2}\",\r\n";
    folder.write("new.schema", "table t @plain { id: int  a: int  u: int  @key(id) }");
    BOOST_TEST(remold({"plan", "new.schema", "--csv", "plan.csv"}).exit_code == 0);
    BOOST_TEST(readFile(folder.path() / "plan.csv") == lost);
    remold({"migrate", "new.schema"});
    BOOST_TEST(remold({"losses", "--csv", "kept.csv"}).exit_code == 0);
    BOOST_TEST(readFile(folder.path() / "kept.csv") == lost);
    CHECK_CONTAINS(remold({"losses", "--csv", "/dev/full"}).err, "cannot write '/dev/full': No space left");
    CHECK_CONTAINS(remold({"plan", "new.schema", "--csv", "new.schema"}).err, "would overwrite a schema file");

    std::ostringstream out;
    remold::plan(database, Schema::parse("table t @plain { id: int  a: int  u: int @unique @check(u < 8)  @key(id) }"),
                 {.each_affected = CsvWriter(out)});
    for (const auto* line : {"\"u\",check,8,8,8", "\"u\",unique,1,-5,-5", "\"u\",unique,2,-5,-5"})
        CHECK_CONTAINS(out.str(), line);
}

BOOST_AUTO_TEST_CASE(a_plan_shows_a_new_tables_keys) {
    CHECK_CONTAINS(
        plan("table t @plain { a: int  b: string @length(9) @unique  @key(a)  @index(b, a) @prefix(b, 3) }").text(),
        "    Adding key (a)\n    Adding unique index (b)\n    Adding index (b, a) @prefix(b, 3)\n");
}

BOOST_AUTO_TEST_CASE(a_plan_names_the_routines_events_and_grants_that_would_break) {
    migrate("table t { a: int? @explicit  b: int? @explicit }");
    const auto user = "'" + db.address().database + "'@'localhost'";
    for (const auto& statement : std::vector<std::string>{
             "CREATE PROCEDURE bump() UPDATE t SET a = a + 1", "CREATE PROCEDURE harmless() UPDATE t SET b = 0",
             "CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DISABLE DO DELETE FROM t WHERE `a` < 0",
             "CREATE USER " + user, "GRANT SELECT (a, b) ON t TO " + user})
        sql(statement);
    const auto notes = plan("table t { b: int? @explicit }").tables.at(0).notes;
    sql("DROP USER " + user);
    BOOST_TEST(notes == (std::vector<std::string>{
                            "the procedure 'bump' names 'a', and will fail until you change it",
                            "the event 'nightly' names 'a', and will fail until you change it",
                            "the grant to " + user +
                                " on the column 'a' stays with that name; revoke it, or grant it on a new one"}),
               boost::test_tools::per_element());
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
