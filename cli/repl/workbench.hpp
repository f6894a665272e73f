#pragma once

#include <optional>
#include <string>
#include <vector>

#include <remold/query/database.hpp>

#include "formula/src/types/ir.hpp"
#include "query/src/compile/request.hpp"
#include "schema/src/model.hpp"

namespace remold::cli {

/// What the REPL's formulas are tried against.
struct Workbench {
    Database database;
    Schema schema;  ///< As stored when the current command began.
    std::optional<std::string> table_name;
    std::optional<Formula> condition;
    std::vector<Value> parameters;

    sql::Session& session() const { return sql::Session::of(database); }
    /// nullptr if no table is in use. Throws Error if a migration has removed the table.
    const schema::Table* table() const { return table_name ? &schema.model().at(*table_name) : nullptr; }

    /// The formula with one value from `parameters` for each of its `?`s, as far as there are values.
    Formula withParameters(const std::string& text) const;
    /// Throws FormulaError.
    formula::ExprPtr bind(const Formula& formula) const;
};

// What the REPL can show about a formula.

/// Its value and type; with a table in use, on the first rows.
void showValue(Workbench& bench, const std::string& text);
void showSyntax(Workbench& bench, const std::string& text);
void showIr(Workbench& bench, const std::string& text);
void showSql(Workbench& bench, const std::string& text);
void showExplanation(Workbench& bench, const std::string& text);
/// The value of each of its parts, on the first row.
void showTrace(Workbench& bench, const std::string& text);

}  // namespace remold::cli
