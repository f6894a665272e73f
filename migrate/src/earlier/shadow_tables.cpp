#include "migrate/src/earlier/shadow_tables.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "migrate/src/earlier/leftovers.hpp"
#include "migrate/src/run/cut_over.hpp"
#include "migrate/src/run/preparation.hpp"
#include "migrate/src/run/undoing.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// How the names of the steps that could not be undone ended, other than the RENAME's.
constexpr auto irreversible_steps = std::to_array<std::string_view>(
    {".keys-12", ".uncheck", ".unindex", ".alter", ".redefine", ".reindex", ".keys-14"});

/// Those revisions dropped a column under its own name.
Ddl withoutHiding(Ddl ddl, const Plan& plan) {
    for (const auto& step : plan.stages(Stage::Relink, Stage::Relink)) {
        const auto& relink = std::get<Ddl>(step.work);
        for (const auto& each : relink.table == ddl.table ? relink.clauses : Clauses()) {
            const auto* hide = std::get_if<clause::ChangeColumn>(&each);
            for (auto& other : ddl.clauses) {
                auto* drop = std::get_if<clause::DropColumn>(&other);
                if (hide != nullptr && drop != nullptr && drop->name == hide->to.name) drop->name = hide->from.name;
            }
        }
    }
    return ddl;
}

class ShadowTableRun {
public:
    ShadowTableRun(RunContext& context, Run run, const Request& request, const Plan& plan)
        : context_(context),
          run_(std::move(run)),
          request_(request),
          plan_(plan),
          records_(context.journal.steps(run_.id)),
          leftovers_(context, run_.id),
          stored_(sql::readStoredVersion(*context.records.unlogged()).version == run_.id) {}

    bool hasBegun() {
        if (stored_) return true;
        const auto is_recorded = [&](std::string_view ending) { return hasRecord(ending); };
        return run_.state == RunState::Running &&
               (hasRenamed() || std::ranges::any_of(irreversible_steps, is_recorded));
    }

    void undo() {
        run_.state = RunState::Undoing;
        run_.prepared = false;
        context_.journal.update(run_);
        unmarkSwapping(context_);
        for (const auto& step : plan_.stages(Stage::Relink, Stage::Relink)) {
            if (step.undo && !isHelperTable(step.undo->table)) leftovers_.apply(*step.undo);
        }
        leftovers_.dropHelperForeignKeys([](const std::string&) { return true; });
        leftovers_.dropHelperTriggers();
        for (const auto& step : plan_.stages(Stage::Create, Stage::Create)) {
            if (step.undo && records_.contains(step.name)) leftovers_.apply(*step.undo);
        }
        for (const auto& table : leftovers_.temporaryTables()) leftovers_.apply(Ddl::drop(table));
        for (const auto& table : request_.from.model().tables) dropNewIndexes(table);
        run_.state = RunState::Undone;
        context_.journal.finish(run_);
    }

    LeftToDo finish() {
        const bool has_kept = std::ranges::any_of(
            records_, [](const auto& entry) { return entry.first.find(".drop_remold_retired_") != std::string::npos; });
        requireSameCopies();
        if (!has_kept) requireInputsOfKeeping();
        if (!stored_ && !hasRenamed()) finishCutOver();
        context_.records.execute(Journal::storeSchemaSql(run_.id, request_.to));

        leftovers_.dropHelperForeignKeys([](const std::string& table) { return isHelperTable(table); });
        for (const auto& step : plan_.steps) {
            const auto* ddl = std::get_if<Ddl>(&step.work);
            const bool names =
                (step.stage >= Stage::Release && step.stage <= Stage::Attach) || step.stage == Stage::Repair;
            if (ddl != nullptr && names) leftovers_.apply(*ddl);
        }
        leftovers_.dropHelperForeignKeys([](const std::string&) { return true; });
        leftovers_.dropHelperTriggers();
        return has_kept ? LeftToDo::OnlyClearUp : LeftToDo::KeepAndClearUp;
    }

private:
    /// Whether a step whose name ends so has run, or may have.
    bool hasRecord(std::string_view ending) const {
        return std::ranges::any_of(records_, [&](const auto& entry) {
            return entry.first.ends_with(ending) && (entry.second.done || !entry.second.note.empty());
        });
    }

