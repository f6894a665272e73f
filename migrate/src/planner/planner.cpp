#include "migrate/src/planner/planner.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/diff/changes.hpp"
#include "migrate/src/diff/notification_pairs.hpp"
#include "migrate/src/planner/check_names.hpp"
#include "migrate/src/planner/checks.hpp"
#include "migrate/src/planner/derived_steps.hpp"
#include "migrate/src/planner/table_steps.hpp"
#include "migrate/src/strategy/fills.hpp"
#include "migrate/src/table/limits.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using sql::quoteName;

class Planner {
public:
    explicit Planner(const Request& request) : request_(request), diff_(diffWithRecomputes(request)) {}

    Plan run() {
        if (!request_.undoing && changesNothing(diff_)) return {};

        // Plan unchanged tables too: their references may have to follow a parent key that changes.
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) prepare(i);
        references_ = planReferences(diff_, tables_, request_);
        releaseChecks(diff_, tables_, references_, request_);
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) addTable(i);
        addForeignKeys();
        addRenames();
        addDerivedSteps(diff_, tables_, request_, plan_);
        // Filling NULLs in the cut-over uses no triggers, so it cannot be chosen if a new rule must be enforced on
        // concurrent writes.
        const auto validates = [](const Step& step) { return step.phase == Phase::Validate; };
        if (std::ranges::none_of(plan_.preparation, validates)) plan_.only_filled = onlyFilled(tables_);

        std::ranges::stable_sort(plan_.preparation, {}, &Step::phase);
        for (const auto& step : plan_.cut_over.locked) lock(std::get<Ddl>(step.work).table);
        if (!request_.undoing) plan_.outline.notes = suggestRenames(diff_);
        std::ranges::move(describeNotificationTables(diff_), std::back_inserter(plan_.outline.notes));
        return std::move(plan_);
    }

