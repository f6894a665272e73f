#include <boost/test/unit_test.hpp>

#include <fmt/format.h>

#include "query/src/session/session.hpp"
#include "tests_migrations/fixtures/adoption_fixture.hpp"

// The quirks of column types and indexes that only other tools make.
namespace remold::testing {
namespace {

struct ColumnsFixture : AdoptionFixture {
    /// The ids of the rows of `t` that meet the condition.
    template <class... Parameters>
    std::string ids(const std::string& condition, const Parameters&... parameters) {
        std::string list;
        for (const auto& row : database.query("t").select("id").where(condition, parameters...).orderBy("id").get())
            list += row["id"].text();
        return list;
    }

    bool usesIndex(const Query& query, std::string_view index) {
        const auto plan = accessPath(sql::Session::of(database).connection(), query.toSql());
        return plan.index == index && !plan.sorts;
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(foreign_columns, ColumnsFixture)

BOOST_AUTO_TEST_CASE(a_prefix_index_can_be_longer_than_its_column_was) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, wide VARCHAR(255), narrow VARCHAR(100), KEY wide (wide(191)))");
    sql("INSERT INTO t VALUES (1, REPEAT('w', 200), 'n')");
    adopt();
    change(with("t", {"wide: string? @length(100)"}), "SELECT LENGTH(wide) FROM t", "100");
    for (const int prefix : {100, 191}) {
        change(with("t", {fmt::format("narrow: string? @length(255)  @index(narrow) @prefix(narrow, {})", prefix)}),
               "SELECT narrow FROM t", "n");
    }
}

BOOST_AUTO_TEST_CASE(a_value_that_starts_like_a_label_is_not_cut_down_to_it) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, state ENUM('open', 'paid', 'paid_back'), word VARCHAR(20))");
    sql("INSERT INTO t VALUES (1, 'paid_back', 'paid twice')");
    adopt();
    const auto report = refusal(with("t", {"state: enum('open', 'paid')?", "word: enum('open', 'paid')?"}));
    BOOST_TEST(violationsOf(report) == "t.state select 1; t.word select 1");
    BOOST_TEST(lossesOf(report) == "");
}

BOOST_AUTO_TEST_CASE(the_zeros_of_zerofill_are_no_part_of_a_value) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, zip INT(5) ZEROFILL, rate DECIMAL(5, 2) ZEROFILL, born YEAR)");
    sql("INSERT INTO t VALUES (1, 123, 1.5, 0)");
    adopt();
    BOOST_TEST(database.query("t").value<Json>("JSON_ARRAY(zip, rate, born)").text == "[123, 1.50, 0]");
    BOOST_TEST(database.query("t").value<std::string>("'' + zip") == "123");
    change(with("t", {"zip: json?", "rate: string?", "born: json?"}), "SELECT zip, rate, born FROM t", "123, 1.50, 0");
}

BOOST_AUTO_TEST_CASE(an_impossible_date_is_converted_and_comes_back) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, day DATE)");
    sqlInMode("ALLOW_INVALID_DATES", "INSERT INTO t VALUES (1, '2020-02-30'), (2, NULL)");
    adopt();
    for (const bool offline : {false, true}) {
        options.offline = offline;
        change(with("t", {"day: date"}), "SELECT day FROM t", "2020-02-30; 1970-01-01");
        change(with("t", {"day: string?"}), "SELECT day FROM t", "2020-02-30; NULL");
        change(with("t", {"day: datetime?"}), "SELECT day FROM t", "2020-02-30 00:00:00; NULL");
    }
}

