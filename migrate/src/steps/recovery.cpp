#include "migrate/src/steps/recovery.hpp"

#include <stdexcept>

#include "formula/src/values/overloaded.hpp"
#include "migrate/src/steps/in_place_steps.hpp"

namespace remold::migration {

Statement statementOf(const Ddl& ddl, const sql::Dialect& dialect) {
    Statement statement{ddl.kind, ddl.table, ddl.database, ddl.trigger, ddl.settings};
    auto plain = ddl;
    plain.algorithm.reset();
    statement.sql = plain.sql(dialect);
    if (ddl.algorithm) statement.hint = hintSql(*ddl.algorithm, dialect);
    for (const auto& clause : ddl.clauses) std::ranges::move(namesIn(clause), std::back_inserter(statement.names));
    return statement;
}

StoredStep storedStep(const Step& step, const sql::Dialect& dialect) {
    StoredStep stored{step.name, heading(step), step.table};
    std::visit(Overloaded{[&](const Ddl& ddl) { stored.work = statementOf(ddl, dialect); },
                          [&](const Backfill& backfill) { stored.work = backfill; },
                          [&](const Reindex& reindex) { stored.work = reindex; },
                          [&](const auto&) { throw std::logic_error("the journal cannot hold step " + step.name); }},
               step.work);
    return stored;
}

Recovery recoveryOf(const Plan& plan, std::string plan_hash, const sql::Dialect& dialect) {
    Recovery recovery{.plan_hash = std::move(plan_hash),
                      .archive = plan.archive,
                      .unclaimed = plan.unclaimed,
                      .irreplaceable = plan.irreplaceable,
                      .numbers_rows = plan.numbers_rows};
    for (const auto& step : plan.stages(Stage::Shadow, Stage::Relink)) {
        if (!step.undo) continue;
        auto statement = statementOf(std::get<Ddl>(step.work), dialect);
        statement.sql.clear();
        recovery.undo.push_back({step.name, std::move(statement), statementOf(*step.undo, dialect)});
    }
    for (const auto& step : plan.stages(Stage::Rename, Stage::Rename))
        recovery.rename = statementOf(std::get<Ddl>(step.work), dialect);
    const auto alters = inPlaceSteps(plan, dialect);
    for (const auto& step : alters) recovery.alters.push_back(storedStep(step, dialect));
    recovery.altered_tables = tablesToLock(alters);
    for (const auto& step : plan.stages(Stage::Release, Stage::Repair))
        recovery.clean_up.push_back(storedStep(step, dialect));
    return recovery;
}

}  // namespace remold::migration
