#include "migrate/src/copy/locked_copy.hpp"

#include <fmt/format.h>

#include "migrate/src/copy/shadow_table.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// The rows that a rollback puts back have the layout that the copy is to have.
std::string returningSql(const TablePlan& table, const Facts& facts) {
    std::vector<std::string> columns;
    for (const auto& column : table.to.columns) {
        if (column.generated.empty()) columns.push_back(column.name);
    }
    const auto kept = facts.tables.find(table.returning);
    if (table.live.numbered && kept != facts.tables.end() && kept->second.numbered) columns.emplace_back(row_number);
    return fmt::format("INSERT INTO {0} ({1}) SELECT {1} FROM {2}", sql::quoteName(table.shadow()), nameList(columns),
                       sql::quoteName(table.returning));
}

}  // namespace

FollowerPlan planFollower(const NoFollower& /*follower*/, const CopyInputs& inputs) {
    const auto& table = inputs.table;
    const auto& dialect = inputs.request.dialect;
    FollowerPlan plan{{.copy = rowCopyOf(table), .locked = true}};
    auto& cut_over = plan.part.cut_over;
    cut_over.scratch = {table.shadow()};
    plan.replacement.copy.insertSql(dialect, cut_over.locks);
    if (!table.returning.empty()) {
        plan.replacement.returning = returningSql(table, inputs.request.facts);
        cut_over.locks[table.returning] = table.returning;
    }
    cut_over.validations = cutOverValidations(table, inputs.request);
    for (const auto& validation : cut_over.validations) scanSql(validation, dialect, &cut_over.locks);
    return plan;
}

}  // namespace remold::migration