BOOST_AUTO_TEST_CASE(what_a_change_leaves_alone_keeps_its_bytes_on_every_way) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, path VARCHAR(9) CHARSET sjis, sign TEXT CHARSET cp932, doc JSON)");
    sql(R"(INSERT INTO t VALUES (1, x'433A5C61', x'ED40', '{"b":1,"a":[1,2]}'), (2, NULL, NULL, NULL))");
    adopt();
    const std::string bytes = "SELECT HEX(path), HEX(sign), CONCAT(doc) FROM t WHERE id = 1";
    const auto values = text(bytes);
    auto required = schema;
    std::erase(required, '?');
    auto shorter = required;
    shorter.replace(shorter.find("(9)"), 3, "(8)");
    for (const bool offline : {false, true}) {
        for (const auto& changed : {required, shorter}) {
            BOOST_TEST_INFO_SCOPE("offline: " << offline << changed);
            options.offline = offline;
            change(changed, bytes, values);
            BOOST_TEST(text(bytes) == values);
            BOOST_TEST(remold({"losses", "--json"}).out.starts_with("[]"));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_default_that_the_server_respells_or_adds_is_no_drift) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, seen DATETIME ON UPDATE CURRENT_TIMESTAMP, at TIME(3), code BINARY(4))");
    sql("INSERT INTO t (id) VALUES (1)");
    adopt();
    for (const bool offline : {false, true}) {
        options.offline = offline;

        change(with("t", {"seen: datetime @auto_update", "at: sql('time(3)') @default('01:00:00')",
                          "code: sql('binary(4)') @default('x')"}),
               "SELECT seen, at, HEX(code) FROM t", "1970-01-01 00:00:00, 01:00:00.000, 78000000");
    }
}

BOOST_AUTO_TEST_CASE(a_table_that_refers_to_a_converted_unique_column_is_checked_against_it) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, v INT UNIQUE)");
    sql("CREATE TABLE u (id INT PRIMARY KEY, w INT, KEY (w), CONSTRAINT to_v FOREIGN KEY (w) REFERENCES t (v))");
    sql("INSERT INTO t VALUES (1, 1), (2, NULL)");
    sql("INSERT INTO u VALUES (1, 1)");
    adopt();
    const auto report = change(schema.substr(0, schema.find('?')) + schema.substr(schema.find('?') + 1),
                               "SELECT v FROM t ORDER BY id", "1; 0");
    BOOST_TEST(report.tables.at(1).table == "u");
    BOOST_TEST((report.tables.at(1).mode == TableImpact::Mode::Online));
}

BOOST_AUTO_TEST_CASE(a_reference_keeps_its_spelling_where_its_key_does) {
    sql("CREATE TABLE t (v VARCHAR(9) PRIMARY KEY)");
    sql("CREATE TABLE u (id INT PRIMARY KEY, w VARCHAR(9), KEY (w), CONSTRAINT to_v FOREIGN KEY (w) REFERENCES t (v))");
    sql("INSERT INTO t VALUES ('de'), ('abcdef')");
    sql("INSERT INTO u VALUES (1, 'DE'), (2, 'de '), (3, 'ABCDEF')");
    adopt();
    change(with("t", {"v: string @length(4)"}), "SELECT w FROM u ORDER BY id", "DE; de ; ABCD");
}

BOOST_AUTO_TEST_CASE(a_year_compares_as_a_number) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, y YEAR)");
    sql("INSERT INTO t VALUES (1, 0), (2, 1990), (3, 2030)");
    adopt();
    for (const auto* number : {"-1", "0", "0.4", "30", "90", "99", "1900", "1990", "1990.5", "3000"}) {
        for (const auto* sign : {"<", "=", ">=", "?="}) {
            BOOST_TEST(ids(fmt::format("y {} {}", sign, number)) == ids(fmt::format("y + 0 {} {}", sign, number)),
                       "y " << sign << ' ' << number);
        }
    }
    BOOST_TEST(ids("y > ?", 99) == "23");
    BOOST_TEST(ids("y IN (90, 2030)") == "3");
    BOOST_TEST(ids("y > id") == "23");
}

