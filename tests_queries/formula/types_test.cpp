#include <limits>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "formula/src/printing/dump.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/types/type_name.hpp"
#include "tests_queries/fixtures/formula_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

using namespace formula;

const Type text_type = Type::of(Kind::String);

/// A tree of 2^levels leaves, made of one node a level.
ExprPtr doubled(ExprPtr expr, int levels) {
    for (int i = 0; i < levels; ++i) expr = operation(Op::Add, {expr, expr});
    return expr;
}

BOOST_AUTO_TEST_SUITE(formula_types)

BOOST_AUTO_TEST_CASE(every_node_has_a_type_and_a_nullability) {
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"NULL", "null?"},
        {"1.50", "decimal(3,2)"},
        {"price * stock", "decimal(20,2)"},
        {"price / 2", "decimal(24,16)"},
        {"price / stock", "decimal(24,16)?"},
        {"weight + 1e0", "float?"},
        {"color ?? '-'", "string"},
        {"stock > 0 ? 1 : NULL", "int?"},
        {"color IS NULL", "bool"},
        {"color <=> NULL", "bool"},
        {"color ?= 'red'", "bool"},
        {"category.title", "string?"},
        {"CONVERT(sku, 'int')", "int?"},
        {"CONVERT(sku, 'int', 0)", "int"},
        {"CONVERT(color, 'int', 0)", "int?"},
        {"CONVERT(price, 'int')", "int"},
        {"COUNT(color)", "int"},
        {"MAX(added)", "date?"},
        {"ROUND(price)", "int"},
        {"DATE_ADD(added, INTERVAL 1 HOUR)", "datetime?"},
        {"PARSE_DATE(sku, '%Y')", "date?"},
        {"added ?? NOW(3)", "datetime(3)"},
    };
    for (const auto& [text, expected] : cases) {
        const Type type = compile(text)->type;
        BOOST_TEST(shortName(type) + (type.nullable ? "?" : "") == expected, text << " is " << shortName(type));
    }
}