private:
    void prepare(std::size_t number) {
        const auto& pair = diff_.tables[number];
        if (pair.to == nullptr || pair.adopted) return;
        const auto& model = request_.to.model();
        if (const auto limit = exceededLimit(layoutOf(model, *pair.to, request_.dialect)); !limit.empty()) {
            model.fail(pair.to->span, fmt::format("table {} {}", excerpt(pair.name()), limit));
        }
        if (pair.from != nullptr) tables_[number] = planTable(pair, number, diff_, request_);
    }

    void addTable(std::size_t number) {
        const auto& pair = diff_.tables[number];
        auto changes = describeChanges(pair, diff_);
        TableImpact impact{.table = pair.name()};
        if (tables_.contains(number)) {
            auto& table = tables_.at(number);
            impact = addTableSteps(table, references_[number], request_, plan_, renames_);
            auto& replaced = plan_.rekeyed[pair.physical];
            for (const auto& column : table.from.columns) replaced.insert(column.name);
            for (const auto& [name, staged] : table.staged_names) {
                if (table.keepsColumns({name})) replaced.erase(staged);
            }
            noteFollowers(impact, changes);
            if (changes.empty() && !pair.subject && !references_[number].unproven.empty()) {
                changes.push_back({pair.name(), "", Change::Action::Alter,
                                   "Checking its foreign keys against the new values that they refer to"});
            }
            // A rollback restores kept values in preference to converting, so formulas would mislead.
            if (request_.undoing) impact.conversions.clear();
            if (request_.undoing &&
                std::ranges::count(request_.undoing->values, pair.name(), &KeptTable::old_table) > 0) {
                impact.notes.emplace_back(
                    "the kept values are put back, except where the application has changed them since");
            }
        } else if (!pair.adopted) {
            pair.to != nullptr ? create(number) : drop(number);
        }
        if (changes.empty() && references_[number].late.empty()) return;
        if (pair.from != nullptr && !pair.adopted && !pair.revived) plan_.altered.push_back(pair.physical);
        if (changes.empty() || pair.subject) return;
        if (pair.from != nullptr && !request_.undoing) {
            for (auto& hint : suggestRenames(pair)) impact.notes.push_back(std::move(hint));
        }
        plan_.outline.changes.insert(plan_.outline.changes.end(), changes.begin(), changes.end());
        plan_.outline.tables.push_back(std::move(impact));
    }

    /// Reports the properties that get new values although their own definition is unchanged.
    void noteFollowers(const TableImpact& impact, std::vector<Change>& changes) const {
        for (const auto& conversion : impact.conversions) {
            if (std::ranges::count(changes, conversion.property, &Change::property) > 0) continue;
            changes.push_back(
                {impact.table, conversion.property, Change::Action::Alter,
                 request_.undoing ? "Restoring the kept values" : "Following the values that it depends on"});
        }
    }

    void create(std::size_t number) {
        const auto& pair = diff_.tables[number];
        auto layout = layoutOf(request_.to.model(), *pair.to, request_.dialect);
        layout.foreign_keys = references_[number].at_creation;
        deferChecks(layout, number, references_, request_);
        plan_.preparation.push_back({fmt::format("{}.create", number),
                                     Phase::Create,
                                     "table " + excerpt(pair.name()),
                                     Ddl::create(layout, pair.physical, request_.dialect),
                                     {Ddl::drop(pair.physical)}});
        if (pair.physical != pair.name()) renames_.emplace_back(pair.physical, pair.name());
    }

    /// A dropped table is only renamed, so that a rollback can bring it back.
    void drop(std::size_t number) {
        const auto& pair = diff_.tables[number];
        const auto storage = fmt::format("_remold_dropped_{}_{}", request_.run, number);
        renames_.emplace_back(pair.physical, storage);
        plan_.archive.dropped_tables[pair.name()] = storage;
        if (pair.subject) return;
        plan_.previews.push_back(droppedRows(*pair.from, pair.physical));
        plan_.tallies.push_back(droppedRows(*pair.from, storage));
        for (const auto& property : pair.from->properties)
            plan_.rekeyed[pair.physical].insert(property.column.value_or(""));
    }

    void addForeignKeys() {
        std::vector<Step> early;
        for (std::size_t i = 0; i < references_.size(); ++i) {
            const auto& table = diff_.tables[i].physical;
            const auto step = [&](std::string_view id, const Clauses& clauses) {
                return Step{fmt::format("{}.{}", i, id), Phase::PostAlter,
                            "changing the foreign keys of " + excerpt(table), Ddl::alter(table, clauses)};
            };
            if (!references_[i].early.empty()) early.push_back(step("unlink", references_[i].early));
            if (!references_[i].late.empty()) plan_.cut_over.locked.push_back(step("link", references_[i].late));
            for (const auto& parent : references_[i].parents) lock(parent);
        }
        plan_.cut_over.locked.insert(plan_.cut_over.locked.begin(), early.begin(), early.end());
    }

    /// Renames all tables in one atomic statement, through temporary names if one takes another's name.
    void addRenames() {
        if (renames_.empty()) return;
        std::set<std::string> sources;
        for (const auto& rename : renames_) sources.insert(formula::lowercase(rename.first));
        const bool trades = std::ranges::any_of(
            renames_, [&](const auto& rename) { return sources.contains(formula::lowercase(rename.second)); });

        std::vector<std::string> moves;
        std::vector<std::string> second_moves;
        const auto move = [](const std::string& from, const std::string& to) {
            return quoteName(from) + " TO " + quoteName(to);
        };
        for (const auto& [from, to] : renames_) {
            const auto spare = fmt::format("_remold_moving_{}_{}", request_.run, moves.size());
            moves.push_back(move(from, trades ? spare : to));
            if (trades) second_moves.push_back(move(spare, to));
            lock(from);
        }
        moves.insert(moves.end(), second_moves.begin(), second_moves.end());
        std::string witness = renames_.front().first;
        if (trades) {
            // Tables that trade names may have equal definitions. An empty table is renamed with them, so that a
            // resumed run can tell whether the statement ran.
            witness = fmt::format("_remold_unmoved_{}", request_.run);
            const auto moved = fmt::format("_remold_moved_{}", request_.run);
            const Layout empty{
                .name = witness, .columns = {{.name = "id", .type = "int", .nullable = false}}, .key = {"id"}};
            plan_.preparation.push_back({"witness",
                                         Phase::PostAlter,
                                         "preparing to rename tables",
                                         Ddl::create(empty, witness, request_.dialect),
                                         {Ddl::drop(witness)}});
            plan_.cleanup.push_back({"drop-witness", Phase::PostAlter, "clearing up", Ddl::drop(moved)});
            moves.push_back(move(witness, moved));
        }
        plan_.cut_over.unlocked.push_back(
            {"rename", Phase::PostAlter, "renaming tables",
             Ddl{Ddl::Kind::RenameTables, witness, fmt::format("RENAME TABLE {}", fmt::join(moves, ", "))}});
    }

    void lock(const std::string& table) { plan_.cut_over.locks[table] = table; }

    const Request& request_;
    SchemaDiff diff_;
    TablePlans tables_;
    std::vector<ReferencePlan> references_;
    Renames renames_;
    Plan plan_;
};

}  // namespace

Plan makePlan(const Request& request) {
    return Planner(request).run();
}

}  // namespace remold::migration
