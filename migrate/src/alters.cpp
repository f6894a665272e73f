#include "migrate/src/alters.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/ddl.hpp"
#include "migrate/src/obstacles.hpp"
#include "query/src/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// The names of a table's columns while they change, to put each new one in its place.
class ColumnOrder {
public:
    explicit ColumnOrder(const Layout& layout) {
        for (const auto& column : layout.columns) names_.push_back(column.name);
    }

    /// The end of the ADD COLUMN clause. An empty `anchor` means first.
    std::string insert(const std::string& name, const std::string& anchor) {
        const bool last = anchor == names_.back();
        names_.insert(anchor.empty() ? names_.begin() : std::ranges::find(names_, anchor) + 1, name);
        return last ? "" : anchor.empty() ? " FIRST" : " AFTER " + quoteName(anchor);
    }

    /// Of the columns that come before `column` in the new layout, the nearest that exists by now.
    std::string predecessor(const TablePlan& table, const std::string& column) const {
        std::string nearest;
        for (const auto& other : table.to.columns) {
            if (other.name == column) break;
            const auto staged = table.staged_names.find(other.name);
            if (staged != table.staged_names.end() && std::ranges::count(names_, staged->second) > 0)
                nearest = staged->second;
        }
        return nearest;
    }

private:
    std::vector<std::string> names_;
};

/// To MariaDB a JSON column with a rule is a LONGTEXT, and calling it JSON again would copy the table.
std::string redefinitionSql(const Column* old, Column column, const sql::Dialect& dialect) {
    if (dialect.checksBelongToColumns() && old != nullptr && old->type == "json" && !old->check.empty() &&
        column.type == "json") {
        column.type = "longtext";
        column.collation = "utf8mb4_bin";
        column.check = fmt::format("JSON_VALID({}){}{}", quoteName(column.name), column.check.empty() ? "" : " AND ",
                                   column.check);
    }
    return columnSql(column, dialect);
}

Column withNullability(Column column, bool nullable) {
    column.nullable = nullable;
    return column;
}

void swapTableChecks(const TablePlan& table, SwapClauses& clauses) {
    const auto gone = departing(table);
    const auto stays = [&](const Column& column, const Layout& other) {
        const auto* twin = other.find(column.name);
        return table.from.name == table.to.name && twin != nullptr && twin->check == column.check &&
               !mentionsAny(column.check, gone);
    };
    for (const auto& column : table.from.columns) {
        if (column.check.empty() || stays(column, table.to)) continue;
        clauses.before.push_back("DROP CHECK " + quoteName(checkName(table.from, column)));
    }
    for (const auto& column : table.to.columns) {
        if (!column.check.empty() && !stays(column, table.from))
            clauses.after.push_back("ADD " + checkSql(table.to, column));
    }
}

void swapTableDetails(const TablePlan& table, SwapClauses& clauses) {
    const auto gone = departing(table);
    const auto stays = [&](const schema::SqlCheck& check, const Layout& other) {
        return std::ranges::count(other.checks, check) > 0 && !mentionsAny(check.condition, gone);
    };
    for (const auto& check : table.from.checks) {
        if (!stays(check, table.to)) clauses.before.push_back("DROP CONSTRAINT " + quoteName(check.name));
    }
    for (const auto& check : table.to.checks) {
        if (!stays(check, table.from)) clauses.after.push_back("ADD " + checkSql(check));
    }
    if (table.from.engine != table.to.engine) clauses.after.push_back("ENGINE=" + table.to.engine);
    if (table.from.collation != table.to.collation) clauses.after.push_back("DEFAULT COLLATE=" + table.to.collation);
    if (table.from.comment != table.to.comment) clauses.after.push_back("COMMENT=" + sql::quoteText(table.to.comment));
}

void swapIndexes(const IndexPlan& indexes, bool prepared, SwapClauses& clauses) {
    for (const auto& index : indexes.dropped) clauses.before.push_back("DROP INDEX " + quoteName(index.name));
    for (const auto& index : indexes.moves) {
        if (!index.exists && !prepared) {
            clauses.after.push_back("ADD " + indexSql(index.final));
        } else if (index.staged.name != index.final.name) {
            clauses.after.push_back(
                fmt::format("RENAME INDEX {} TO {}", quoteName(index.staged.name), quoteName(index.final.name)));
        }
    }
}

}  // namespace

