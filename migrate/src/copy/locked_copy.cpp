#include "migrate/src/copy/locked_copy.hpp"

#include <fmt/format.h>

#include "migrate/src/copy/shadow_table.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

/// The rows that come back have the layout that the copy is to have.
std::string returningSql(const TablePlan& table, const Request& request) {
    const auto kept = request.facts.tables.find(table.returning->table);
    const auto details = kept != request.facts.tables.end() ? kept->second : LiveDetails();
    std::vector<std::string> columns;
    for (const auto& column : table.to.columns) {
        if (column.generated.empty() && request.facts.hasColumn(table.returning->table, column.name))
            columns.push_back(column.name);
    }
    if (table.newValueOf(std::string(row_number)) != nullptr && details.numbered) columns.emplace_back(row_number);
    const auto& [source, filter, aliases] = *table.returning;
    sql::SqlWriter writer(request.dialect, sql::quoteName(source));
    return fmt::format("INSERT INTO {0} ({1}) SELECT {1} FROM {2}{3}", sql::quoteName(table.shadow()),
                       nameList(columns), sql::quoteName(source), filter ? " WHERE " + writer.write(filter) : "");
}

}  // namespace

FollowerPlan planFollower(const NoFollower& /*follower*/, const CopyInputs& inputs) {
    const auto& table = inputs.table;
    const auto& dialect = inputs.request.dialect;
    FollowerPlan plan{{.copy = rowCopyOf(table), .locked = true}};
    auto& cut_over = plan.part.cut_over;
    cut_over.scratch = {table.shadow()};
    plan.replacement.copy.insertSql(dialect, cut_over.locks);
    if (table.returning) {
        plan.replacement.returning = returningSql(table, inputs.request);
        cut_over.locks[table.returning->table] = table.returning->table;
        cut_over.locks.insert(table.returning->aliases.begin(), table.returning->aliases.end());
    }
    cut_over.validations = cutOverValidations(table, inputs.request);
    for (const auto& validation : cut_over.validations) scanSql(validation, dialect, &cut_over.locks);
    return plan;
}

}  // namespace remold::migration