BOOST_AUTO_TEST_CASE(a_type_error_says_where_and_what_to_do) {
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"sku IN ('a', 1.5)",
         "5: cannot compare text with a number; change one with CONVERT, as in CONVERT(value, 'decimal(18,2)')"},
        {"added > 2020",
         "7: cannot compare a date with a number; take a number from the date, as with YEAR or UNIX_TIMESTAMP"},
        {"added = sku", "7: cannot compare a date with text; change one with CONVERT, as in CONVERT(value, 'date')"},
        {"added < '03/04/2020'", "9: '03/04/2020' is not a date; write one like '2024-02-29' or '2024-02-29 13:05:00'"},
        {"weight ?? '-'",
         "8: the result cannot be both a number and text; change one with CONVERT, as in CONVERT(value, 'string')"},
        {"PARSE_JSON(sku) = 1",
         "17: JSON cannot be compared; take the value out with JSON_UNQUOTE(json) or CONVERT(json, 'int')"},
        {"PARSE_JSON(sku) * 2", "17: cannot do arithmetic on JSON; make it a number with CONVERT(value, 'int')"},
        {"added + 1", "7: cannot do arithmetic on a date; use DATE_ADD, DATE_SUB, DATEDIFF or TIMESTAMPDIFF"},
        {"TRUE AND stock", "10: expected a condition, but this is a number; add a test such as <> 0"},
        {"1 < stock < 3", "11: comparisons do not chain; write a < b AND b < c, or use BETWEEN"},
        {"price ^ 2", "7: ^ works on the bits of an int, not on decimal(10,2); for a power, use POW"},
        {"stock LIKE '1%'", "7: LIKE works on text, not on a number; use CONVERT(value, 'string')"},
        {"LEFT(stock, 1)", "6: LEFT expects text here, not an int; use CONVERT(value, 'string')"},
        {"LEFT(sku, 1.5)", "11: LEFT expects an int here, not a decimal(2,1); use CONVERT(value, 'int')"},
        {"YEAR(stock)", "6: YEAR expects a date here, not an int"},
        {"ROUND()", "1: ROUND takes 1 or 2 arguments, not 0: ROUND(number[, digits])"},
        {"CONCAT()", "1: CONCAT takes at least 1 argument, not 0: CONCAT(value, ...)"},
        {"JSON_OBJECT('a')", "1: JSON_OBJECT takes 0, 2, 4 or more arguments, not 1: JSON_OBJECT(key, value, ...)"},
        {"STR_TO_DATE(sku, '%Y')", "1: unknown function 'STR_TO_DATE'; use PARSE_DATE"},
        {"SUM(1 + MAX(stock))", "9: MAX cannot stand inside another aggregate"},
        {"ABS(DISTINCT 1)", "1: ABS is not an aggregate, so it takes no DISTINCT"},
        {"ABS(INTERVAL 1 DAY)", "5: INTERVAL can only be the second argument of DATE_ADD or DATE_SUB"},
        {"DATE_ADD(added, INTERVAL 3 DAYS)", "28: unknown unit 'DAYS'; did you mean 'DAY'?"},
        {"CONVERT(stock, 'date')", "9: cannot convert int to date; use FROM_UNIXTIME, or PARSE_DATE on its text"},
        {"CONVERT(sku, sku)", "14: expected a type such as 'int' or 'decimal(10,2)', in quotes"},
        {"CONVERT(sku, 'string', 'flaot')", "24: unknown type 'flaot'; did you mean 'float'?"},
        {"CONVERT(sku, 'varchar')",
         "14: unknown type 'varchar'; the types are bool, int, decimal, float, string, date, datetime, json, bytes"},
        {"CONVERT(sku, 'decimal(2,3)')",
         "14: 'decimal(2,3)' is not a type; write 'decimal(p,s)' with p from 1 to 65, and s at most p and 30"},
        {"PARSE_DATE(sku, sku)", "17: the format of PARSE_DATE must be written out, as text in quotes"},
        {"PARSE_DATE(sku, '%d/%m')", "17: the format needs a year: %Y or %y"},
        {"PARSE_DATE(sku, '%Y-%m-%d %H:%M')", "17: %M repeats a part that the format has already; minutes are %i"},
        {"PARSE_DATE(sku, '%Y-%m-%d %h')", "17: %h and %p (AM or PM) go together; %H is the hour from 0 to 23"},
        {"JSON_EXTRACT(sku, 'a.b')",
         R"(19: 'a.b' is not a JSON path; write one like '$.size', '$.tags[0]' or '$."any key"')"},
        {"JSON_REMOVE(sku, '$')", "18: this path is the whole document; name a part of it, such as '$.size'"},
    };
    for (const auto& [text, fault] : cases) BOOST_TEST(faultIn(text) == fault);
}

