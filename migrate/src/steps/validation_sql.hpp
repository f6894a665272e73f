#pragma once

#include <string>
#include <vector>

#include "migrate/src/steps/validation.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {

/// Writes the parts of one SELECT over the table, and collects the joins that they need.
class RowSelect {
public:
    RowSelect(const Validation& validation, const sql::Dialect& dialect);

    std::string write(const ExprPtr& expr) { return writer_.write(expr); }
    std::string writeWhole(const ExprPtr& expr) { return writer_.writeWhole(expr); }
    /// True in the rows that break the rule. `number` tells the rules of one statement apart.
    std::string brokenSql(const RuleTest& rule, std::size_t number);
    /// One part of a unique index, with the prefix and collation that the index compares it by.
    std::string indexedSql(const UniqueTest& test, std::size_t part);
    /// The FROM clause, and a WHERE clause that can go on with AND. Call it last: it includes the joins that the
    /// expressions written so far need.
    std::string from(Aliases* aliases = nullptr);

private:
    const Validation& validation_;
    sql::Dialect dialect_;
    sql::SqlWriter writer_;
    Aliases aliases_;
};

/// Groups the rows by what each test finds. A result row holds a sample's key, the count, and then each test's outcome.
std::string outcomesSql(const Validation& validation, const sql::Dialect& dialect, Aliases* aliases);

/// Selects the values that occur in more than one row, each with its row count.
std::string duplicatesSql(const Validation& validation, const UniqueTest& test, const sql::Dialect& dialect,
                          Aliases* aliases);

/// The statements that read the whole table: one for all losses and rules, and one for each unique index.
std::vector<std::string> scanSql(const Validation& validation, const sql::Dialect& dialect, Aliases* aliases = nullptr);

}  // namespace remold::migration
