#include "migrate/src/convert/prediction.hpp"

#include <algorithm>

#include "migrate/src/convert/derived_values.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {
namespace {

using schema::Derivation;
using schema::Property;

/// A property of the new schema, with where it comes from.
struct Source {
    const TablePair& table;
    const PropertyPair& pair;

    /// An adopted table has its new layout already.
    const Property* old() const { return table.isAdopted() ? pair.to : pair.from; }
};

class Predictor {
public:
    Predictor(const SchemaDiff& diff, const Request& request) : diff_(diff), request_(request) {}

    Source sourceOf(const schema::Table& table, const Property& property) const {
        const auto& pair = diff_.sourceOf(table.name);
        return {pair, pair.sourceOf(property.name)};
    }

    /// Whether the migration leaves the property's value unchanged in every row.
    bool keepsValues(const Source& source) const {
        const auto* old = source.old();
        return old != nullptr && old->isStored() && old->type == source.pair.to->type && !isRewritten(source);
    }

    /// Whether the reference leads to the same row before and after the migration.
    bool keepsTarget(const sql::Hop& hop) const {
        const auto source = sourceOf(*hop.table, *hop.reference);
        const auto& target = targetOf(hop);
        const auto* old = source.old();
        if (source.table.isAdopted()) return target.isAdopted();
        if (old == nullptr || !old->reference || source.pair.converts() || source.pair.recompute != Recompute::No)
            return false;
        const auto* old_target = target.isAdopted() ? target.to : target.from;
        return old_target != nullptr && old_target->name == old->reference->table &&
               target.removal().deduplicated.empty() && !tightens(source) && !ruleOf(source).restored;
    }

    ExprPtr predict(const ExprPtr& formula, Recompute how, const TablePair& table) const {
        return formula::replaceFields(formula, [&](const formula::Expr& node, const formula::Field& field) {
            const auto input = sql::inputOf(request_.to.model(), *table.to, field);
            const auto is_empty = [&](const sql::Hop& hop) { return !targetOf(hop).exists(); };
            if (std::ranges::any_of(input.hops, is_empty)) return nullOf(node.type);
            const auto value = input.property != nullptr
                                   ? valueOf(sourceOf(*input.table, *input.property), how)
                                   : fieldExpr({.column = field.column, .key = field.key}, node.type);
            return formula::convert(reach(input.hops, value, node.type), node.type);
        });
    }

private:
    const TablePair& targetOf(const sql::Hop& hop) const { return diff_.sourceOf(hop.reference->reference->table); }

    ValueRule ruleOf(const Source& source) const { return valueRule(source.pair, source.table, diff_, request_); }

    bool isRewritten(const Source& source) const {
        return !source.table.isAdopted() && (source.pair.recompute != Recompute::No || ruleOf(source).custom);
    }

    static bool tightens(const Source& source) { return source.old()->type.nullable && !source.pair.to->type.nullable; }

    ExprPtr valueOf(const Source& source, Recompute how) const {
        const auto& to = *source.pair.to;
        if (keepsValues(source)) return sql::storedValue(*source.old());
        if (how == Recompute::InRounds && source.pair.byServer())
            return formula::column(stagedName(*to.column), to.type);
        if (how != Recompute::InRounds || source.pair.recompute == Recompute::No) return ruleOf(source).value;
        // A constant may have no staged column to read.
        if (source.pair.recompute == Recompute::Inline && constantOf(ruleOf(source).value) != nullptr)
            return ruleOf(source).value;
        if (to.column) return formula::column(stagedName(*to.column), to.type);
        return fieldExpr({.column = stagedName(std::string(schema::data_column)), .key = to.name}, to.type);
    }

    /// The column that holds a key's or a reference's new values before the cut-over.
    std::string stagedColumn(const Source& source) const {
        const auto* old = source.old();
        const auto& to = *source.pair.to;
        const bool stays = old != nullptr && old->column && old->type.kind == to.type.kind &&
                           fitsIn(old->type, to.type) && !tightens(source) && !isRewritten(source);
        return stays ? *old->column : stagedName(*to.column);
    }

