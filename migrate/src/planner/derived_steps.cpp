#include "migrate/src/planner/derived_steps.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/side_tables.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

bool takesRounds(const PropertyPlan& planned) {
    return planned.pair.recompute == Recompute::InRounds;
}

class DerivedSteps {
public:
    DerivedSteps(const SchemaDiff& diff, const TablePlans& tables, const Request& request)
        : diff_(diff), tables_(tables), request_(request), derivations_(request.to.model()) {}

    DerivedPlan plan() {
        addFixedPoint();
        addCatchUp();
        addRepair();
        for (const auto& table : diff_.tables) {
            if (!table.isAdopted() || table.to == nullptr || derivations_.of(*table.to).empty()) continue;
            note(table, "its computed values are taken as they are; `remold index --full` recomputes them");
        }
        return std::move(plan_);
    }

private:
    void note(const TablePair& table, std::string text) { plan_.notes.emplace(table.name(), std::move(text)); }

    const PropertyPair& pairOf(const sql::Derived& derived) const {
        return diff_.sourceOf(derived.table->name).sourceOf(derived.property->name);
    }

    void addFixedPoint() {
        FixedPoint fixed_point;
        std::set<const schema::Table*> involved;
        for (const auto& derived : derivations_.all()) {
            if (pairOf(derived).recompute != Recompute::InRounds) continue;
            ++fixed_point.properties;
            involved.insert(derived.table);
            for (const auto& input : derived.inputs) involved.insert(input.table);
        }
        if (involved.empty()) return;
        for (const auto& [number, table] : tables_) {
            if (involved.contains(table.pair->to)) addRounds(table, fixed_point);
        }
        for (const auto& recursion : derivations_.recursions()) addLinks(recursion, fixed_point);

        plan_.part.steps.push_back(
            {"settle", Stage::Rounds, "computing the values that depend on each other", fixed_point});
    }

    void addRounds(const TablePlan& table, FixedPoint& fixed_point) {
        std::vector<ExprPtr> differences;
        std::vector<std::string> names;
        for (const auto& planned : table.properties) {
            if (!takesRounds(planned)) continue;
            differences.push_back(negated(identical(planned.staged, planned.predicted)));
            names.push_back(excerpt(planned.pair.to->name));
        }
        if (differences.empty()) return;
        const auto& dialect = request_.dialect;
        const auto differs = readingStaging(anyOf(differences), table, tables_);
        const auto copy = stagingCopy(table, tables_);
        sql::SqlWriter writer(dialect, sql::quoteName(table.physical()));
        const auto condition = writer.write(differs);
        fixed_point.rounds.push_back({fmt::format("SELECT 1 FROM {}{} WHERE {} LIMIT 1",
                                                  sql::quoteName(table.physical()), writer.joinClauses(), condition),
                                      Backfill::of(copy, dialect, !request_.offline, differs, true)});
        fixed_point.last_round.push_back(Backfill::of(copy, dialect, !request_.offline, nullptr, true));
        note(*table.pair, fmt::format("the values of {} are computed in rounds while migrating, so their losses, "
                                      "rules and cycles are checked only then",
                                      fmt::join(names, ", ")));
    }

    void addLinks(const sql::Recursion& recursion, FixedPoint& fixed_point) const {
        const auto& model = request_.to.model();
        const auto member = std::ranges::find_if(derivations_.all(), [&](const sql::Derived& derived) {
            return recursion.properties.contains(derived.property) && pairOf(derived).recompute == Recompute::InRounds;
        });
        if (member == derivations_.all().end()) return;
        auto& chain = fixed_point.chains.emplace_back(FixedPoint::Chain{member->table->name, member->property->name});
        for (const auto& hop : recursion.hops) {
            const auto& table = diff_.sourceOf(hop.table->name);
            if (!table.exists()) continue;
            const auto key = [&](const schema::Table& owner, std::vector<formula::Join> path) {
                const auto value = predict(sql::storedValue(owner.at(owner.key.front()), std::move(path)),
                                           Recompute::InRounds, table, diff_, request_);
                const auto plan = tables_.find(diff_.by_new_name.at(table.name()));
                return plan == tables_.end() ? value : readingStaging(value, plan->second, tables_);
            };
            const auto& target = model.at(hop.reference->reference->table);
            chain.links.push_back({table.physical, table.name(), key(*hop.table, {}), target.name,
                                   key(target, sql::pathOf(model, {&hop, 1}))});
        }
    }

