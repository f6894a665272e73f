#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"

namespace remold::testing {

namespace {

std::string besideRate(const std::string& line) {
    return "table t { rate: int? @explicit  " + line + " }";
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(silent_losses, AdoptionFixture)

BOOST_AUTO_TEST_CASE(a_null_from_a_formula_is_a_loss_unless_the_formula_says_it) {
    migrate(besideRate("v: string? @explicit"));
    sql("INSERT INTO t (v, rate) VALUES ('12', 2), ('x', 0), ('', NULL), (NULL, 1)");
    for (const auto& [line, losses] : std::vector<std::pair<std::string, std::string>>{
             {"v: int? @convert(CONVERT(v, 'int @small'))", "t.v unconvertible 2"},
             {"v: int? @convert(CONVERT(NULLIF(v, ''), 'int @small'))", "t.v unconvertible 1"},
             {"v: int? @convert(v = 'x' ? NULL : CONVERT(v, 'int @small') + 1)", "t.v unconvertible 1"},
             {"v: int? @convert(CONVERT(v, 'int @small') ?? NULL)", ""},
             {"v: int? @convert(CONVERT(v, 'string', 'int @small', NULL))", ""},
             {"v: int? @convert(NULL)", ""},
             {"v: int @convert(CONVERT(v, 'int @small'))", "t.v unconvertible 2; t.v filled 1"},
             {"v: string? @convert(REGEXP_SUBSTR(v, '[0-9]') ?? REGEXP_SUBSTR(v, 'x'))", "t.v unconvertible 1"},
             {"v: string? @convert(CONCAT(v, rate))", "t.v unconvertible 1"},
             {"v: string? @explicit  share: float? @convert(1 / rate)", "t.share unconvertible 1"},
             {"v: string? @explicit  twice: int? @long @convert(2 * rate)", ""},
         }) {
        BOOST_TEST_CONTEXT(line) {
            const auto before = rows();
            BOOST_TEST(lossesOf(plan(besideRate(line))) == losses);
            BOOST_TEST(lossesOf(migrate(besideRate(line))) == losses);
            BOOST_TEST(lossesOf(rollback()) == "");
            BOOST_TEST(rows() == before);
        }
    }
}

BOOST_AUTO_TEST_CASE(made_up_values_are_filled_and_copy_no_table) {
    migrate("table t { a: int? @explicit }");
    const std::string more = "table t { a: int? @explicit  born: date @explicit  n: int @explicit @default(3) }";
    options.strict = true;
    migrate(more);
    rollback();
    sql("INSERT INTO t (a) VALUES (1), (2)");
    BOOST_TEST(lossesOf(refusal(more)) == "t.born filled 2");
    options.strict = false;
    const auto report = migrate(more);
    BOOST_TEST(lossesOf(report) == "t.born filled 2");
    BOOST_TEST(statements("INSERT").empty());
    BOOST_TEST(lossesOf(rollback()) == "");
    BOOST_TEST(lossesOf(migrate("table t { a: int? @explicit  code: string }")) == "t.code filled 2");
}

BOOST_AUTO_TEST_CASE(a_strict_run_makes_up_no_value_for_a_row_that_comes_meanwhile) {
    migrate("table t { a: int? @explicit }");
    options.strict = true;
    after("INSERT INTO _remold_runs", [&] { sql("INSERT INTO t (a) VALUES (1)"); });
    BOOST_TEST(lossesOf(refusal("table t { a: int? @explicit  b: int @explicit }")) == "t.b filled 1");
    BOOST_TEST(!hasColumn("t", "b"));
}

BOOST_AUTO_TEST_CASE(text_that_holds_a_document_becomes_that_document) {
    migrate("table t { a: string? @explicit  b: string? }");
    for (const auto* value : {R"( {"k": 1})", "[1,2]", "{k}", "12", "null"})
        database.query("t").insert({{"a", value}, {"b", value}});
    const auto before = rows();
    options.strict = true;
    migrate("table t { a: json? @explicit  b: json? }");
    BOOST_TEST(text("SELECT JSON_TYPE(a), JSON_TYPE(JSON_EXTRACT(_data, '$.b')) FROM t ORDER BY id") ==
               "OBJECT, OBJECT; ARRAY, ARRAY; STRING, STRING; STRING, STRING; STRING, STRING");
    rollback();
    BOOST_TEST(rows() == before);

    // And a JSON string that holds one is still a string after a way there and back.
    migrate("table t { a: string? @explicit  b: string?  c: json? @explicit }");
    sql(R"(UPDATE t SET c = '"[1]"')");
    migrate("table t { a: string? @explicit  b: string?  c: string? @explicit }");
    rollback();
    BOOST_TEST(text("SELECT DISTINCT JSON_TYPE(c) FROM t") == "STRING");
}

BOOST_AUTO_TEST_CASE(a_timestamp_shows_the_same_time_in_the_servers_zone) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, came DATETIME, went TIMESTAMP NULL, said VARCHAR(30))");
    sql("INSERT INTO t VALUES (1, '2024-07-01 09:00', '2024-07-01 08:00', '2024-07-01 09:00'), (2, NULL, NULL, "
        "'2024-07-01T09:00Z')");
    adopt();
    const auto zone = text("SELECT @@global.time_zone");
    after("INSERT INTO _remold_runs", [&] { sql("SET GLOBAL time_zone = '" + zone + "'"); });
    sql("SET GLOBAL time_zone = '+02:00'");
    const auto report = migrate(with("t", {"came: sql('timestamp')?", "went: datetime?", "said: sql('timestamp')?"}));
    CHECK_CONTAINS(report.text(), "'came' goes on showing the same times in the server's time zone, +02:00");
    BOOST_TEST(text("SELECT came, went, said FROM t ORDER BY id") ==
               "2024-07-01 07:00:00, 2024-07-01 10:00:00, 2024-07-01 07:00:00; NULL, NULL, 2024-07-01 09:00:00");
    sql("UPDATE t SET went = '2025-01-01 01:00' WHERE id = 2");
    rollback();
    BOOST_TEST(text("SELECT came, went FROM t ORDER BY id") ==
               "2024-07-01 09:00:00, 2024-07-01 08:00:00; NULL, 2024-12-31 23:00:00");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
