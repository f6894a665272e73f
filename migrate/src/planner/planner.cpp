#include "migrate/src/planner/planner.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/copy/baseline_copy.hpp"
#include "migrate/src/copy/table_copy.hpp"
#include "migrate/src/diff/changes.hpp"
#include "migrate/src/diff/notification_pairs.hpp"
#include "migrate/src/diff/relocations.hpp"
#include "migrate/src/expansion/expansion_steps.hpp"
#include "migrate/src/planner/check_names.hpp"
#include "migrate/src/planner/checks.hpp"
#include "migrate/src/planner/cut_over_copies.hpp"
#include "migrate/src/planner/derived_steps.hpp"
#include "migrate/src/planner/following.hpp"
#include "migrate/src/planner/impact.hpp"
#include "migrate/src/planner/links.hpp"
#include "migrate/src/planner/references.hpp"
#include "migrate/src/planner/refusals.hpp"
#include "migrate/src/planner/renames.hpp"
#include "migrate/src/planner/repeatability.hpp"
#include "migrate/src/planner/rules.hpp"
#include "migrate/src/planner/strategies.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/native.hpp"
#include "migrate/src/strategy/property_plans.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "migrate/src/table/limits.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

class Planner {
public:
    explicit Planner(const Request& request) : request_(request), diff_(diffWithRecomputes(request)) {}

    Plan run() {
        if (!request_.taken_back && changesNothing(diff_)) return {};

        // Even a table that has not changed may have to follow the key that it refers to.
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) planValues(i);
        planStaging(tables_, request_);
        matchForeignKeys(diff_, tables_);
        for (auto& [number, table] : tables_) table.checks = planChecks(table, diff_, request_);
        chooseStrategies(tables_, diff_, request_);
        if (!request_.taken_back) refuseUnsafeCombinations(diff_, tables_, request_);

        check_names_.emplace(diff_, tables_, request_);
        keys_ = planForeignKeys(diff_, tables_, request_);
        plan_.merge(keys_.part);
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) addTable(i);
        addPartsForAllTables();
        std::ranges::stable_sort(plan_.steps, {},
                                 [](const Step& step) { return std::tuple(step.stage, step.turn, step.rank); });
        for (const auto& step : plan_.stages(Stage::Relink, Stage::Link)) lock(std::get<Ddl>(step.work));

        if (isFromFile()) plan_.outline.notes = suggestRenames(diff_);
        std::ranges::copy(diff_.notes, std::back_inserter(plan_.outline.notes));
        std::ranges::move(describeNotificationTables(diff_), std::back_inserter(plan_.outline.notes));
        return std::move(plan_);
    }

