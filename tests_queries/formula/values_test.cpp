// What formulas give on the real server.

#include <fstream>
#include <limits>
#include <map>
#include <regex>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>
#include <nlohmann/json.hpp>

#include "formula/src/binding/functions.hpp"
#include "tests_queries/fixtures/formula_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/temporary_folder.hpp"

namespace remold::testing {
namespace {

constexpr auto manual_path = REMOLD_SOURCE_DIR "/docs/formulas.md";

/// The cases are model-labelled. `error` says in plain words what the message must convey.
std::vector<nlohmann::json> readCases() {
    std::vector<nlohmann::json> cases;
    std::ifstream file(REMOLD_SOURCE_DIR "/tests_queries/cases/formulas.jsonl");
    for (std::string line; std::getline(file, line);) cases.push_back(nlohmann::json::parse(line));
    return cases;
}

std::string shown(const nlohmann::json& value) {
    if (value.is_number_float()) return Value(value.get<double>()).text();
    return value.is_null() ? "NULL" : value.is_string() ? value.get<std::string>() : value.dump();
}

std::string referenceOfFunctions() {
    std::string page;
    std::string_view topic;
    for (const auto& function : formula::allFunctions()) {
        if (function.topic != topic) {
            topic = function.topic;
            page +=
                fmt::format("\n### {}\n\n| Function | Gives | Example | Result |\n| --- | --- | --- | --- |\n", topic);
        }
        page += fmt::format("| `{}` | {} | `{}` | `{}` |\n", function.signature(), function.description,
                            function.example, function.result);
    }
    return page;
}

BOOST_FIXTURE_TEST_SUITE(formula_values, FormulaServer)

BOOST_AUTO_TEST_CASE(every_case_gives_its_value) {
    const auto cases = readCases();
    BOOST_TEST(cases.size() > 150U);
    for (const auto& each : cases) {
        if (!each.contains("value")) continue;
        const auto formula = each["formula"].get<std::string>();
        BOOST_TEST_INFO_SCOPE(formula);
        try {
            checkEverywhere(formula, shown(each["value"]));
        } catch (const Error& error) {
            BOOST_ERROR(error.what());
        }
    }
}

BOOST_AUTO_TEST_CASE(every_faulty_case_is_refused_at_its_column) {
    const std::map<std::string, std::string> reasons = {
        {"1 +", "an operand is missing: expected a value, a name or '('"},
        {"(1 + 2", "')' is missing"},
        {"'abc", "the text is not closed: its final ' is missing"},
        {"1 2", "an operator is missing"},
        {"LENGHT('a')", "unknown function 'LENGHT'; did you mean 'LENGTH'?"},
        {"LEFT('a')", "LEFT takes 2 arguments, not 1: LEFT(text, length)"},
        {"'abc' = 0", "cannot compare text with a number; change one with CONVERT, as in CONVERT(value, 'int')"},
        {"1 + '2'",
         "cannot do arithmetic on text; make it a number with CONVERT(text, 'int'), or join text with CONCAT"},
        {"CONVERT('1', 'itn')", "unknown type 'itn'; did you mean 'int'?"},
        {"TRUE && FALSE", "unexpected '&&'; write AND"},
        {"‘a’", "this is a typographic quote (U+2018); write ' around text"},
        {"1; DROP TABLE t", "unexpected ';'; a formula is one expression, with no ';' after it"},
    };
    for (const auto& each : readCases()) {
        if (!each.contains("error")) continue;
        const auto formula = each["formula"].get<std::string>();
        BOOST_TEST(faultIn(formula) == fmt::format("{}: {}", each["column"].get<int>(), reasons.at(formula)));
    }
}

BOOST_AUTO_TEST_CASE(every_function_gives_the_result_of_its_example) {
    for (const auto& function : formula::allFunctions()) {
        BOOST_TEST_INFO_SCOPE(function.name);
        BOOST_TEST(function.example.find(function.name) != std::string_view::npos);
        if ((function.name == "MD5" || function.name == "SHA1") && !testDialect().hasClassicHashes()) {
            const auto message = errorOf([&] { evaluate(function.example); });
            CHECK_CONTAINS(message, "component_classic_hashing");
            CHECK_CONTAINS(message, "SHA2");
            continue;
        }
        try {
            checkEverywhere(function.example, std::string(function.result));
        } catch (const Error& error) {
            BOOST_ERROR(error.what());
        }
    }
}

BOOST_AUTO_TEST_CASE(the_manual_lists_the_functions_as_they_are_declared) {
    const auto reference = referenceOfFunctions();
    BOOST_TEST(readFile(manual_path).ends_with(reference), "docs/formulas.md must end in:\n" << reference);
}

BOOST_AUTO_TEST_CASE(every_example_in_the_manual_holds) {
    const std::regex example("(.*[^ ]) +# (gives|error at) (.*)");
    std::ifstream manual(manual_path);
    bool in_examples = false;
    int examples = 0;
    for (std::string line; std::getline(manual, line);) {
        if (line.starts_with("```")) {
            in_examples = line == "```formula";
        } else if (std::smatch parts; in_examples) {
            BOOST_TEST_REQUIRE(std::regex_match(line, parts, example), line);
            if (parts[2] == "gives") {
                checkEverywhere(parts.str(1), parts[3]);
            } else {
                BOOST_TEST(faultIn(parts.str(1)) == parts.str(3));
            }
            ++examples;
        }
    }
    BOOST_TEST(examples > 20);
}

BOOST_AUTO_TEST_CASE(parameters_keep_their_values_and_types) {
    const Datetime moment{{2024, 2, 29}, 13, 5, 0, 250'000};
    const std::string odd_text("'?\0\\ -- 😀", 12);
    for (const Value& value :
         std::vector<Value>{nullptr, true, -5, std::numeric_limits<std::uint64_t>::max(), Decimal("1.50"), 2.5,
                            odd_text, "\xFF\xFE", moment.date, moment, Json{"[1, 2]"}}) {
        BOOST_TEST(evaluate("?", {value}) == value);
        BOOST_TEST(select(formula::literal(value)).at(0) == value);
    }
    BOOST_TEST(evaluate("stock - ?", {1}) == Value(-1));
    BOOST_TEST(evaluate("? * ?", {std::numeric_limits<std::int64_t>::max(), 4}).text() == "36893488147419103228");
    BOOST_TEST(evaluate("CONVERT(?, 'int') + CONVERT(?, 'int')", {" 4e1 ", "2"}) == Value(42));
    BOOST_TEST(evaluate("added = ?", {"2024/02/29"}) == Value(true));
    BOOST_TEST(evaluate("added < ?", {"2024-02-29 00:00:01"}) == Value(true));
    BOOST_TEST(evaluate("added = ?", {"junk"}).isNull());
    BOOST_TEST(evaluate("?", {Json{"{oops"}}).isNull());
}

BOOST_AUTO_TEST_CASE(a_list_is_the_parameter_of_in) {
    BOOST_TEST(evaluate("sku IN (?)", {std::vector<std::string>{"x", "a-1"}}) == Value(true));
    BOOST_TEST(evaluate("weight IN ? AND price > ?", {std::vector{1, 250}, 9}) == Value(true));
    BOOST_TEST(evaluate("weight IN (?, 7, ?)", {std::vector{1, 2}, 250}) == Value(true));
    BOOST_TEST(evaluate("added IN ?", {std::vector<std::string>{"2024-02-29"}}) == Value(true));
    BOOST_TEST(evaluate("color IN ?", {std::vector<int>()}) == Value(false));
    BOOST_TEST(evaluate("color NOT IN (?)", {std::vector<int>()}) == Value(true));
}

BOOST_AUTO_TEST_CASE(aggregates_work_over_many_rows) {
    connection().execute(
        "INSERT INTO `columns` (id, big, words, flag) VALUES (1, 9223372036854775807, 'b', 1), (2, 10, 'A', 1), "
        "(3, 9, 'a', 0), (4, 9, NULL, NULL)");
    const auto of = [&](std::string_view text) {
        return select(compile(text, {}, "columns"), {}, "columns").at(0).text();
    };
    BOOST_TEST(of("CONCAT_WS(' ', COUNT(), COUNT(*), COUNT(words), COUNT(DISTINCT words))") == "4 4 3 2");
    BOOST_TEST(of("SUM(big)") == "9223372036854775835");
    BOOST_TEST(of("SUM(flag) - COUNT()") == "-2");
    BOOST_TEST(of("AVG(flag)") == "0.6666666666666667");
    BOOST_TEST(of("AVG(DISTINCT big % 100)") == "8.6666666666666667");
    BOOST_TEST(of("AVG(money)") == "NULL");
    BOOST_TEST(of("GROUP_CONCAT(DISTINCT big, ' ')") == "9 10 9223372036854775807");
    BOOST_TEST(of("GROUP_CONCAT(UPPER(words))") == "A,A,B");
}

BOOST_AUTO_TEST_CASE(a_random_number_is_drawn_once_in_a_conversion) {
    for (int draw = 0; draw < 100; ++draw) {
        const int digit = evaluate("CONVERT(1 + FLOOR(RAND() * 6), 'int @tiny')").as<int>();
        BOOST_TEST((digit >= 1 && digit <= 6), digit);
    }
}

BOOST_AUTO_TEST_CASE(long_formulas_work) {
    BOOST_TEST(evaluate("1" + repeat(" + 1", 399)) == Value(400));
    BOOST_TEST(evaluate("price" + repeat(" + weight", 199)).text() == "49759.50");
    BOOST_TEST(evaluate("sku" + repeat(" + 'x'", 199)) == Value("A-1" + repeat("x", 199)));
    BOOST_TEST(evaluate(repeat("stock = 1 OR ", 2000) + "TRUE") == Value(true));
    BOOST_TEST(evaluate(repeat("stock = 1 ? 1 : ", 200) + "2") == Value(2));
    BOOST_TEST(evaluate(repeat("ABS(", 100) + "price" + repeat(")", 100)).text() == "9.50");
    BOOST_TEST(evaluate("weight IN (" + repeat("1, ", 4999) + "250)") == Value(true));
    BOOST_TEST(evaluate("weight IN ?", {std::vector<int>(5000, 250)}) == Value(true));
    BOOST_TEST(evaluate(repeat("CONVERT(CONVERT(", 40) + "'7'" + repeat(", 'int'), 'string')", 40)) == Value("7"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