    formula::Join joinOf(const sql::Hop& hop) const {
        const auto reference = sourceOf(*hop.table, *hop.reference);
        const auto& target = targetOf(hop);
        if (!keepsTarget(hop)) {
            const auto key = sourceOf(*target.to, target.to->at(target.to->key.front()));
            return {target.physical, {{stagedColumn(reference), stagedColumn(key)}}};
        }
        const auto& old_target = target.isAdopted() ? *target.to : *target.from;
        return {target.physical, {{*reference.old()->column, *old_target.at(old_target.key.front()).column}}};
    }

    /// `value` as evaluated on the row that the hops lead to; NULL if there is no such row.
    ExprPtr reach(const std::vector<sql::Hop>& hops, ExprPtr value, const formula::Type& type) const {
        if (hops.empty()) return value;
        std::vector<formula::Join> path;
        path.reserve(hops.size());
        for (const auto& hop : hops) path.push_back(joinOf(hop));
        for (auto join = path.rbegin(); join != path.rend(); ++join) value = through(*join, value);
        if (const auto* field = std::get_if<formula::Field>(&value->node))
            return fieldExpr(*field, value->type.orNull(type.nullable));
        const auto key = formula::column(path.back().on.front().second, formula::Type::of(formula::Kind::Raw), path);
        return ifElse(isNull(key), nullOf(value->type), value);
    }

    const SchemaDiff& diff_;
    const Request& request_;
};

/// Decides how to recompute one property, given the decisions made so far for the others.
Recompute judge(const sql::Derived& derived, bool recursive, const SchemaDiff& diff, const Request& request) {
    const Predictor predictor(diff, request);
    const auto own = predictor.sourceOf(*derived.table, *derived.property);
    bool inputs_stay = true;
    bool reads_recomputed = false;
    bool needs_rounds = recursive;
    for (const auto& input : derived.inputs) {
        const bool same_rows =
            std::ranges::all_of(input.hops, [&](const auto& hop) { return predictor.keepsTarget(hop); });
        inputs_stay = inputs_stay && same_rows;
        needs_rounds = needs_rounds || !same_rows;
        if (input.property == nullptr) continue;
        const auto source = predictor.sourceOf(*input.table, *input.property);
        inputs_stay = inputs_stay && predictor.keepsValues(source);
        reads_recomputed = reads_recomputed || source.pair.recompute != Recompute::No;
        needs_rounds = needs_rounds || source.pair.recompute == Recompute::InRounds || source.pair.byServer();
    }

    const auto* from = own.pair.from;
    const auto& to = *own.pair.to;
    const bool was_current = from != nullptr && sql::isDerived(*from) && from->type == to.type &&
                             !own.pair.converts() && !(own.table.isRevived() && derived.readsOtherRows());
    const bool overrides_change =
        was_current && (to.derivation == Derivation::Computed ? from->derivation == Derivation::Overridable
                                                              : keptOverride(to, own.table, request) != nullptr);
    if (was_current && inputs_stay && !overrides_change &&
        sameTree(*predictor.predict(derived.formula, Recompute::Inline, own.table),
                 *schema::formulaOf(*own.table.from_model, *own.table.from, *from))) {
        return Recompute::No;
    }
    if (needs_rounds) return Recompute::InRounds;
    const bool too_large =
        reads_recomputed && !sql::isCompact(predictor.predict(derived.formula, Recompute::Inline, own.table));
    return too_large ? Recompute::InRounds : Recompute::Inline;
}

}  // namespace

SchemaDiff diffWithRecomputes(const Request& request) {
    auto diff = migration::diff(request);
    const sql::Derivations derivations(request.to.model());
    // A decision only moves from No towards InRounds, so the loop ends.
    for (bool rising = true; rising;) {
        rising = false;
        for (const auto& derived : derivations.all()) {
            auto& table = diff.tables[diff.by_new_name.at(derived.table->name)];
            if (table.from == nullptr || table.isAdopted()) continue;
            const bool recursive = std::ranges::any_of(derivations.recursions(), [&](const sql::Recursion& recursion) {
                return recursion.properties.contains(derived.property);
            });
            auto& pair = *std::ranges::find(table.properties, derived.property, &PropertyPair::to);
            const auto verdict = judge(derived, recursive, diff, request);
            rising = rising || verdict > pair.recompute;
            pair.recompute = std::max(pair.recompute, verdict);
        }
    }
    return diff;
}

ExprPtr predict(const ExprPtr& formula, Recompute how, const TablePair& table, const SchemaDiff& diff,
                const Request& request) {
    return Predictor(diff, request).predict(formula, how, table);
}

}  // namespace remold::migration
