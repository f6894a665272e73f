#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_queries/fixtures/formula_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

using formula::Kind;
using formula::literal;
using formula::Op;
using formula::Type;
using sql::Dialect;
using sql::SqlWriter;

std::string sqlOf(std::string_view text, const std::vector<Value>& parameters = {}, Dialect dialect = Dialect()) {
    return SqlWriter::finish(SqlWriter(dialect, "").write(compile(text, parameters))).sql;
}

BOOST_AUTO_TEST_SUITE(sql_writer)

BOOST_AUTO_TEST_CASE(everyday_formulas_give_plain_sql) {
    BOOST_TEST(sqlOf("price > ? AND sku LIKE 'A%'", {5}) == "((`price` > ?) AND (`sku` LIKE 'A%'))");
    BOOST_TEST(sqlOf("price * stock + 1") == "((`price` * `stock`) + 1)");
    BOOST_TEST(sqlOf("added BETWEEN '2024-01-01' AND '2024/12/31'") ==
               "(`added` BETWEEN DATE'2024-01-01' AND DATE'2024-12-31')");
    BOOST_TEST(sqlOf("sku + '-' + UPPER(sku) ?? '-'") == "COALESCE(CONCAT(`sku`, '-', UPPER(`sku`)), '-')");
    BOOST_TEST(sqlOf("stock - 1") == "(CAST(`stock` AS SIGNED) - 1)");
    BOOST_TEST(sqlOf("stock * stock") == "(CAST(`stock` AS DECIMAL(10, 0)) * `stock`)");
}

BOOST_AUTO_TEST_CASE(groups_are_named_as_each_server_wants) {
    constexpr auto text = "REGEXP_REPLACE(sku, '(a)', '$1$')";
    BOOST_TEST(sqlOf(text) == R"(REGEXP_REPLACE(`sku`, '(a)', '\\1\\$'))");
    BOOST_TEST(sqlOf(text, {}, Dialect(Dialect::Vendor::MySql, Dialect::oldest_mysql)) ==
               R"(REGEXP_REPLACE(`sku`, '(a)', '$1\\$'))");
}

BOOST_AUTO_TEST_CASE(fragments_can_be_repeated_and_reordered) {
    const auto sum = compile("? IN (?) AND '?' <> ''", {1, std::vector{2, 3}})->operands[0];
    SqlWriter writer(Dialect(), "");
    const auto statement = SqlWriter::finish(
        fmt::format("{1} {0} {1} '?'", writer.write(sum->operands[0]), writer.write(sum->operands[2])));
    BOOST_TEST(statement.sql == "? ? ? '?'");
    BOOST_TEST((statement.slots == std::vector<formula::Parameter>{{1, 1}, {0, std::nullopt}, {1, 1}}));
}

BOOST_AUTO_TEST_CASE(each_path_is_joined_once) {
    SqlWriter writer(Dialect(), "`products`");
    BOOST_TEST(writer.write(compile("category.parent.id = category.id OR category.parent IS NULL")) ==
               "((_remold_j2.`id` = _remold_j1.`id`) OR (_remold_j1.`parent_id` IS NULL))");
    BOOST_TEST(writer.joinClauses() ==
               " LEFT JOIN `categories` AS _remold_j1 ON _remold_j1.`id` = `products`.`category_id`"
               " LEFT JOIN `categories` AS _remold_j2 ON _remold_j2.`id` = _remold_j1.`parent_id`");
}

BOOST_AUTO_TEST_CASE(sql_past_the_size_limit_is_refused) {
    const std::string refusal =
        "the formula needs more than 8 MiB of SQL; each CONVERT from text and each date calculation repeats what is "
        "inside it, so nest fewer of them, or store a step in a computed property";
    BOOST_TEST(errorOf([] { return sqlOf(repeat("'1' + CONVERT(", 50) + "sku" + repeat(", 'int')", 50)); }) == refusal);
    BOOST_TEST(errorOf([] { return sqlOf(repeat("DATE_ADD(", 50) + "added" + repeat(", 1, DAY)", 50)); }) == refusal);
    BOOST_TEST(errorOf([] { return sqlOf("TRUE" + repeat(" ?= TRUE", 300)); }) == refusal);
}

