#include "migrate/src/planner/cut_over_copies.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/copy/key_log.hpp"
#include "migrate/src/copy/watches.hpp"
#include "migrate/src/planner/strategies.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

struct OwnedTable {
    const TablePlan* table = nullptr;
    DerivedTable derived;
    bool is_last = false;  ///< It reads the values that are computed in rounds.
};

class CutOverCopies {
public:
    CutOverCopies(const SchemaDiff& diff, const TablePlans& tables, const Request& request)
        : diff_(diff), tables_(tables), request_(request), triggers_(diff, tables, request) {}

    CutOverCopiesPlan plan() {
        const auto derived_tables = inOrderOfReading();
        std::string with;
        for (const auto& each : derived_tables) {
            create(each);
            plan_.cut_over.locks.insert(each.derived.aliases.begin(), each.derived.aliases.end());
            each.table->isLocked() ? addLocked(each) : addLogged(each);
            if (each.table->spans_tables && !each.derived.preview.empty())
                with += fmt::format("{}{} AS ({}) ", with.empty() ? "WITH " : ", ",
                                    sql::quoteName(each.derived.target()), each.derived.preview);
        }
        for (const auto& [number, table] : tables_) {
            if (table.isLocked() && !request_.offline) triggers_.holdAtBarrier(table.physical());
        }
        plan_.merge(triggers_.steps());
        const auto logged = std::ranges::find_if(derived_tables, &TablePlan::isLogged, &OwnedTable::table);
        if (logged != derived_tables.end()) addCatchUps(*logged->table);
        return {std::move(plan_), with};
    }

private:
    void addCatchUps(const TablePlan& first) {
        for (const auto stage : {Stage::Recheck, Stage::Validate}) {
            plan_.steps.push_back({.name = fmt::format("catch-up-{}", stageName(stage)),
                                   .stage = stage,
                                   .purpose = "catching up with the writes",
                                   .work = CatchUp{},
                                   .table = first.to.name});
        }
    }

    std::vector<OwnedTable> inOrderOfReading() const {
        std::vector<OwnedTable> waiting;
        for (const auto& [number, table] : tables_) {
            if (!table.completesInCutOver()) continue;
            for (auto& derived : derivedTablesOf(table, tables_, diff_, request_))
                waiting.push_back({&table, std::move(derived)});
            for (auto& derived : table.isLogged() ? lastDerivedTablesOf(table, request_) : std::vector<DerivedTable>())
                waiting.push_back({&table, std::move(derived), true});
        }
        const auto is_ready = [&](const OwnedTable& each) {
            // What is computed in rounds may read itself, by way of other staging tables.
            const auto may_lag = [&](const OwnedTable& other) {
                return each.derived.id == "stage" && other.derived.id == "stage" &&
                       (each.table->takesRounds() || other.table->takesRounds());
            };
            return std::ranges::none_of(waiting, [&](const OwnedTable& other) {
                const auto is_it = [&](const auto& alias) { return alias.second == other.derived.target(); };
                return &other != &each && !may_lag(other) && std::ranges::any_of(each.derived.aliases, is_it);
            });
        };
        std::vector<OwnedTable> ordered;
        while (!waiting.empty()) {
            const auto next = std::ranges::find_if(waiting, is_ready);
            if (next == waiting.end()) {
                const auto& table = *waiting.front().table->pair->to;
                request_.to.model().fail(
                    table.span,
                    fmt::format(
                        "the new rows or keys of table {} depend on themselves, by way of lookups or references; make "
                        "this change in two migrations",
                        formula::excerpt(table.name)));
            }
            ordered.push_back(std::move(*next));
            waiting.erase(next);
        }
        return ordered;
    }

    void create(const OwnedTable& each) {
        if (!each.derived.layout) return;
        const auto& name = each.derived.target();
        plan_.steps.push_back(each.table->step("make-" + each.derived.id, Stage::Shadow, "making a shadow table for",
                                               Ddl::create(*each.derived.layout, name, request_.dialect),
                                               Ddl::drop(name)));
        plan_.steps.push_back(
            each.table->step("drop-" + each.derived.id, Stage::Retire, "dropping the old table of", Ddl::drop(name)));
    }

    static Backfill backfillOf(const Refresh& refresh) {
        return {.table = refresh.copy.source,
                .key = refresh.copy.key,
                .statements = {refresh.insert},
                .serial = refresh.way == Refresh::Way::Append};
    }