    bool hasRenamed() {
        const auto rename = plan_.stages(Stage::Rename, Stage::Rename);
        if (!records_.contains(std::string(rename_step)) || rename.empty()) return false;
        if (!hasRecord(".shadow")) return !tableExists(context_.records, std::get<Ddl>(rename.front().work).table);
        return std::ranges::count(leftovers_.temporaryTables(), std::optional(HelperRole::Shadow), helperRole) == 0;
    }

    [[noreturn]] void refuse(const std::string& reason) const {
        throw Error(fmt::format("run {} was cut off within its swap, and {}; finish it with the release that began it",
                                run_.id, reason));
    }

    void requireSameCopies() const {
        std::set<std::string> then;
        std::set<std::string> now;
        for (const auto& entry : records_) {
            if (entry.first.ends_with(".shadow"))
                then.insert(helperTable(HelperRole::Shadow, run_.id, std::stoul(entry.first)));
        }
        for (const auto& each : plan_.cut_over.replacements) now.insert(each.copy.target);
        if (then != now) refuse("this release would copy other tables for it");
    }

    void requireInputsOfKeeping() {
        std::string text;
        for (const auto& step : plan_.stages(Stage::Keep, Stage::Keep)) {
            const auto* backfill = std::get_if<Backfill>(&step.work);
            if (backfill == nullptr) continue;
            for (const auto& statement : backfill->statements) text += statement.over("");
        }
        for (const auto& step : plan_.stages(Stage::Retire, Stage::Retire)) {
            const auto& table = std::get<Ddl>(step.work).table;
            if (helperContents(table) == HelperContents::Filled &&
                text.find(sql::quoteName(table)) != std::string::npos && !tableExists(context_.records, table))
                refuse("this release would need other helper tables to keep its old values");
        }
    }

    /// Those that the run has built on a table which was to be altered in place.
    void dropNewIndexes(const schema::Table& table) {
        if (!hasRecord(".index") || request_.facts.adopted.contains(table.name)) return;
        std::set<std::string> old_names;
        std::set<std::string> new_names;
        for (const auto& index : layoutOf(request_.from.model(), table, request_.dialect).indexes)
            old_names.insert(index.name);
        if (const auto live = request_.facts.names.find(table.name); live != request_.facts.names.end()) {
            for (const auto& [declared, name] : live->second) {
                if (old_names.erase(declared) > 0) old_names.insert(name);
            }
        }
        for (const auto& each : request_.to.model().tables) {
            for (const auto& index : layoutOf(request_.to.model(), each, request_.dialect).indexes)
                new_names.insert(index.name);
        }
        Clauses drops;
        for (const auto& name : leftovers_.indexes(table.name)) {
            if (!old_names.contains(name) && (new_names.contains(name) || name.starts_with("_remold_index_")))
                drops.emplace_back(clause::DropIndex{name});
        }
        if (std::ranges::count(plan_.altered, table.name) > 0) leftovers_.apply(Ddl::alter(table.name, drops));
    }

    /// Today's ALTERs in place, as steps that come before the RENAME. Those of the columns have the names that they had
    /// then, so the records say which are done. Those of the constraints are cut down to what the catalog lacks.
    std::vector<Step> remainingAlters(StepLog& steps) {
        std::vector<Step> remaining;
        std::map<std::string, Leftovers::Names> constraints;
        for (auto step : plan_.stages(Stage::Unlink, Stage::Link)) {
            auto ddl = withoutHiding(std::get<Ddl>(step.work), plan_);
            if (step.stage != Stage::Alter) {
                steps.forget({step.name});
                auto& present = constraints.try_emplace(ddl.table, leftovers_.constraints(ddl.table)).first->second;
                ddl.clauses = leftovers_.pendingConstraints(ddl.clauses, present);
            }
            if (ddl.clauses.empty()) continue;
            step.stage = Stage::Relink;
            step.work = std::move(ddl);
            remaining.push_back(std::move(step));
        }
        return remaining;
    }

