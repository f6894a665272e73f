#include <limits>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {
namespace {

using formula::Kind;
using formula::Type;

struct Server : TestDatabase {
    Value fetch(const std::string& sql, const Type& type, const std::vector<const Value*>& parameters = {}) {
        Value result = "no row";
        connection().eachRow(sql, parameters, {&type, 1}, [&](std::vector<Value>& row) { result = row[0]; });
        return result;
    }
};

BOOST_FIXTURE_TEST_SUITE(connections, Server)

BOOST_AUTO_TEST_CASE(a_session_starts_in_utc_and_strict) {
    BOOST_TEST(text("SELECT @@time_zone, @@collation_connection, @@autocommit") == "+00:00, utf8mb4_unicode_ci, 1");
    BOOST_TEST(text("SELECT @@sql_mode") == "STRICT_ALL_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION");
    BOOST_TEST(text("SELECT CONNECTION_ID()") == std::to_string(connection().id()));
}

BOOST_AUTO_TEST_CASE(one_call_is_one_statement) {
    BOOST_TEST(errorOf<ServerError>([&] { connection().execute("DO 1; DO 2"); }).ends_with("(error 1064)"));
}

BOOST_AUTO_TEST_CASE(values_come_back_as_they_went) {
    const std::vector<std::pair<Value, Type>> cases = {
        {{}, Type::integer()},
        {true, Type::of(Kind::Bool)},
        {std::numeric_limits<std::int64_t>::min(), Type::integer()},
        {std::numeric_limits<std::uint64_t>::max(), Type::integer(64, true)},
        {Decimal("-12345678901234567890123456789.123456789"), Type::decimal(38, 9)},
        {0.1 + 0.2, Type::of(Kind::Float)},
        {"", Type::of(Kind::String)},
        {std::string(256, 'x'), Type::of(Kind::String)},
        {std::string(100'000, 'y') + "😀", Type::of(Kind::String)},
        {std::string("\0\xFF'", 3), Type::of(Kind::Raw)},
        {Date{2024, 2, 29}, Type::of(Kind::Date)},
        {Date{0, 0, 0}, Type::of(Kind::Date)},
        {Datetime{{9999, 12, 31}, 23, 59, 59, 999'999}, Type::datetime(6)},
        {Json{"[1, 2]"}, Type::of(Kind::Json)},
    };
    for (const auto& [value, type] : cases) BOOST_TEST(fetch("SELECT ?", type, {&value}) == value);
}

BOOST_AUTO_TEST_CASE(results_take_the_expected_type) {
    BOOST_TEST(fetch("SELECT CAST(-5 AS DECIMAL(30))", Type::integer(65)) == Value(-5));
    BOOST_TEST(fetch("SELECT CAST(-5 AS DECIMAL(30))", Type::integer(33)) == Value(-5));
    BOOST_TEST(fetch("SELECT 18446744073709551615 + 0.", Type::integer(66)) == Value(~std::uint64_t{0}));
    BOOST_TEST(fetch("SELECT 18446744073709551616", Type::integer(66)) == Value(Decimal("18446744073709551616")));
    BOOST_TEST(fetch("SELECT 7", Type::decimal(5, 2)).text() == "7.00");
    BOOST_TEST(fetch("SELECT 7.50000", Type::decimal(5, 2)).text() == "7.50");
    auto quotient = Type::decimal(30, 10);
    quotient.trims_zeros = true;
    BOOST_TEST(fetch("SELECT 100.000", quotient).text() == "100");
    BOOST_TEST(errorOf<ValueError>([&] {
                   fetch("SELECT 18446744073709551615", Type::integer());
               }).starts_with("the server sent a value that is no int"));
}

BOOST_AUTO_TEST_CASE(values_that_no_server_holds_are_refused) {
    const auto refusal = [&](const Value& value) {
        return errorOf<ValueError>([&] { fetch("SELECT ?", Type::of(Kind::String), {&value}); });
    };
    BOOST_TEST(refusal(std::numeric_limits<double>::infinity()) == "the server has no NaN or infinity");
    BOOST_TEST(refusal(Date{2023, 2, 29}) == "2023-02-29 00:00:00 is not a possible date and time");
}

BOOST_AUTO_TEST_CASE(a_visitor_cannot_use_the_connection_and_may_throw) {
    const std::string rows = "SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3";
    const std::string busy =
        "the connection is still sending rows to a visitor; run this after the visitor has returned, or on a second "
        "connection";
    const auto type = Type::integer();
    const auto intrude = [&](const auto&) { connection().execute("DO 1"); };
    BOOST_TEST(errorOf([&] { connection().eachRow(rows, intrude); }) == busy);
    BOOST_TEST(errorOf([&] { connection().eachRow(rows, {}, {&type, 1}, intrude); }) == busy);
    BOOST_TEST(text("SELECT 4") == "4");
    BOOST_TEST(fetch(rows, type) == Value(3));
}

BOOST_AUTO_TEST_CASE(prepared_statements_are_reused_and_bounded) {
    const auto counter = [&](std::string_view name) {
        return std::stoi(*connection().rows(fmt::format("SHOW SESSION STATUS LIKE 'Com_stmt_{}'", name))[0][1]);
    };
    for (int i = 0; i < 300; ++i) {
        BOOST_TEST(fetch(fmt::format("SELECT {}", i), Type::integer()) == Value(i));
        BOOST_TEST(fetch("SELECT -1", Type::integer()) == Value(-1));
    }
    BOOST_TEST(counter("prepare") == 301);
    BOOST_TEST(counter("prepare") - counter("close") == 100);
}

BOOST_AUTO_TEST_CASE(a_cached_statement_follows_a_change_of_type) {
    connection().execute("CREATE TABLE t AS SELECT '12' AS color");
    BOOST_TEST(fetch("SELECT color FROM t", Type::of(Kind::String)) == Value("12"));
    connection().execute("ALTER TABLE t MODIFY color INT");
    BOOST_TEST(fetch("SELECT color FROM t", Type::integer()) == Value(12));
}

BOOST_AUTO_TEST_CASE(an_update_counts_the_rows_that_matched) {
    connection().execute("CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, n INT)");
    BOOST_TEST(connection().execute("INSERT INTO t VALUES (7, 1)").insert_id == 7U);
    BOOST_TEST(connection().execute("UPDATE t SET n = 1").rows == 1U);
}

BOOST_AUTO_TEST_CASE(a_killed_connection_stays_lost) {
    sql::Connection victim(address());
    connection().execute(fmt::format("KILL {}", victim.id()));
    BOOST_CHECK_THROW(victim.execute("DO SLEEP(10)"), ConnectionLost);
    BOOST_TEST(victim.isLost());
    BOOST_TEST(errorOf<ConnectionLost>([&] { victim.execute("DO 1"); }) ==
               "The connection to the server was lost earlier (error 2006)");
}

BOOST_AUTO_TEST_CASE(a_read_timeout_loses_the_connection) {
    auto impatient = address();
    impatient.read_timeout = std::chrono::seconds(1);
    BOOST_CHECK_THROW(sql::Connection(impatient).execute("DO SLEEP(3)"), ConnectionLost);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
