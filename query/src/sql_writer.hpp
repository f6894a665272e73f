#pragma once

#include <string>
#include <vector>

#include "formula/src/ir.hpp"
#include "query/src/dialect.hpp"

namespace remold::sql {

/// SQL with `?` placeholders, and the formula parameter that each takes.
struct Statement {
    std::string sql;
    std::vector<formula::Parameter> slots;
};

/// A table that an expression reaches through a path.
struct JoinedTable {
    std::string table;
    std::string alias;
    std::string clause;  ///< " LEFT JOIN ... ON ..."
};

/// Compiles IR to SQL expressions over one row. One writer serves one statement, as it collects that statement's joins.
class SqlWriter {
public:
    enum class Paths : std::uint8_t {
        Join,      ///< One LEFT JOIN a distinct path; the caller adds joinClauses() to its FROM.
        Subquery,  ///< Correlated subqueries, for where there is no FROM, as in a trigger.
    };

    /// `row` qualifies the row's columns and is SQL already: a quoted table name, NEW, OLD, or empty for none.
    SqlWriter(Dialect dialect, std::string row, Paths paths = Paths::Join);

    /// An expression that can stand anywhere without further parentheses. Parameters in it are markers, which
    /// finish() turns into placeholders. Throws Error if the SQL would pass the size limit.
    std::string write(const formula::ExprPtr& expr);

    const std::vector<JoinedTable>& joins() const { return joins_; }
    std::string joinClauses() const;

    /// Completes a statement that was put together from written expressions.
    static Statement finish(std::string_view sql);

private:
    Dialect dialect_;
    std::string row_;
    Paths paths_;
    std::vector<JoinedTable> joins_;
};

}  // namespace remold::sql
