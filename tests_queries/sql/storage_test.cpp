// Random well-typed formulas over awkward rows: no warning, no value outside its type, no difference by storage.

#include <array>
#include <cstdlib>
#include <map>
#include <random>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "formula/src/binding/functions.hpp"
#include "formula/src/values/text.hpp"
#include "query/src/sql/convert.hpp"
#include "query/src/sql/quote.hpp"
#include "tests_queries/fixtures/formula_fixture.hpp"
#include "tests_support/test_server.hpp"

namespace remold::testing {
namespace {

using formula::Accepts;
using formula::Kind;
using formula::Type;
using Choices = std::vector<std::string>;

/// Each property, and the SQL of the values that it takes besides NULL.
const std::map<std::string, Choices> samples = {
    {"tiny", {"-128", "127", "0", "-1", "9", "10"}},
    {"big", {"-9223372036854775808", "9223372036854775807", "0", "-1", "3"}},
    {"natural", {"18446744073709551615", "9223372036854775808", "0", "2"}},
    {"count", {"4294967295", "0", "1"}},
    {"money", {"99999999.99", "-99999999.99", "0", "0.01", "2.5", "9", "10"}},
    {"real", {"1e30", "-1e-30", "0", "2.5", "-0.1"}},
    {"flag", {"0", "1"}},
    {"words",
     {"'null'", "''", "'A ''b'' \"c\" \\\\'", "'ß😀'", "' 12 '", "'9'", "'10'", "'2024-02-29'", "'[1]'",
      "REPEAT('long ', 200)"}},
    {"day", {"'0001-01-01'", "'9999-12-31'", "'2024-02-29'"}},
    {"moment", {"'0001-01-01 00:00:00'", "'9999-12-31 23:59:59.999'", "'2024-02-29 13:05:00.25'"}},
    {"doc", {"'null'", "'{\"a\":[1,\"x\",null]}'", "'\"text\"'", "'12'", "'true'", "'[]'"}},
};

/// Draws formulas that are mostly well typed. In a pattern, a letter after $ stands for a formula of a family:
/// Int, Number, Bool, Text, Date or Json.
class Generator {
public:
    explicit Generator(unsigned seed) : random_(seed) {
        for (const auto& function : formula::allFunctions()) {
            if (testDialect().hasClassicHashes() || (function.name != "MD5" && function.name != "SHA1"))
                addCall(function);
        }
    }

    const std::string& pick(const Choices& choices) { return choices[random_() % choices.size()]; }

    std::string draw(char family, int depth) {
        if (family == 'A') family = "INBTDJ"[random_() % 6];
        if (family == 'N' && random_() % 2 == 0) family = 'I';
        const auto& pattern = pick(depth == 0 || random_() % 5 == 0 ? leaves_.at(family) : nodes_.at(family));
        std::string text;
        for (std::size_t i = 0; i < pattern.size(); ++i) {
            const bool slot = pattern[i] == '$' && std::isupper(pattern[i + 1]) != 0;
            text += slot ? "(" + draw(pattern[++i], depth - 1) + ")" : pattern.substr(i, 1);
        }
        return text;
    }

private:
    /// Files a call under the family of its example.
    void addCall(const formula::Function& function) {
        static const std::map<Accepts, std::string> slots = {
            {Accepts::Text, "$T"},        {Accepts::TextOrBytes, "$A"}, {Accepts::AnyAsText, "$A"},
            {Accepts::Number, "$N"},      {Accepts::Integer, "$I"},     {Accepts::Moment, "$D"},
            {Accepts::Document, "$J"},    {Accepts::AnyAsJson, "$A"},   {Accepts::Path, "'$.a'"},
            {Accepts::Paths, "'$.a[*]'"}, {Accepts::Unit, "MONTH"}};
        if (function.nature != formula::Function::Nature::Plain || function.name == "SHA2") return;
        Choices arguments;
        for (const auto& argument : function.arguments) {
            if (!slots.contains(argument.accepts)) return;
            // A pattern that is not a regular expression is an error.
            arguments.push_back(argument.name == "pattern" ? "'[a-z1]+'" : slots.at(argument.accepts));
        }
        const Type type = compile(function.example)->type;
        const char family = type.isNumber()           ? 'N'
                            : type.isTemporal()       ? 'D'
                            : type.kind == Kind::Bool ? 'B'
                            : type.kind == Kind::Json ? 'J'
                                                      : 'T';
        nodes_[family].push_back(fmt::format("{}({})", function.name, fmt::join(arguments, ", ")));
    }

