#include "migrate/src/strategy/locked_copy.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "migrate/src/strategy/table_copy.hpp"
#include "migrate/src/strategy/triggers.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// Rows without a key are first copied as they are, each with a number. All else then reads that table.
void numberRows(const TablePlan& table, Replacement& replacement, Plan& plan) {
    const std::string number(row_number);
    const auto name = table.source();
    Clauses clauses;
    if (table.live.numbered) clauses.emplace_back(clause::DropColumn{number});
    clauses.emplace_back(clause::AddColumn{{.name = number, .type = "bigint unsigned"}});
    clauses.emplace_back(clause::AddIndex{{number, {{number}}}});
    const std::string verb = "preparing to number the rows of";
    plan.steps.push_back(
        table.step("numbered", Stage::Shadow, verb, Ddl::createLike(name, table.physical()), Ddl::drop(name)));
    plan.steps.push_back(table.step("number", Stage::Shadow, verb, Ddl::alter(name, clauses, Algorithm::Copy)));

    std::vector<std::string> columns;
    for (const auto& column : table.from.columns) {
        if (column.generated.empty()) columns.push_back(column.name);
    }
    const auto next = table.live.numbered
                          ? fmt::format("COALESCE({0}, COALESCE(MAX({0}) OVER (), 0) + ROW_NUMBER() OVER ())", number)
                          : "ROW_NUMBER() OVER ()";
    replacement.scratch.push_back(name);
    replacement.staging.push_back(fmt::format("INSERT INTO {0} ({1}, {2}) SELECT {1}, {3} FROM {4}", quoteName(name),
                                              nameList(columns), number, next, quoteName(table.physical())));
}

/// Makes every write to the table open the gate; see run/hand_over.hpp.
void addGate(const TablePlan& table, const Request& request, Replacement& replacement, Plan& plan) {
    auto& cut_over = plan.cut_over;
    if (cut_over.gate.empty()) {
        // The RENAME has to come to it before any other table, and goes by their names.
        cut_over.gate = fmt::format("0_remold_gate_{}", request.run);
        const Layout empty{.columns = {{.name = "id", .type = "int", .nullable = false}}, .key = {"id"}};
        for (const auto& name : {cut_over.gate, cut_over.sentry()}) {
            plan.steps.push_back({name, Stage::Approach, "preparing the swap",
                                  Ddl::create(empty, name, request.dialect), Ddl::drop(name)});
            cut_over.locks[name] = name;
        }
        plan.steps.push_back({"drop-gate", Stage::Retire, "clearing up", Ddl::drop(cut_over.sentry())});
    }
    const auto body = fmt::format("IF FALSE THEN DELETE FROM {}; END IF; ", quoteName(cut_over.gate));
    for (const auto* event : {"DELETE", "UPDATE", "INSERT"})
        replacement.triggers.push_back(addTrigger(table, "gate", event, body, Stage::Approach, plan));
}

}  // namespace

void addSteps(const LockedCopy& /*strategy*/, const TablePlan& table, const TablePlans& tables, const Request& request,
              Plan& plan) {
    const auto& dialect = request.dialect;
    auto& locks = plan.cut_over.locks;
    Replacement replacement{.copy = rowCopyOf(table), .locked = true, .scratch = {table.shadow()}};
    addShadow(table, replacement.copy, table.to.indexes, request, plan);
    if (table.key.empty()) numberRows(table, replacement, plan);

    if (hasStaging(table)) {
        const auto staging = stagingCopy(table, tables);
        // Computed values that read each other are brought to their fixed point beforehand, and then only refreshed.
        if (std::ranges::count(table.pair->properties, Recompute::InRounds, &PropertyPair::recompute) > 0 ||
            isReadByOthers(table, tables)) {
            plan.steps.push_back(table.step("stage", Stage::Staging, "working out the new values of",
                                            Backfill::of(staging, dialect, false)));
        } else {
            replacement.scratch.push_back(table.staging());
        }
        replacement.staging.push_back(staging.insertSql(dialect, locks, nullptr, true).over("TRUE"));
    }
    replacement.copy.insertSql(dialect, locks);
    if (auto validation = table.checks.validation; !validation.empty()) {
        validation.physical = table.source();
        scanSql(validation, dialect, &locks);
        plan.cut_over.validations.push_back(std::move(validation));
    }
    if (!dialect.renamesUnderLock() && !request.offline) addGate(table, request, replacement, plan);
    addReplacement(table, std::move(replacement), request, plan);
}

}  // namespace remold::migration
