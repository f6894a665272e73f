#include <remold/migrate/migrate.hpp>

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/commands/shadow_columns.hpp"
#include "migrate/src/commands/versions.hpp"
#include "migrate/src/planner/planner.hpp"
#include "migrate/src/report/plan_sql.hpp"
#include "migrate/src/report/report_text.hpp"
#include "migrate/src/run/preflight.hpp"
#include "migrate/src/run/runner.hpp"
#include "migrate/src/run/snapshots.hpp"
#include "migrate/src/run/throttler.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/introspection.hpp"
#include "query/src/session/stored_schema.hpp"

namespace remold {
namespace migration {
namespace {

using formula::excerpt;

/// How often one command starts a run over.
constexpr int most_setbacks = 3;

/// Implements plan, migrate and rollback: decides from the journal whether to start a run, resume one or undo one.
class Engine {
public:
    Engine(const Database& database, const MigrateOptions& options) : context_(database, options), options_(options) {}

    Report plan(std::span<const Schema> versions, bool series) {
        load();
        Report report;
        if (const auto* run = unfinished()) {
            const auto request = requestOf(*run);
            versions = after(*run, request, versions);
            report = makePlan(request).outline;
            report.notes.push_back(
                fmt::format("migration {} is {}; `remold migrate` resumes it, and reports its losses", run->id,
                            run->prepared ? "prepared" : "unfinished"));
            stored_ = request.to;
        } else {
            versions = pending(versions, series);
        }
        for (const auto& schema : versions) {
            auto request = newRequest(schema);
            // Only the first pending version can be previewed: later ones act on rows that it has yet to convert.
            const bool previewable = report.changes.empty();
            const auto plan = previewable ? introspectAndPlan(context_, request) : makePlan(request);
            if (plan.empty()) continue;
            auto step = plan.outline;
            noteRefusedTriggers(context_, plan, step);
            requireOnline(plan, step);
            if (previewable) {
                preview(plan, step);
            } else {
                step.notes.push_back(
                    fmt::format("the losses and violations of {} show only once the version before it is applied",
                                excerpt(sourceName(schema))));
            }
            step.statements = planSql(plan, request.dialect);
            append(report, explained(plan, std::move(step), request), series ? sourceName(schema) : "");
            stored_ = schema;
        }
        return report;
    }

    Report migrate(std::span<const Schema> versions, bool series) {
        lock();
        Report report;
        if (const auto* run = unfinished()) {
            if (auto resumed = resume(*run, versions)) report = std::move(*resumed);
            if (report.prepared) return report;
            load();
        }
        for (const auto& schema : pending(versions, series)) {
            if (series) context_.monitor.step("Version " + sourceName(schema));
            append(report, start(newRequest(schema), {.source = sourceName(schema)}), series ? sourceName(schema) : "");
            if (report.prepared) break;
            load();
        }
        return report;
    }

    Report rollback() {
        options_.prepare = false;
        lock();
        if (const auto* run = unfinished()) {
            if (auto report = takeBack(*run)) return std::move(*report);
            load();
        }

        const auto* last = currentRun(runs_);
        if (last == nullptr) throw Error("there is no migration to roll back");
        if (last->pruned) {
            throw Error(
                fmt::format("migration {} cannot be rolled back: the old values that it kept have been pruned. "
                            "Migrating to the earlier schema converts back what is left",
                            last->id));
        }
        auto request = newRequest(context_.journal.schemas(last->id).first);
        request.undoing = last->archive;
        request.facts.adopted = last->facts.adopted;
        for (const auto& [name, storage] : last->archive.dropped_tables) {
            if (last->facts.names.contains(name)) request.facts.names[storage] = last->facts.names.at(name);
        }
        return start(request, {.undoes = last->id, .source = last->source});
    }

private:
    void lock() {
        checkReplicas(context_);
        context_.lock();
        load();
        clearPreflight(context_);
        clearSnapshotProbe(context_);
    }

    void load() {
        runs_ = context_.journal.runs();
        stored_ = sql::readStoredSchema(context_.records.unlogged()).schema;
    }

    const Run* unfinished() const { return !runs_.empty() && runs_.back().unfinished() ? &runs_.back() : nullptr; }

    std::span<const Schema> pending(std::span<const Schema> versions, bool series) const {
        const auto source = currentRun(runs_) != nullptr ? currentRun(runs_)->source : "";
        if (series) return pendingVersions(versions, stored_, source);
        if (versions.front().text() != stored_.text()) refuseOlder(versions.front(), source);
        return versions;
    }

    Request newRequest(const Schema& to) const {
        return {.from = stored_,
                .to = to,
                .dialect = context_.main.dialect(),
                .run = runs_.empty() ? 1 : runs_.back().id + 1,
                .offline = options_.offline,
                .strict = options_.strict,
                .facts = {.revision = planner_revision}};
    }

    Request requestOf(const Run& run) {
        auto [from, to] = context_.journal.schemas(run.id);
        Request request{std::move(from), std::move(to), context_.main.dialect(), run.id, run.offline,
                        run.strict,      run.facts};
        if (run.undoes != 0) request.undoing = std::ranges::find(runs_, run.undoes, &Run::id)->archive;
        return request;
    }