    std::mt19937 random_;
    std::map<char, Choices> leaves_ = {
        {'I', {"tiny", "big", "natural", "count", "flag", "0", "-1", "3", "NULL"}},
        {'N', {"money", "real", "0.5", "-2.25", "1e1"}},
        {'B', {"flag", "TRUE", "NULL"}},
        {'T', {"words", "words", "'a'", "'NULL'", "''"}},
        {'D', {"day", "moment", "DATE('2024-01-31')"}},
        {'J', {"doc"}},
    };
    std::map<char, Choices> nodes_ = {
        {'I',
         {"$I + $I",
          "$I - $I",
          "$I * tiny",
          "count * $I",
          "$I DIV $I",
          "$I % $I",
          "-$I",
          "$I & $I",
          "$I | $I",
          "$I ^ $I",
          "~$I",
          "$I << $I",
          "$I >> $I",
          "$I ?? $I",
          "IF($B, $I, $I)",
          "LEAST($I, $I)",
          "ABS($I)",
          "NULLIF($I, $I)",
          "CONVERT($T, 'int', 7)",
          "CONVERT($N, 'int @tiny @unsigned')",
          "CONVERT($J, 'int')"}},
        {'N',
         {"$N + $N", "$N - $N", "$N * money", "$N / $N", "$N / $N", "$N DIV $N", "$N % $N", "-$N", "$N ?? $N",
          "IF($B, $N, $N)", "GREATEST($N, $N)", "ROUND($N)", "ROUND($N, 1)", "ROUND($N, -1)",
          "CONVERT($N, 'decimal(4,1)')", "CONVERT($T, 'float')"}},
        {'B',
         {"$N < $N", "$T = $T", "$T < $T", "$D >= $D", "$N <=> $N", "$T ?= $T", "$A IS NULL", "$N IN ($N, $N)",
          "$T LIKE $T", "$N BETWEEN $N AND $N", "$D IN ($D, '2024-02-29')", "NOT $B", "$B AND $B", "$B OR $B",
          "$B XOR $B", "CONVERT($N, 'bool')"}},
        {'T',
         {"$T + $A", "$T + $A", "$T ?? $T", "IF($B, $T, $T)", "LEAST($T, $T)", "HEX($T)", "HEX($I)",
          "CONVERT($A, 'string @length(3)')"}},
        {'D',
         {"$D ?? $D", "GREATEST($D, $D)", "DATE($D)", "CONVERT($T, 'date')", "DATE_ADD($D, $I, SECOND)",
          "DATE_SUB($D, $I, DAY)", "PARSE_DATE($T, '%Y-%d-%m')"}},
        {'J', {"$J ?? $J", "IF($B, $J, $J)", "CONVERT($A, 'json')", "JSON_OBJECT('a', $A)"}},
    };
};

bool isWithin(const Value& value, const Type& type) {
    if (value.isNull()) return type.nullable;
    const Type narrowest = formula::typeOf(value);
    if (type.kind == Kind::Int && narrowest.kind == Kind::Int) return fitsIn(narrowest, type);
    if (type.kind == Kind::Int)
        return narrowest.precision <= wholeDigits(type) && !(type.is_unsigned && value.text()[0] == '-');
    if (type.kind == Kind::Raw) return type.max_bytes == 0 || value.text().size() <= type.max_bytes;
    if (type.kind == Kind::Decimal && value.as<Decimal>() == Decimal()) return true;
    return fitsIn(narrowest, type);
}

struct TwinTables : FormulaServer {
    TwinTables() {
        Generator generator(1);
        Choices names;
        std::vector<sql::Term> values;
        for (const auto& [name, choices] : samples) {
            names.push_back(name);
            values.push_back({"c." + sql::quoteName(name), compile(name, {}, "columns")->type});
        }
        connection().execute("INSERT INTO `columns` (id) VALUES (0)");
        for (int id = 1; id <= 40; ++id) {
            std::string row;
            for (const auto& [name, choices] : samples)
                row += fmt::format(", `{}` = {}", name, generator.pick(choices));
            connection().execute(fmt::format("INSERT INTO `columns` SET id = {}{}", id, row));
        }
        connection().execute(fmt::format("INSERT INTO `keys` SELECT id, {} FROM `columns` c",
                                         sql::patchSql("NULL", names, values, connection().dialect())));
    }

    std::string order(const formula::ExprPtr& expr, std::string_view table) {
        sql::SqlWriter writer(connection().dialect(), "");
        return text(fmt::format("SELECT id FROM `{}` ORDER BY {}, id", table, writer.write(expr)));
    }

    void check(const std::string& text) {
        const auto on_columns = compile(text, {}, "columns");
        const auto on_keys = compile(text, {}, "keys");
        const auto values = select(on_columns, {}, "columns");
        BOOST_TEST(values == select(on_keys, {}, "keys"), boost::test_tools::per_element());
        const auto outside =
            std::ranges::find_if(values, [&](const Value& each) { return !isWithin(each, on_columns->type); });
        BOOST_TEST((outside == values.end()), (outside == values.end() ? "" : formula::excerpt(outside->text()))
                                                  << " is outside its type");
        if (!fieldsOf(on_columns).empty() && on_columns->type.kind != Kind::Json) {
            BOOST_TEST(order(on_columns, "columns") == order(on_keys, "keys"));
        }
    }
};

BOOST_AUTO_TEST_SUITE(formula_storage)

/// REMOLD_TEST_SEEDS sets the number of formulas, for a longer run.
BOOST_FIXTURE_TEST_CASE(a_random_formula_gives_the_same_on_columns_and_keys, TwinTables) {
    const char* wanted = std::getenv("REMOLD_TEST_SEEDS");
    const int seeds = wanted != nullptr ? std::stoi(wanted) : 200;
    Generator generator(2);
    int checked = 0;
    for (int seed = 0; seed < seeds; ++seed) {
        const auto text = generator.draw('A', 1 + seed % 3);
        BOOST_TEST_INFO_SCOPE(text);
        try {
            check(text);
            ++checked;
        } catch (const FormulaError&) {
            continue;
        } catch (const Error& error) {
            BOOST_ERROR(error.what());
        }
    }
    BOOST_TEST(checked > seeds * 3 / 4);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