    /// The cut-over as far as it is left. What was filled from a table that has lost its columns is taken as it is.
    Plan remainingPlan(StepLog& steps) {
        std::set<std::string> emptied;
        for (const auto& step : plan_.stages(Stage::Alter, Stage::Alter)) {
            const auto& ddl = std::get<Ddl>(step.work);
            if (steps.done(step.name) && std::ranges::any_of(ddl.clauses, is<clause::DropColumn>))
                emptied.insert(ddl.table);
        }
        Plan rest;
        auto& cut_over = rest.cut_over = plan_.cut_over;
        cut_over.triggers.clear();
        std::erase_if(cut_over.logs, [&](const ChangeLog& log) { return emptied.contains(log.source); });
        std::erase_if(cut_over.replacements, [&](const Replacement& each) { return emptied.contains(each.physical); });
        std::erase_if(cut_over.validations, [&](const Validation& each) { return !canRun(each); });
        std::erase_if(cut_over.violating_rows,
                      [&](const ViolatingRows& each) { return emptied.contains(each.validation.physical); });
        std::ranges::copy_if(plan_.steps, std::back_inserter(rest.steps), [&](const Step& step) {
            const auto* checksum = std::get_if<Checksum>(&step.work);
            return checksum != nullptr ? !emptied.contains(checksum->copy.source)
                                       : std::holds_alternative<CircularChecksum>(step.work) ||
                                             std::holds_alternative<AwaitSnapshots>(step.work);
        });
        std::ranges::move(remainingAlters(steps), std::back_inserter(rest.steps));
        std::ranges::copy(plan_.stages(Stage::Rename, Stage::Rename), std::back_inserter(rest.steps));
        return rest;
    }

    /// False if it reads a column that has been renamed or dropped already.
    bool canRun(const Validation& validation) {
        return std::ranges::all_of(scanSql(validation, request_.dialect), [&](const std::string& query) {
            return context_.records.unlogged()->attempt("PREPARE remold_trial FROM " + sql::quoteText(query));
        });
    }

    void finishCutOver() {
        std::map<std::string, Statement> alters;
        for (const auto& step : plan_.stages(Stage::Alter, Stage::Alter))
            alters[step.name] = statementOf(withoutHiding(std::get<Ddl>(step.work), plan_), request_.dialect);
        StepLog steps(context_, run_, alters);
        const auto rest = remainingPlan(steps);
        context_.records.execute(context_.journal.beginSwapSql({}));
        const auto compared_since = *context_.records.value("SELECT NOW()");
        Report report;
        auto setback = Preparation(context_, run_, rest, steps, report).run(Stage::Shadow, Stage::Approach);
        if (!setback) setback = runCutOver(context_, run_, rest, request_.to, compared_since, steps, report);
        if (!setback) return;
        if (!judge(report)) throw Error(fmt::format("the swap of run {} has to be tried again", run_.id));
        const auto table = report.violations.empty() ? report.losses.front().table : report.violations.front().table;
        const auto rule = report.violations.empty() ? "--strict" : report.violations.front().detail;
        throw Error(
            fmt::format("run {} was cut off within its swap, and can only be finished. Rows that have been written to "
                        "{} since then break {}; correct them first",
                        run_.id, tableLabel(table), rule));
    }

    RunContext& context_;
    Run run_;
    const Request& request_;
    const Plan& plan_;
    std::map<std::string, StepRecord> records_;
    Leftovers leftovers_;
    bool stored_;  ///< The database has the run's schema.
};

}  // namespace

LeftToDo settleShadowTableRun(RunContext& context, const Run& run, const Request& request, const Plan& plan) {
    ShadowTableRun earlier(context, run, request, plan);
    if (earlier.hasBegun()) return earlier.finish();
    earlier.undo();
    return LeftToDo::Nothing;
}

}  // namespace remold::migration