    /// The versions after the one that an unfinished run is going to. Throws Error if that is not among them.
    static std::span<const Schema> after(const Run& run, const Request& request, std::span<const Schema> versions) {
        if (run.undoes != 0)
            throw Error(fmt::format("the rollback of migration {} is unfinished; run `remold rollback` to finish it",
                                    run.undoes));
        auto found = std::ranges::find(versions, request.to.text(), &Schema::text);
        const auto named = std::ranges::find(found, versions.end(), run.source, sourceName);
        if (found == versions.end()) {
            throw Error(fmt::format(
                "migration {}, to {} as it was at {} UTC, is unfinished, and this schema is a different one. "
                "Either run `remold migrate` with that file to finish it, or `remold rollback` to undo it",
                run.id, excerpt(run.source), run.started));
        }
        return {(named != versions.end() ? named : found) + 1, versions.end()};
    }

    /// Why an unfinished run cannot go on; empty if it can. A run without triggers has missed whatever was written
    /// since, and comparing its copies finds that only for values that can be worked out again. A run that was not
    /// strict has no guards against losses.
    std::string_view reasonToUndo(const Run& run, const Plan& plan, Runner& runner) const {
        if (run.state == RunState::Undoing) return "was being taken back";
        if (!runner.canUndo()) return "";
        if (run.offline && (!options_.offline || plan.uses_staging)) return "was begun with --offline";
        return options_.strict && !run.strict ? "was begun without --strict" : "";
    }

    void notice(const std::string& text) { context_.monitor.log(LogEntry::Kind::Notice, text); }

    /// Returns whether the run was finished, rather than undone.
    bool settleEarlierRelease(const Run& run, const Request& request) {
        notice(fmt::format("Run {} was begun by an earlier release; it is undone, or finished if its swap had begun",
                           run.id));
        bool finished = false;
        withWayOut(request, [&] { finished = settleShadowColumnRun(context_, run, request); });
        return finished;
    }

    /// Finishes the unfinished run; or undoes it and returns nothing, so that the migration starts anew.
    std::optional<Report> resume(const Run& run, std::span<const Schema> versions) {
        const auto request = requestOf(run);
        if (run.state == RunState::Running) after(run, request, versions);
        const auto plan = makePlan(request);
        if (run.facts.revision < planner_revision)
            return settleEarlierRelease(run, request) ? std::optional(plan.outline) : std::nullopt;
        Runner runner(context_, run, plan, request.to);
        if (const auto reason = reasonToUndo(run, plan, runner); !reason.empty()) {
            notice(fmt::format("Migration {} is unfinished and {}, so it is undone first", run.id, reason));
            withWayOut(request, [&] { runner.undo(); });
            return std::nullopt;
        }
        if (auto report = plan.outline; runner.canUndo() && !requireOnline(plan, report))
            refuse(plan, std::move(report), request);
        notice(fmt::format("Resuming migration {}", run.id));
        context_.monitor.log(LogEntry::Kind::Changes, plan.outline.text());
        return complete(runner, plan, request);
    }

    /// Undoes an unfinished migration, or finishes an unfinished rollback. Returns nothing if the last migration that
    /// is done then has yet to be rolled back.
    std::optional<Report> takeBack(const Run& run) {
        const auto request = requestOf(run);
        const auto plan = makePlan(request);
        const Report undone{.notes = {fmt::format("migration {} was {}, and has been undone", run.id,
                                                  run.prepared ? "prepared" : "unfinished")}};
        if (run.facts.revision < planner_revision) {
            const bool finished = settleEarlierRelease(run, request);
            if (finished != (run.undoes != 0)) return std::nullopt;
            return finished ? plan.outline : undone;
        }
        Runner runner(context_, run, plan, request.to);
        if (run.undoes != 0 && reasonToUndo(run, plan, runner).empty()) return complete(runner, plan, request);
        if (runner.canUndo()) {
            withWayOut(request, [&] { runner.undo(); });
            return run.undoes == 0 ? std::optional(undone) : std::nullopt;
        }
        notice(fmt::format("Migration {} was cut off after its swap began, so it is finished first", run.id));
        complete(runner, plan, request);
        return std::nullopt;
    }

    /// Plans a run and carries it out, anew each time that it has to start over.
    Report start(const Request& wanted, Run run) {
        for (;;) {
            auto request = wanted;
            request.run = runs_.empty() ? 1 : runs_.back().id + 1;
            request.facts.cautious = cautious_;
            const auto plan = introspectAndPlan(context_, request);
            if (plan.empty() && !request.undoing) return {};

            // What would be refused anyway is refused before anything is touched.
            auto report = plan.outline;
            if (!requireOnline(plan, report)) refuse(plan, std::move(report), request);
            if (request.strict || std::ranges::any_of(plan.previews, &Validation::hasRules)) {
                const auto aside = context_.main.aside();
                preview(plan, report);
            }
            if (!report.violations.empty() || (request.strict && !report.losses.empty()))
                refuse(plan, std::move(report), request);
            report.losses.clear();
            if (!plan.uses_triggers) noteRefusedTriggers(context_, plan, report);
            if (const auto table = runPreflight(context_, plan); table && cautious_.insert(*table).second) continue;
            context_.monitor.log(LogEntry::Kind::Changes, report.text());

            run.id = request.run;
            run.offline = request.offline;
            run.strict = request.strict;
            run.facts = request.facts;
            run.changes = plan.outline.changes.size();
            context_.journal.begin(run, request.from, request.to);
            Runner runner(context_, run, plan, request.to);
            if (auto done = complete(runner, plan, request)) return std::move(*done);
            load();
        }
    }

