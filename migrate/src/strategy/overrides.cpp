#include "migrate/src/strategy/overrides.hpp"

#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/strategy/kept_slots.hpp"

namespace remold::migration {

using formula::LossKind;
using schema::Derivation;

std::map<std::string, ExprPtr> overrideEdits(TablePlan& plan) {
    std::map<std::string, ExprPtr> edits;
    const auto no_mark = nullOf(formula::Type::of(formula::Kind::Bool));
    const auto marks_stay = [](const PropertyPair& pair) {
        return derives(pair.from, Derivation::Overridable) && derives(pair.to, Derivation::Overridable) &&
               pair.from->name == pair.to->name;
    };
    for (const auto& pair : plan.pair->properties) {
        if (!derives(pair.from, Derivation::Overridable) || marks_stay(pair)) continue;
        edits[pair.from->name] = no_mark;
        if (derives(pair.to, Derivation::Overridable)) continue;
        const auto mark =
            fieldExpr({.column = std::string(schema::overrides_column), .key = pair.from->name}, jsonType());
        keep(plan, markName(*pair.from), mark, lossCode(LossKind::None), wasWritten(pair.from));
    }
    for (const auto& planned : plan.properties) {
        if (!derives(planned.pair.to, Derivation::Overridable) || marks_stay(planned.pair)) continue;
        const auto overridden = derives(planned.pair.from, Derivation::Overridable) ? wasWritten(planned.pair.from)
                                                                                    : planned.rule.overridden;
        if (overridden) edits[planned.pair.to->name] = ifElse(overridden, formula::literal(true), no_mark);
    }
    return edits;
}

void keepReplaced(TablePlan& plan, const PropertyPlan& planned, const Request& request) {
    const auto& from = *planned.pair.from;
    if (derives(&from, Derivation::Computed)) return;
    auto condition = mustKeep(planned.pair, planned.stagedRule(), planned.staged, *plan.pair, request);
    // What is computed in rounds can yet change, when it is mended after the cut-over.
    if (planned.pair.recompute == Recompute::InRounds) condition = formula::literal(true);
    if (derives(&from, Derivation::Overridable)) {
        // An override that equals the formula today need not on the day of a rollback.
        condition =
            derives(planned.pair.to, Derivation::Computed) ? wasWritten(&from) : allOf({wasWritten(&from), condition});
    }
    keep(plan, from.name, exactValue(from), planned.rule.loss, condition, &planned);
}

void keepUnstored(TablePlan& plan, const PropertyPair& pair) {
    const auto& from = *pair.from;
    keepDropped(plan, from.name, exactValue(from), from.type.kind == formula::Kind::Json);
    // NULLs are kept too where a rollback would otherwise put a formula's value in their place.
    auto& keeping = plan.keepings.back();
    if (derives(&from, Derivation::Overridable)) {
        keeping.foreseen = keeping.condition = wasWritten(&from);
        keeping.loss = lossWhere(keeping.condition, keeping.loss);
    } else if (pair.to != nullptr) {
        keeping.foreseen = keeping.condition = formula::literal(true);
    }
}

}  // namespace remold::migration
