#include "migrate/src/strategy/locked_copy.hpp"

#include <fmt/format.h>

#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/table_copy.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// The rows that a rollback puts back have the layout that the copy is to have.
std::string returningSql(const TablePlan& table) {
    std::vector<std::string> columns;
    for (const auto& column : table.to.columns) {
        if (column.generated.empty()) columns.push_back(column.name);
    }
    return fmt::format("INSERT INTO {0} ({1}) SELECT {1} FROM {2}", sql::quoteName(table.shadow()), nameList(columns),
                       sql::quoteName(table.returning));
}

}  // namespace

void addSteps(const LockedCopy& /*strategy*/, const TablePlan& table, const TablePlans& /*tables*/,
              const Request& request, Plan& plan) {
    auto& cut_over = plan.cut_over;
    Replacement replacement{.copy = rowCopyOf(table), .locked = true};
    addShadow(table, replacement.copy, table.to.indexes, request, plan);
    cut_over.scratch.push_back(table.shadow());
    replacement.copy.insertSql(request.dialect, cut_over.locks);
    if (!table.returning.empty()) {
        replacement.returning = returningSql(table);
        cut_over.locks[table.returning] = table.returning;
    }

    for (auto validation : {table.checks.validation, request.strict ? table.checks.dropped : Validation()}) {
        if (validation.empty()) continue;
        validation.physical = table.source();
        scanSql(validation, request.dialect, &cut_over.locks);
        cut_over.validations.push_back(std::move(validation));
    }
    addReplacement(table, std::move(replacement), request, plan);
}

}  // namespace remold::migration