    /// Adds a violation for each table whose writes would wait, if the options forbid that. False if it has added any.
    bool requireOnline(const Plan& plan, Report& report) const {
        if (!options_.require_online) return true;
        for (const auto& [table, reason] : plan.blockers) {
            report.violations.push_back(
                {.table = table,
                 .rule = "online",
                 .detail = reason,
                 .advice = "change that, or leave out --require-online and migrate when writes can wait"});
        }
        return plan.blockers.empty();
    }

    void preview(const Plan& plan, Report& report) {
        for (const auto& validation : plan.previews) {
            noteRows(report, validation.table, validateWithRetry(context_, validation, report));
        }
    }

    /// Returns nothing if the run has been undone, and is to start over.
    std::optional<Report> complete(Runner& runner, const Plan& plan, const Request& request) {
        auto report = plan.outline;
        auto outcome = Runner::Outcome::Refused;
        try {
            withWayOut(request, [&] { outcome = runner.complete(report, options_.prepare); });
        } catch (const StartOver& setback) {
            if (++setbacks_ > most_setbacks)
                throw Error(fmt::format("{}, again and again.\nNothing was changed.", setback.reason));
            notice(fmt::format("The run starts over, because {}", setback.reason));
            cautious_.insert(request.facts.cautious.begin(), request.facts.cautious.end());
            if (!setback.cautious.empty()) cautious_.insert(setback.cautious);
            return std::nullopt;
        }
        if (outcome == Runner::Outcome::Refused) refuse(plan, std::move(report), request);
        report.prepared = outcome == Runner::Outcome::Prepared;
        report = explained(plan, std::move(report), request);
        if (!report.losses.empty()) context_.monitor.log(LogEntry::Kind::Losses, lossesText(report));
        return report;
    }

    [[noreturn]] static void refuse(const Plan& plan, Report report, const Request& request) {
        const auto message = refusalText(report);
        throw Refused(message, explained(plan, std::move(report), request));
    }

    /// Runs `work`, and adds to any error how to resume or undo the unfinished run.
    static void withWayOut(const Request& request, const std::function<void()>& work) {
        const auto explain = [&](const Error& error) {
            return fmt::format(
                "{}\n{}", error.what(),
                request.undoing
                    ? "The rollback is unfinished, and no value is lost. Run `remold rollback` again to resume it."
                    : "The migration is unfinished, and no value is lost. Run `remold migrate` again to resume it, "
                      "or `remold rollback` to undo it.");
        };
        try {
            work();
        } catch (const Undone&) {
            throw;
        } catch (const Interrupted& error) {
            throw Interrupted(explain(error));
        } catch (const ConnectionLost& error) {
            throw ConnectionLost(explain(error), error.code());
        } catch (const ServerError& error) {
            throw ServerError(explain(error), error.code());
        } catch (const Error& error) {
            throw Error(explain(error));
        }
    }

    RunContext context_;
    MigrateOptions options_;
    std::set<std::string> cautious_;  ///< For Facts::cautious.
    int setbacks_ = 0;
    std::vector<Run> runs_;
    Schema stored_;
};

/// Defers indexing of whatever the caller's callbacks write until the migration holds no locks.
Report withoutIndexing(const Database& database, const std::function<Report()>& work) {
    Report report;
    database.dontIndex([&] { report = work(); });
    return report;
}

}  // namespace
}  // namespace migration

using migration::Engine;
using migration::withoutIndexing;

Report plan(const Database& database, const Schema& schema, const MigrateOptions& options) {
    return Engine(database, options).plan({&schema, 1}, false);
}

Report plan(const Database& database, std::span<const Schema> versions, const MigrateOptions& options) {
    return Engine(database, options).plan(versions, true);
}

Report migrate(const Database& database, const Schema& schema, const MigrateOptions& options) {
    if (schema.model().tables.empty()) throw Error("the schema has no tables; migrating to it would drop them all");
    return withoutIndexing(database, [&] { return Engine(database, options).migrate({&schema, 1}, false); });
}

Report migrate(const Database& database, std::span<const Schema> versions, const MigrateOptions& options) {
    return withoutIndexing(database, [&] { return Engine(database, options).migrate(versions, true); });
}

Report rollback(const Database& database, const MigrateOptions& options) {
    return withoutIndexing(database, [&] { return Engine(database, options).rollback(); });
}

}  // namespace remold
