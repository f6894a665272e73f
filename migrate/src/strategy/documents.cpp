#include "migrate/src/strategy/documents.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/strategy/kept_slots.hpp"
#include "migrate/src/strategy/overrides.hpp"

namespace remold::migration {
namespace {

/// The keys to set; a NULL removes its key.
using Edits = std::map<std::string, ExprPtr>;

/// The name under which the value of a key that belongs to no property is kept.
std::string strayName(const std::string& key) {
    return fmt::format("{}.{}", schema::data_column, key);
}

Edits dataEdits(TablePlan& plan, const Request& request) {
    const auto& table = *plan.pair;
    Edits edits;
    for (const auto& property : table.from->properties) {
        if (!property.isImplicit() || table.isOrigin()) continue;
        const auto stray = keptJson(strayName(property.name), table, request);
        edits[property.name] = stray ? stray : nullOf(jsonType());
    }
    for (const auto& planned : plan.properties) {
        const auto& name = planned.pair.to->name;
        if (planned.way == Way::Stays && planned.pair.to->isImplicit()) edits.erase(name);
        if (planned.way != Way::Document) continue;
        if (table.from->hasData() && !table.isOrigin() && !edits.contains(name)) {
            keepDropped(plan, strayName(name), formula::dataKey(name, jsonType()), false);
        }
        edits[name] = planned.rule.stored;
    }
    return edits;
}

/// A key can only be set in an object, so any other document is kept whole.
void keepUnlessObject(TablePlan& plan, const std::string& name) {
    const auto text = formula::column(name, textType());
    const auto like = [&](formula::Op op, std::string_view pattern) {
        return formula::operation(op, {text, formula::literal(pattern)});
    };
    const auto other =
        allOf({negated(like(formula::Op::Like, "{%")), negated(like(formula::Op::Regexp, R"(\A\s*[{])"))});
    const auto holds_something = allOf({other, negated(like(formula::Op::Regexp, R"(\A\s*(null|\[\s*\]))"))});
    keep(plan, name, formula::column(name, jsonType()),
         ifElse(holds_something, lossCode(formula::LossKind::Dropped), lossCode(formula::LossKind::None)),
         formula::operation(formula::Op::Coalesce, {other, formula::literal(false)}));
}

void planDocument(TablePlan& plan, const std::string& name, const Edits& edits, const ExprPtr& restored) {
    const bool had = !plan.isNew() && plan.from.find(name) != nullptr;
    const bool has = plan.to.find(name) != nullptr;

    if (had && has) plan.old_names[name] = name;
    if (edits.empty() && !restored) {
        if (had && !has) keepDropped(plan, name, formula::column(name, jsonType()), false);
        return;
    }
    const auto before = had ? formula::column(name, jsonType()) : restored ? restored : nullOf(jsonType());
    auto after = edits.empty() ? before : formula::patch(before, {edits.begin(), edits.end()});
    if (!has) return keepDropped(plan, name, after, false);
    if (had) {
        keepUnlessObject(plan, name);
        // A document with no keys left is NULL, unless it was something else to begin with.
        const auto was_empty = identical(formula::column(name, textType()), formula::literal("{}"));
        const auto empty = ifElse(was_empty, before, restored ? restored : nullOf(jsonType()));
        after = formula::operation(formula::Op::Coalesce, {after, empty});
    }
    plan.converted.push_back({plan.to.at(name), after});
}

}  // namespace

void planDocuments(TablePlan& plan, const SchemaDiff& diff, const Request& request) {
    // A document that was kept whole, or that of an earlier row, has the keys that no property owns.
    const auto earlier = pathToEarlierRow(*plan.pair, diff, request);
    const auto restored = [&](const std::string& name) {
        if (!earlier) return keptJson(name, *plan.pair, request);
        return plan.to.find(name) != nullptr ? formula::column(name, jsonType(), earlier->joins) : nullptr;
    };
    const std::string data(schema::data_column);
    const std::string overrides(schema::overrides_column);
    planDocument(plan, data, dataEdits(plan, request), restored(data));
    planDocument(plan, overrides, plan.isNew() ? Edits() : overrideEdits(plan), restored(overrides));
}

}  // namespace remold::migration