    /// If a property loses its formula, runs the indexer first: afterwards nothing would bring its values up to date.
    void addCatchUp() {
        const auto freezes = [](const PropertyPlan& planned) {
            return planned.pair.from != nullptr && planned.pair.from->formula && !planned.pair.to->formula;
        };
        if (std::ranges::none_of(
                tables_, [&](const auto& table) { return std::ranges::any_of(table.second.properties, freezes); }))
            return;
        plan_.part.steps.push_back({.name = "index",
                                    .stage = Stage::Shadow,
                                    .purpose = "bringing computed values up to date",
                                    .work = Reindex{},
                                    .turn = Turn::First});
    }

    /// Recomputes after the cut-over what the triggers can miss. They update a row when it is written, but not when a
    /// row that its formula reads is written, or when a cascade changes it.
    void addRepair() {
        Reindex repair;
        // Rows that come, go or are looked up change what formulas read, in ways that no prediction follows.
        const auto is_reshaped = [&](const schema::Table* table) {
            const auto plan = tables_.find(diff_.by_new_name.at(table->name));
            return plan != tables_.end() && plan->second.spans_tables;
        };
        const auto is_reference = [](const sql::Input& input) {
            return input.property != nullptr && input.property->reference;
        };
        for (const auto& derived : derivations_.all()) {
            const auto how = pairOf(derived).recompute;
            const bool exposed = how == Recompute::InRounds ||
                                 (how == Recompute::Inline && std::ranges::any_of(derived.inputs, is_reference));
            const bool reshaped =
                is_reshaped(derived.table) || std::ranges::any_of(derived.inputs, is_reshaped, &sql::Input::table);
            if (((exposed && !request_.offline) || reshaped || whyComputedLate(derived, diff_, tables_)) &&
                std::ranges::count(repair.tables, derived.table->name) == 0)
                repair.tables.push_back(derived.table->name);
        }
        if (repair.tables.empty()) return;
        plan_.part.steps.push_back(
            {"repair", Stage::Repair, "recomputing what writes during the migration have put out of date", repair});
    }

    const SchemaDiff& diff_;
    const TablePlans& tables_;
    const Request& request_;
    DerivedPlan plan_;
    sql::Derivations derivations_;
};

}  // namespace

std::optional<std::string> whyComputedLate(const sql::Derived& derived, const SchemaDiff& diff,
                                           const TablePlans& tables) {
    const auto plan_of = [&](const std::string& table) {
        const auto found = tables.find(diff.by_new_name.at(table));
        return found != tables.end() ? &found->second : nullptr;
    };
    const auto* own = plan_of(derived.table->name);
    if (own == nullptr) return std::nullopt;
    if (own->isNew()) return "its table is being filled";
    const bool in_rounds = own->pair->sourceOf(derived.property->name).recompute == Recompute::InRounds;
    for (const auto& input : derived.inputs) {
        for (const auto& hop : input.hops) {
            const auto* from = plan_of(hop.table->name);
            const auto* target = plan_of(hop.reference->reference->table);
            if (target != nullptr && (target->isNew() || !target->pair->removal().deduplicated.empty()))
                return fmt::format("the rows of {} are being chosen", excerpt(target->to.name));
            if (in_rounds && from != nullptr && from->isLocked() &&
                readsSideTable(from->ofProperty(hop.reference->name).rule.value))
                return fmt::format("{} is looked up under a lock", excerpt(hop.reference->name));
        }
        const auto* table = plan_of(input.table->name);
        if (table == nullptr || input.property != nullptr) continue;
        // An input without a property is one that any write to its row may change, as a generated column is.
        for (const auto& planned : table->properties) {
            if (table->isRegenerated(planned) &&
                std::ranges::count(formula::fieldsOf(derived.formula), planned.pair.to->column,
                                   &formula::Field::column) > 0)
                return fmt::format("the generated column {} gets new values", excerpt(planned.pair.to->name));
        }
    }
    return std::nullopt;
}

DerivedPlan derivedSteps(const SchemaDiff& diff, const TablePlans& tables, const Request& request) {
    return DerivedSteps(diff, tables, request).plan();
}

}  // namespace remold::migration