    void addLocked(const OwnedTable& each) {
        const auto& [table, derived, is_last] = each;
        // Computed values that read each other are brought to their fixed point beforehand, and then only refreshed.
        if (derived.id == "stage" && (table->takesRounds() || isReadByOthers(*table, tables_))) {
            plan_.steps.push_back(
                table->step(derived.id, Stage::Staging, "working out the new values of", backfillOf(derived.refresh)));
        } else {
            plan_.cut_over.scratch.push_back(derived.target());
        }
        if (derived.seed) {
            for (const auto& statement : derived.seed->statements)
                plan_.cut_over.staging.push_back(statement.over("TRUE"));
        }
        plan_.cut_over.staging.push_back(derived.refresh.insert.over("TRUE"));
        // Only now does each row have its key. What is drawn by chance is not comparable, and so stays.
        if (derived.id == "stage" && !columnsReadOfOtherRows(*derived.comparable).empty())
            plan_.cut_over.staging.push_back(
                derived.comparable->insertSql(request_.dialect, plan_.cut_over.locks, nullptr, true).over("TRUE"));
        for (const auto& [alias, name] : derived.aliases) {
            if (table->spans_tables && !isHelperTable(name) && !request_.offline) triggers_.holdAtBarrier(name);
        }
    }

    void addLogged(const OwnedTable& each) {
        const auto& [table, derived, is_last] = each;
        const auto* verb = derived.id == "convert" ? "converting the rows of"
                           : is_last               ? "checking the new rules of"
                                                   : "working out the new values of";
        if (derived.seed) plan_.steps.push_back(table->step("seed-" + derived.id, Stage::Staging, verb, *derived.seed));
        plan_.steps.push_back(
            table->step(derived.id, is_last ? Stage::Backfill : Stage::Staging, verb, backfillOf(derived.refresh)));
        // Offline there is no trigger to wait for, but a comparison still needs somewhere to note what it finds.
        auto& log = logOf(derived.refresh.copy, *table);
        log.refreshes.push_back(derived.refresh);
        for (const auto& watch : watchesOf(derived, diff_, request_).all) {
            if (!request_.offline) triggers_.watch(watch, log);
        }
        if (derived.comparable)
            plan_.steps.push_back(table->step("compare-" + derived.id, Stage::Follow, "comparing the copy with",
                                              Checksum{*derived.comparable, log.table}));
    }

    ChangeLog& logOf(const RowCopy& copy, const TablePlan& reader) {
        auto& logs = plan_.cut_over.logs;
        const auto known = std::ranges::find_if(logs, [&](const ChangeLog& log) {
            return log.source == copy.source &&
                   std::ranges::equal(log.key, copy.key, {}, &KeyColumn::column, &KeyColumn::column);
        });
        if (known != logs.end()) return *known;

        Layout layout{.name = helperTable(HelperRole::ChangeLog, request_.run, logs.size()),
                      .columns = {{.name = "id", .type = "bigint unsigned", .nullable = false}},
                      .key = {"id"}};
        for (const auto& part : copy.key) {
            const auto copied = std::ranges::find(copy.columns, part.column, &CopiedColumn::source);
            const auto* old = reader.from.find(part.column);
            const auto& model = copy.source == reader.source() || copied == copy.columns.end() ? *old : copied->column;
            layout.columns.push_back(
                {KeptTable::keyColumn(layout.columns.size() - 1), model.type, model.collation, false});
        }
        const auto& name = layout.name;
        plan_.steps.push_back({name, Stage::Shadow, "preparing to follow the writes",
                               Ddl::create(layout, name, request_.dialect), Ddl::drop(name)});
        plan_.steps.push_back({"drop-" + name, Stage::Retire, "clearing up", Ddl::drop(name)});
        plan_.cut_over.locks[name] = name;
        return logs.emplace_back(ChangeLog{name, copy.source, copy.key});
    }

    const SchemaDiff& diff_;
    const TablePlans& tables_;
    const Request& request_;
    PlanPart plan_;
    WatchTriggers triggers_;
};

}  // namespace

CutOverCopiesPlan planCutOverCopies(const SchemaDiff& diff, const TablePlans& tables, const Request& request) {
    return CutOverCopies(diff, tables, request).plan();
}

}  // namespace remold::migration
