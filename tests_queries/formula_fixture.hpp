#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formula/src/binder.hpp"
#include "query/src/sql_writer.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {

/// Binds a formula against a table of the formula tests' schema. `products` is the one that the manual uses.
/// `columns` and `keys` have the same properties, one of each type: explicit in the first, implicit in the second.
formula::ExprPtr compile(std::string_view text, const std::vector<Value>& parameters = {},
                         std::string_view table = "products");

/// The reason of the FormulaError that compiling throws, after its column: "4: an operand is missing".
std::string faultIn(std::string_view text, const std::vector<Value>& parameters = {});

std::string repeat(std::string_view text, std::size_t times);

/// That schema's tables on the real server, with one product in a category that has a parent.
class FormulaServer : public TestDatabase {
public:
    FormulaServer();

    /// The value for each row. A warning from the server fails the test, since it would abort a strict write.
    std::vector<Value> select(const formula::ExprPtr& expr, const std::vector<Value>& parameters = {},
                              std::string_view table = "products",
                              sql::SqlWriter::Paths paths = sql::SqlWriter::Paths::Join);

    /// The value for the product.
    Value evaluate(std::string_view text, const std::vector<Value>& parameters = {});

    /// Checks that the formula gives `expected`, as Value::text() shows it, when selected, in a strict INSERT and
    /// UPDATE, and in a trigger that fires in a session with other settings.
    void checkEverywhere(std::string_view formula, const std::string& expected);
};

}  // namespace remold::testing