BOOST_AUTO_TEST_CASE(parameters_must_match_their_marks) {
    BOOST_TEST(faultIn("? + ?", {1}) == "5: the formula has 2 parameters (?), but 1 value was given");
    BOOST_TEST(faultIn("?", {1, 2}) == "1: the formula has 1 parameter (?), but 2 values were given");
    BOOST_TEST(faultIn("1 = ?", {std::vector{1}}) == "5: this parameter is a list, which can only follow IN");
    BOOST_TEST(faultIn("?", {std::numeric_limits<double>::infinity()}) ==
               "1: this parameter is NaN or infinite, which the server has no value for");
    BOOST_TEST((parameterType(1) == parameterType(-70'000) && parameterType("") == parameterType("long text")));
}

BOOST_AUTO_TEST_CASE(a_formula_with_no_table_has_no_names_and_no_aggregates) {
    const auto refusal = [](std::string_view text) {
        return errorOf([&] { return bindCondition(parse(text), {text}, Scope()); });
    };
    BOOST_TEST(refusal("1 = red") ==
               "unknown name 'red': there is no row to read here; text goes in single quotes\n    1 = red\n        ^");
    BOOST_TEST(
        refusal("COUNT() > 1") ==
        "COUNT works on many rows, so it can only be selected, sorted by or tested in having\n    COUNT() > 1\n    ^");
    BOOST_TEST(refusal("1 + 1") ==
               "expected a condition, but this is a number; add a test such as <> 0\n    1 + 1\n    ^");
}

BOOST_AUTO_TEST_CASE(every_full_name_reads_back) {
    std::vector<Type> types = {
        Type::decimal(65, 30), Type::decimal(1, 0), Type::datetime(3), {.kind = Kind::String, .max_chars = 3}};
    for (const Kind kind : {Kind::Bool, Kind::Float, Kind::String, Kind::Date, Kind::Datetime, Kind::Json, Kind::Raw}) {
        types.push_back(Type::of(kind));
    }
    for (const int bits : {8, 16, 32, 64}) types.insert(types.end(), {Type::integer(bits), Type::integer(bits, true)});
    for (const auto bytes : {tiny_text, small_text, medium_text, long_text})
        types.push_back({.kind = Kind::String, .max_bytes = bytes});
    for (const Type& type : types) BOOST_TEST((readTypeName(fullName(type)) == type), fullName(type));
}

BOOST_AUTO_TEST_CASE(the_ir_prints_as_a_formula) {
    const auto color = column("color", text_type.orNull());
    BOOST_TEST(print(*convert(color, Type::integer(), literal(0))) == "CONVERT(COLUMN('color'), 'string', 'int', 0)");
    BOOST_TEST(print(*convert(color, Type::decimal(2, 2), literal(Decimal()))) ==
               "CONVERT(COLUMN('color'), 'string', 'decimal(2,2)', 0)");
    BOOST_TEST(print(*convert(color, Type::of(Kind::Date), literal(Date()))) ==
               "CONVERT(COLUMN('color'), 'string', 'date', '1970-01-01')");
    BOOST_TEST(print(*convert(dataKey("k", Type::of(Kind::Json)), Type::integer(8, true))) ==
               "CONVERT(DATA('k', 'json'), 'int @tiny @unsigned')");
    BOOST_TEST(print(*operation(Op::Coalesce, {dataKey("k", text_type.orNull()), literal("-")})) == "DATA('k') ?? '-'");
    BOOST_TEST(print(*compile("if(stock in ?, category.title, sku + 1 + weight)", {std::vector{1, 2}})) ==
               "stock IN (?) ? category.title : sku + '1' + CONVERT(weight, 'string')");
    BOOST_TEST(dump(*compile("weight ?? price")) ==
               "?? : decimal(12,2)\n"
               "  CONVERT : decimal(12,2)?\n"
               "    key 'weight' of _data : int?\n"
               "    NULL : decimal(12,2)?\n"
               "  column price : decimal(10,2)\n");
}

BOOST_AUTO_TEST_CASE(conversions_that_change_nothing_are_left_out) {
    const auto number = column("n", Type::integer(32));
    BOOST_TEST(convert(number, Type::integer(32).orNull()) == number);
    BOOST_TEST(print(*convert(convert(number, text_type), Type::decimal(5, 1))) ==
               "CONVERT(COLUMN('n'), 'decimal(5,1)')");
    BOOST_TEST(print(*compile("CONVERT(CONVERT(stock, 'string @length(1)'), 'int')")) ==
               "CONVERT(CONVERT(stock, 'string @length(1)'), 'int')");
    BOOST_TEST(print(*lossOf(number, Type::integer())) == "0");
    BOOST_TEST(print(*lossOf(number, Type::integer(8))) == "LOSS_OF(COLUMN('n'), 'int @tiny')");
}

BOOST_AUTO_TEST_CASE(a_shared_node_is_visited_once) {
    const auto a = column("a", Type::integer());
    const auto b = column("b", Type::integer());
    const auto tree = doubled(a, 100);
    BOOST_TEST(fieldsOf(tree).size() == 1U);
    BOOST_TEST((!hasAggregate(tree) && !isVolatile(tree)));
    BOOST_TEST(!sameTree(*tree, *doubled(b, 100)));
    BOOST_TEST(sameTree(*replaceFields(tree, [&](const Expr&, const Field&) { return b; }), *doubled(b, 100)));
    BOOST_TEST(replaceFields(tree, [](const Expr&, const Field&) { return nullptr; }) == tree);
    BOOST_TEST(std::ranges::count(dump(*tree), '\n') == 201);
    BOOST_TEST(errorOf([&] { return print(*tree); }) ==
               "the formula is too long to show with its virtual properties written out");
    BOOST_TEST(
        errorOf([&] { return doubled(a, 600); }) ==
        "with its conversions and virtual properties, more than 600 operations build on one another here; store a "
        "part of the formula in a computed property");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