void append(Clauses& to, const Clauses& more) {
    to.insert(to.end(), more.begin(), more.end());
}

Reversible addShadows(const TablePlan& table, const sql::Dialect& dialect) {
    Reversible clauses;
    ColumnOrder order(table.from);
    // A new column may belong after one of those that take an old one's place.
    auto shadows = table.shadows;
    std::stable_partition(shadows.begin(), shadows.end(),
                          [](const Shadow& shadow) { return !shadow.replaces.empty(); });
    for (const auto& shadow : shadows) {
        const auto anchor = shadow.replaces.empty() ? order.predecessor(table, shadow.final_name) : shadow.replaces;
        clauses.forward.push_back("ADD COLUMN " + columnSql(shadow.column, dialect) +
                                  order.insert(shadow.column.name, anchor));
        clauses.backward.push_back("DROP COLUMN " + quoteName(shadow.column.name));
    }
    return clauses;
}

Reversible buildIndexes(const IndexPlan& indexes) {
    Reversible clauses;
    for (const auto& index : indexes.moves) {
        if (index.exists) continue;
        clauses.forward.push_back("ADD " + indexSql(index.staged));
        clauses.backward.push_back("DROP INDEX " + quoteName(index.staged.name));
    }
    return clauses;
}

Reversible changeNullability(const TablePlan& table, const sql::Dialect& dialect) {
    Reversible clauses;
    for (const auto& old : table.changingNullability()) {
        clauses.forward.push_back("MODIFY COLUMN " +
                                  redefinitionSql(&old, withNullability(old, !old.nullable), dialect));
        clauses.backward.push_back("MODIFY COLUMN " + redefinitionSql(&old, old, dialect));
    }
    return clauses;
}

SwapClauses swapColumns(const TablePlan& table, const IndexPlan& indexes, bool prepared, const sql::Dialect& dialect) {
    SwapClauses clauses;
    swapIndexes(indexes, prepared, clauses);
    if (!dialect.checksBelongToColumns()) swapTableChecks(table, clauses);
    swapTableDetails(table, clauses);

    const bool new_key = table.stagedNames(table.to.key) != table.from.key;
    if (new_key && !table.from.key.empty()) clauses.columns.emplace_back("DROP PRIMARY KEY");
    for (const auto& column : table.from.columns) {
        const auto used = [&](const auto& entry) { return entry.second == column.name; };
        if (std::ranges::none_of(table.staged_names, used))
            clauses.columns.push_back("DROP COLUMN " + quoteName(column.name));
    }
    for (const auto& shadow : table.shadows) {
        if (shadow.final_name.empty()) clauses.columns.push_back("DROP COLUMN " + quoteName(shadow.column.name));
    }
    const auto gone = departing(table);
    std::string previous;
    for (auto column = table.to.columns.begin(); column != table.to.columns.end(); previous = (column++)->name) {
        const auto definition = columnSql(*column, dialect);
        const auto staged = table.staged_names.find(column->name);
        if (staged == table.staged_names.end()) {
            const bool last = std::none_of(column, table.to.columns.end(),
                                           [&](const Column& c) { return table.staged_names.contains(c.name); });
            clauses.columns.push_back("ADD COLUMN " + definition +
                                      (last               ? ""
                                       : previous.empty() ? " FIRST"
                                                          : " AFTER " + quoteName(previous)));
            continue;
        }
        const auto* old = table.from.find(staged->second);
        // SQL that reads a departing column has to be stated anew, even where its text is the same.
        const bool restated = (dialect.checksBelongToColumns() && mentionsAny(column->check, gone)) ||
                              mentionsAny(column->generated, gone);
        if (old == nullptr || restated ||
            columnSql(prepared ? withNullability(*old, column->nullable) : *old, dialect) != definition) {
            clauses.columns.push_back(
                fmt::format("CHANGE COLUMN {} {}", quoteName(staged->second), redefinitionSql(old, *column, dialect)));
        }
    }
    if (new_key && !table.to.key.empty())
        clauses.columns.push_back(fmt::format("ADD PRIMARY KEY ({})", nameList(table.to.key)));
    return clauses;
}

}  // namespace remold::migration