BOOST_FIXTURE_TEST_CASE(joins_and_subqueries_agree, FormulaServer) {
    for (const auto paths : {SqlWriter::Paths::Join, SqlWriter::Paths::Subquery}) {
        const auto titles =
            compile("CONCAT_WS('/', category.parent.parent.title, category.parent.title, category.title)");
        BOOST_TEST(select(titles, {}, "products", paths).at(0) == Value("Tools/Saws"));
        const auto parents = select(compile("parent.title", {}, "categories"), {}, "categories", paths);
        BOOST_TEST(parents == (std::vector<Value>{nullptr, "Tools"}), boost::test_tools::per_element());
    }
}

BOOST_FIXTURE_TEST_CASE(a_filter_on_an_indexed_property_uses_the_index, FormulaServer) {
    std::string rows;
    for (int id = 2; id < 500; ++id)
        rows += fmt::format("{0}({1}, 'B-{1}', {1}, DATE'2000-01-01' + INTERVAL {1} DAY)", id > 2 ? ", " : "", id);
    connection().execute("INSERT INTO products (id, sku, stock, added) VALUES " + rows);
    const std::vector<std::pair<std::string, std::string>> filters = {
        {"sku = 'a-1'", "sku"},
        {"sku LIKE 'A%'", "sku"},
        {"sku = UPPER(SHA2('a', 256))", "sku"},
        {"stock IN (7, 8.0)", "stock"},
        {"stock < 10 / 3", "stock"},
        {"stock ?= 7", "stock"},
        {"added > '2024-01-01 10:00'", "added"},
        {"added > DATE_SUB(NOW(), INTERVAL 3 DAY)", "added"}};
    for (const auto& [filter, index] : filters) {
        BOOST_TEST(accessPath(connection(), "SELECT * FROM products WHERE " + sqlOf(filter)).index == index, filter);
    }
}

BOOST_FIXTURE_TEST_CASE(results_do_not_depend_on_the_sql_mode, FormulaServer) {
    for (const auto* mode : {"", "NO_UNSIGNED_SUBTRACTION,HIGH_NOT_PRECEDENCE", "ANSI,TRADITIONAL"}) {
        connection().execute(fmt::format("SET sql_mode = '{}'", mode));
        BOOST_TEST(evaluate("CONCAT_WS(' ', stock - 1, price / stock, NOT 1 BETWEEN -5 AND 5)") == Value("-1 false"));
    }
}

BOOST_FIXTURE_TEST_CASE(identical_compares_bytes, FormulaServer) {
    const auto identical = [&](const Value& a, const Value& b) {
        return select(formula::operation(Op::Identical, {literal(a), literal(b)})).at(0).as<bool>();
    };
    BOOST_TEST((identical("é", "é") && identical(nullptr, nullptr) && identical(Json{"[1,2]"}, Json{"[1, 2]"})));
    BOOST_TEST((!identical("a", "A") && !identical("a", "a ") && !identical("", nullptr)));
    BOOST_TEST(!identical(Json{R"("a")"}, Json{R"("A")"}));
}

BOOST_FIXTURE_TEST_CASE(a_literal_behaves_as_the_type_of_its_node, FormulaServer) {
    const auto spelled = [&](const formula::ExprPtr& expr) {
        return text("SELECT " + SqlWriter(connection().dialect(), "").write(expr));
    };
    BOOST_TEST(spelled(literal(Decimal("1.5"), Type::decimal(5, 3))) == "1.500");
    BOOST_TEST(spelled(literal(Date(), Type::datetime(1))) == "1970-01-01 00:00:00.0");
    BOOST_TEST(spelled(formula::operation(Op::Coalesce, {literal(nullptr, Type::decimal(5, 2)), literal(1)})) ==
               "1.00");
}

BOOST_FIXTURE_TEST_CASE(patches_and_losses_are_written, FormulaServer) {
    const auto data = formula::column("_data", Type::of(Kind::Json).orNull());
    const auto patched = formula::patch(data, {{"weight", compile("weight + 1")}, {"title", literal(nullptr)}});
    BOOST_TEST(select(patched).at(0).text() == R"({"weight": 251})");
    BOOST_TEST(select(formula::lossOf(compile("weight"), Type::integer(8))).at(0) ==
               Value(static_cast<int>(formula::LossKind::Clamped)));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
