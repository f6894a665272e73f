#include "migrate/src/run/undoing.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

constexpr unsigned nothing_to_drop = 1091;

void undoStep(RunContext& context, const UndoStep& step, StepLog& steps) {
    context.monitor.checkStop();
    try {
        steps.run(step.undoName(), step.undo);
    } catch (const ServerError& error) {
        // Someone has dropped the table or the constraint already.
        if (error.code() != nothing_to_drop && error.code() != sql::error_code::no_such_table) throw;
    }
}

std::string countOrphansSql(const Ddl& child, const ForeignKey& key) {
    std::vector<std::string> refers;
    std::vector<std::string> matches;
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
        const auto column = "child." + sql::quoteName(key.columns[i]);
        refers.push_back(column + " IS NOT NULL");
        matches.push_back(fmt::format("parent.{} = {}", sql::quoteName(key.target_columns[i]), column));
    }
    return fmt::format("SELECT COUNT(*) FROM {} AS child WHERE {} AND NOT EXISTS (SELECT 1 FROM {} AS parent WHERE {})",
                       tableSql(child.database, child.table), fmt::join(refers, " AND "),
                       tableSql(key.target_database, key.target), fmt::join(matches, " AND "));
}

/// For the foreign keys that `undo` has put back.
void findOrphans(RunContext& context, const Ddl& undo, Report& report) {
    for (const auto& each : undo.clauses) {
        const auto* add = std::get_if<clause::AddForeignKey>(&each);
        if (add == nullptr) continue;
        std::uint64_t rows = 0;
        context.retryOnLocks(tableLabel(undo.table),
                             [&] { rows = std::stoull(*context.main.value(countOrphansSql(undo, add->key))); });
        if (rows == 0) continue;
        report.violations.push_back(
            {.table = undo.table,
             .property = fmt::to_string(fmt::join(add->key.columns, ", ")),
             .rule = "reference",
             .rows = rows,
             .detail = fmt::format("the foreign key {} to {}", formula::excerpt(add->key.name),
                                   formula::excerpt(add->key.target)),
             .advice = "it did not hold while the swap was cut off; correct or delete the rows that refer to no row"});
    }
}

/// Whether each write reaches the copies at once, where their foreign keys judge it.
bool writesThrough(const Run& run, const CutOver& cut_over) {
    return !run.offline && cut_over.logs.empty() && std::ranges::none_of(cut_over.replacements, &Replacement::locked);
}

}  // namespace

void unmarkSwapping(RunContext& context) {
    if (sql::readStoredVersion(*context.records.unlogged()).swapping) context.records.execute(Journal::endSwapSql());
}

void undoRun(RunContext& context, Run& run, StepLog& steps) {
    run.state = RunState::Undoing;
    run.prepared = false;
    context.journal.update(run);
    context.journal.recordPhase(run.id, Phase::Undoing);
    unmarkSwapping(context);
    for (auto step = run.recovery.undo.rbegin(); step != run.recovery.undo.rend(); ++step) {
        if (!steps.done(step->name)) continue;
        context.monitor.step("Undo: taking back the unfinished work");
        undoStep(context, *step, steps);
    }
    run.state = RunState::Undone;
    context.journal.finish(run);
}

std::optional<Setback> undoPartialCutOver(RunContext& context, const Run& run, const Plan& plan, StepLog& steps,
                                          Report& report) {
    std::vector<const Step*> undone;
    std::vector<std::string> records;
    const auto relinks = plan.stages(Stage::Relink, Stage::Relink);
    for (auto step = relinks.rbegin(); step != relinks.rend(); ++step) {
        if (!step->undo || !steps.done(step->name)) continue;
        const auto& stored = *std::ranges::find(run.recovery.undo, step->name, &UndoStep::name);
        undoStep(context, stored, steps);
        undone.push_back(&*step);
        records.insert(records.end(), {stored.name, stored.undoName()});
    }
    if (!writesThrough(run, plan.cut_over)) {
        for (const auto* step : undone) findOrphans(context, *step->undo, report);
    }
    if (auto setback = judge(report)) return setback;
    steps.forget(records);
    return std::nullopt;
}

}  // namespace remold::migration