BOOST_AUTO_TEST_CASE(equal_or_null_compares_as_equal_does) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, exact VARCHAR(9) COLLATE utf8mb4_bin, old VARCHAR(9) CHARSET latin1)");
    sql("INSERT INTO t VALUES (1, 'A', 'é'), (2, 'a', 'x'), (3, NULL, NULL)");
    adopt();
    BOOST_TEST(ids("exact ?= 'a'") == "23");
    BOOST_TEST(ids("exact = LOWER(?)", "A") == "2");
    BOOST_TEST(ids("old ?= ?", "é") == "13");
    BOOST_TEST(ids("NOT (old ?= ?)", "😀") == "12");
}

BOOST_AUTO_TEST_CASE(filters_and_sorts_use_the_index) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(9) COLLATE utf8mb4_general_ci, bits BIT(16), "
        "zip INT(5) ZEROFILL, y YEAR, KEY (name), KEY (bits), KEY (zip), KEY (y))");
    sql("INSERT INTO t WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 250) "
        "SELECT n, n, n, n, 1900 + n FROM numbers");
    sql("ANALYZE TABLE t");
    adopt();
    const auto table = database.query("t");
    for (const auto& [filter, index] :
         {std::pair("name ?= '5'", "name"), std::pair("name = LOWER('5')", "name"), std::pair("bits = 5", "bits"),
          std::pair("zip BETWEEN 5 AND 5", "zip"), std::pair("y = 1905", "y")}) {
        BOOST_TEST(ids(filter) == "5", filter);
        BOOST_TEST(usesIndex(table.where(filter), index), filter);
        BOOST_TEST(usesIndex(table.select(index).orderBy(index).limit(2), index), index);
    }
}

BOOST_AUTO_TEST_CASE(a_column_keeps_its_values_when_it_gains_or_loses_a_foreign_key) {
    sql("CREATE TABLE coupons (id INT PRIMARY KEY)");
    sql("CREATE TABLE t (id INT PRIMARY KEY, coupon_id INT, gift_id INT, KEY (gift_id), "
        "CONSTRAINT gift FOREIGN KEY (gift_id) REFERENCES coupons (id))");
    sql("INSERT INTO coupons VALUES (4), (5)");
    sql("INSERT INTO t VALUES (1, 4, 5)");
    adopt();
    const auto report = change(
        "table coupons @plain { id: int  @key(id) } "
        "table t @plain { id: int  coupon: ref(coupons)?  gift_id: int? @index  @key(id) }",
        "SELECT coupon_id, gift_id FROM t", "4, 5");
    BOOST_TEST(lossesOf(report) == "");
}

BOOST_AUTO_TEST_CASE(rules_and_formulas_see_what_a_default_in_sql_gives) {
    sql("CREATE TABLE t (id INT PRIMARY KEY)");
    sql("INSERT INTO t VALUES (1), (2)");
    adopt();
    const auto added = [&](const std::string& properties) { return with("t", {"id: int  " + properties}); };
    const auto report = change(added("n: int @sql_default('(3 + 4)') @check(n > 0)  twice: int @computed(n * 2)"),
                               "SELECT DISTINCT n, twice FROM t", "7, 14");
    BOOST_TEST(report.text().find("n = 0") == std::string::npos);
    migrate(added("token: sql('char(36)') @sql_default('uuid()') @unique"));
    BOOST_TEST(text("SELECT COUNT(DISTINCT token) FROM t") == "2");
    rollback();
    BOOST_TEST(violationsOf(refusal(added("n: int @sql_default('(3 - 4)') @check(n >= 0)"))) == "t.n check 2");
    BOOST_TEST(rows() + structure() == original);
}

BOOST_AUTO_TEST_CASE(a_plan_shows_the_number_that_a_bool_loses_and_a_formula_that_can_be_run) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, b TINYINT(1), d DATETIME)");
    sql("INSERT INTO t VALUES (1, 5, '2020-01-02')");
    adopt();
    const auto report = plan(with("t", {"b: string?", "d: datetime? @implicit"}));
    BOOST_TEST(report.losses.at(0).samples.at(0).old_value == Value(5));
    BOOST_TEST(database.query("t").value<Datetime>(report.tables.at(0).conversions.at(1).formula).text() ==
               "2020-01-02 00:00:00");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