private:
    bool isFromFile() const {
        return !request_.taken_back && !request_.facts.alteration.exists() && !request_.facts.expansion.exists();
    }

    void planValues(std::size_t number) {
        const auto& pair = diff_.tables[number];
        if (pair.to == nullptr || pair.isAdopted()) return;
        const auto& model = request_.to.model();
        if (const auto limit = exceededLimit(layoutOf(model, *pair.to, request_.dialect)); !limit.empty()) {
            model.fail(pair.to->span, fmt::format("table {} {}", excerpt(pair.name()), limit));
        }
        if (pair.filling().from != nullptr) tables_[number] = planTable(pair.filling(), diff_, request_);
    }

    void addTable(std::size_t number) {
        const auto& pair = diff_.tables[number];
        auto changes = describeChanges(pair, diff_);
        TableImpact impact{.table = pair.name()};
        if (tables_.contains(number)) {
            impact = alter(tables_.at(number), changes);
        } else if (!pair.isAdopted()) {
            pair.to != nullptr ? create(number, impact) : drop(number);
        }

        const auto is_for_it = [&](const Step& step) { return step.table == pair.name(); };
        if (changes.empty() && std::ranges::none_of(plan_.steps, is_for_it)) return;
        if (pair.from != nullptr && !pair.isAdopted() && !pair.isRevived()) plan_.altered.push_back(pair.physical);
        if (pair.origin() != nullptr) plan_.altered.push_back(pair.origin()->physical);
        if (changes.empty() || pair.subject) return;
        if (pair.from != nullptr && isFromFile())
            std::ranges::move(suggestRenames(pair), std::back_inserter(impact.notes));
        plan_.outline.changes.insert(plan_.outline.changes.end(), changes.begin(), changes.end());
        plan_.outline.tables.push_back(std::move(impact));
    }

    TableImpact alter(TablePlan& table, std::vector<Change>& changes) {
        const auto& pair = *table.pair;
        auto [impact, blocker, sized_formulas] = describeImpact(table, diff_, request_);
        if (blocker) plan_.blockers[impact.table] = *blocker;
        if (const auto reason =
                request_.facts.logs_statements ? whyNotRepeatable(table, diff_, request_) : std::nullopt)
            plan_.unrepeatable[impact.table] = *reason;
        for (const auto& [property, text] : sized_formulas) plan_.sized_formulas[{impact.table, property}] = text;
        if (table.isCopied()) {
            nameChecks(table.to, pair, table.shadow(), impact);
            if (!table.isNew()) renames_.emplace_back(pair.physical, table.retired());
            renames_.emplace_back(table.shadow(), pair.name());
        } else if (pair.physical != pair.name()) {
            renames_.emplace_back(pair.physical, pair.name());
        }
        plan_.merge(std::visit(
            Overloaded{
                [&](const Native&) { return withoutTwinTriggers(nativeSteps(table, request_), table, request_); },
                [&](const Copy& copy) {
                    return copySteps(copy, {table, tables_, diff_, request_, keys_.cascadesInto(table.shadow())});
                }},
            table.strategy));
        addChecks(table);

        if (table.isNew()) {
            // Its earlier rows stay where they are, since not all of their values may have come back.
            if (!pair.earlierRows().empty()) plan_.unclaimed.dropped_tables[pair.name()] = pair.earlierRows();
            return impact;
        }
        if (table.returning)
            changes.push_back({pair.name(), "", Change::Action::Alter, "Putting the dropped rows back"});
        for (const auto& old : table.from.columns) {
            const auto name = table.successorOf(old.name);
            const auto* planned = table.ofColumn(name);
            if (name.empty() || table.filter || table.newValueOf(name) != nullptr ||
                table.to.at(name).type != old.type || (planned != nullptr && table.isRegenerated(*planned)))
                plan_.rekeyed[pair.physical].insert(old.name);
        }
        noteFollowers(table, impact, changes);
        if (std::ranges::count(request_.setAside().values, pair.name(), &KeptTable::old_table) > 0)
            impact.notes.emplace_back(
                "the kept values are put back, except where the application has changed them since");
        return impact;
    }

    void addChecks(const TablePlan& table) {
        const auto& checks = table.checks;
        if (!checks.preview.empty()) plan_.previews.push_back(checks.preview);
        if (!checks.tally.empty()) plan_.tallies.push_back(checks.tally);
        if (!checks.dropped.empty()) {
            plan_.previews.push_back(checks.dropped);
            plan_.tallies.emplace_back(droppedRows(*table.pair->from, table.droppedRows())).table = table.to.name;
        }
        if (auto returning = returningRows(table, &PropertyPlan::predicted, request_); !returning.empty()) {
            plan_.previews.push_back(std::move(returning));
            scanSql(plan_.cut_over.validations.emplace_back(returningRows(table, &PropertyPlan::settled, request_)),
                    request_.dialect, &plan_.cut_over.locks);
        }
        if (table.pair->subject) return;
        std::ranges::move(risksOf(table, request_), std::back_inserter(plan_.risks));
        for (const auto& pair : table.pair->properties) {
            if (const auto* revert = std::get_if<source::Revert>(&pair.down))
                plan_.outline.reverts.push_back({table.to.name, pair.from->name, print(revert->assignment->formula)});
        }
        if (checks.made_up.empty()) return;
        plan_.tallies.push_back(checks.made_up);
        if (!request_.strict) return;
        // The table was empty when the run began, or that would have been refused.
        auto& last_look = plan_.cut_over.validations.emplace_back(checks.made_up);
        last_look.physical = plan_.cut_over.locks[table.physical()] = table.physical();
        last_look.key = primaryKey(*table.pair->from);
    }

    /// A table can get new values, or have to be checked, without any change of its own.
    void noteFollowers(const TablePlan& table, const TableImpact& impact, std::vector<Change>& changes) const {
        for (const auto& planned : table.properties) {
            const auto& name = planned.pair.to->name;
            if (planned.way == Way::Stays || planned.way == Way::Appears ||
                std::ranges::count(changes, name, &Change::property) > 0)
                continue;
            const bool restores = isInverse(planned.pair.up) && !planned.rule.parents_old_key;
            changes.push_back({impact.table, name, Change::Action::Alter,
                               restores ? "Restoring the kept values" : "Following the values that it depends on"});
        }
        if (changes.empty() && (table.isCopied() || table.checks.validation.hasRules())) {
            changes.push_back({impact.table, "", Change::Action::Alter,
                               "Checking its foreign keys against the new values that they refer to"});
        }
    }

    void create(std::size_t number, TableImpact& impact) {
        const auto& pair = diff_.tables[number];
        auto layout = layoutOf(request_.to.model(), *pair.to, request_.dialect);
        layout.foreign_keys = keys_.at_creation.at(number);
        nameChecks(layout, pair, pair.physical, impact);
        plan_.steps.push_back({fmt::format("{}.create", number), Stage::Create, "table " + excerpt(pair.name()),
                               Ddl::create(layout, pair.physical, request_.dialect), Ddl::drop(pair.physical)});
        if (pair.physical != pair.name()) renames_.emplace_back(pair.physical, pair.name());
    }

    /// A dropped table is only put aside, under another name.
    void drop(std::size_t number) {
        const auto& pair = diff_.tables[number];
        const auto storage = droppedName(pair, request_);
        renames_.emplace_back(pair.physical, storage);
        plan_.archive.dropped_tables[pair.name()] = storage;
        if (const auto checks = check_names_->release(pair); !checks.empty()) {
            plan_.steps.push_back({fmt::format("{}.uncheck", number), Stage::Unlink,
                                   "dropping the checks of " + excerpt(pair.name()),
                                   Ddl::alter(pair.physical, checks)});
        }
        if (pair.subject) return;
        const auto live = request_.facts.tables.find(pair.physical);
        const bool was_filled = isOneOf<table_kind::Dissolved>(pair.kind);
        // Without its earlier rows, even none, a table would be taken for one that was never filled.
        if (was_filled || (live != request_.facts.tables.end() && live->second.exceeds_schema))
            plan_.irreplaceable.insert(pair.name());
        plan_.risks.push_back({pair.name(), "", lossName(formula::LossKind::Dropped)});
        if (!was_filled || !isTakenBackWhole(*pair.from, diff_)) {
            plan_.previews.push_back(droppedRows(*pair.from, pair.physical));
            plan_.tallies.push_back(droppedRows(*pair.from, storage));
        } else {
            plan_.previews.push_back(unreferencedRows(pair, diff_, request_));
        }
        for (const auto& property : pair.from->properties)
            plan_.rekeyed[pair.physical].insert(property.column.value_or(""));
    }

    void addPartsForAllTables() {
        auto copies = planCutOverCopies(diff_, tables_, request_);
        plan_.merge(std::move(copies.part));
        for (auto& preview : plan_.previews) preview.with = copies.with;
        plan_.merge(expansionSteps(request_, renames_));
        plan_.merge(renameSteps(renames_, plan_.cut_over, request_));

        auto derived = derivedSteps(diff_, tables_, request_);
        plan_.merge(std::move(derived.part));
        for (const auto& [table, note] : derived.notes) {
            const auto impact = std::ranges::find(plan_.outline.tables, table, &TableImpact::table);
            if (impact != plan_.outline.tables.end()) impact->notes.push_back(note);
        }
        plan_.merge(sharedFollowingSteps(tables_, keys_, request_));
        if (request_.isBegunEarlier()) return;
        for (const auto& [table, needs] : baselineNeeds(diff_.opposite->diff, diff_.opposite->request))
            plan_.merge(baselineSteps(diff_.sourceOf(table), needs, tables_, request_));
    }

    void nameChecks(Layout& layout, const TablePair& pair, const std::string& physical, TableImpact& impact) {
        auto renamed = check_names_->name(layout, pair, physical);
        std::ranges::move(renamed.notes, std::back_inserter(impact.notes));
        plan_.merge(std::move(renamed.part));
    }

    void lock(const Ddl& ddl) {
        auto& cut_over = plan_.cut_over;
        if (ddl.database.empty()) {
            cut_over.locks[ddl.table] = ddl.table;
        } else {
            cut_over.foreign_locks.emplace(ddl.database, ddl.table);
        }
        for (const auto& each : ddl.clauses) {
            if (const auto* add = std::get_if<clause::AddForeignKey>(&each))
                cut_over.locks[add->key.target] = add->key.target;
        }
    }

    const Request& request_;
    SchemaDiff diff_;

    TablePlans tables_;
    std::optional<CheckNames> check_names_;
    ForeignKeyPlan keys_;
    Renames renames_;
    Plan plan_;
};

}  // namespace

Plan makePlan(const Request& request) {
    return Planner(request).run();
}

}  // namespace remold::migration
