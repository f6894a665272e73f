#include "migrate/src/strategy/kept_slots.hpp"

#include <fmt/format.h>
#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/row_paths.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/strategy/overrides.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {
namespace {

using formula::Kind;

/// Whether the types alone show that converting back gives every old value.
bool isReversible(const PropertyPlan& planned) {
    const auto& from = *planned.pair.from;
    const auto& to = *planned.pair.to;
    const bool verbatim = !from.sql.opaque && holdsValuesAsGiven(to) &&
                          (fragileCharset(from).empty() || fragileCharset(from) == fragileCharset(to));
    // And _data has no place for a zero date, or for the 5 in a TINYINT(1).
    const bool has_room = to.column || (from.type.kind != Kind::Bool && !from.type.isTemporal());
    return from.column && from.type.kind != Kind::Json && verbatim && has_room && planned.keepsValues() &&
           !planned.tightens();
}

/// As differsFromOld(). A document goes to a part and back as its text, which a choice between two would respell.
ExprPtr isNotGivenBack(const ExprPtr& back, const PropertyPair& pair) {
    const auto* part = std::get_if<source::Part>(&pair.down);
    const bool is_copied = part != nullptr && part->revert == nullptr && pair.from->type.kind == Kind::Json &&
                           pair.from->column && part->property->column;
    if (!is_copied || !isOperation(*back, formula::Op::If)) return differsFromOld(back, *pair.from);
    return ifElse(back->operands[0], isNotGivenBack(back->operands[1], pair), isNotGivenBack(back->operands[2], pair));
}

void keepLostBytes(Keeping& keeping, const ExprPtr& loses_bytes) {
    if (!loses_bytes) return;
    keeping.condition = anyOf({keeping.condition, loses_bytes});
    keeping.foreseen = nullptr;
}

class KeepingPlanner {
public:
    KeepingPlanner(TablePlan& plan, const SchemaDiff& diff, const Request& request)
        : plan_(plan), table_(*plan.pair), diff_(diff), request_(request) {}

    void keepConverted(const PropertyPlan& planned) {
        const auto& pair = planned.pair;
        if (pair.from == nullptr || !pair.from->isStored() || plan_.isNew()) {
            // There is no old value to put back, but the report counts its losses from what is kept.
            if (isLossless(planned.rule.loss)) return;
            keep(plan_, "", onlyInputOf(pair), planned.rule.loss, negated(isZero(planned.staged_loss)), &planned);
            if (isRelocation(pair.up)) stageOldValue(plan_.keepings.back(), pair);
            return;
        }
        if (pair.recompute != Recompute::No) return keepReplaced(plan_, planned, request_);
        const auto back = wayBack(pair, table_, diff_, request_);
        if (!back && (planned.way == Way::Stays || isReversible(planned))) return;

        const auto old_value = exactValue(*pair.from);
        keep(plan_, pair.from->name, old_value, planned.rule.loss, formula::literal(true), &planned);
        auto& keeping = plan_.keepings.back();
        if (planned.rule.parents_old_key && followsBack(pair)) {
            if (back) keepInputs(keeping, pair, *back);
            if (pair.from->type.kind == Kind::String) noteSpelling(keeping, pair, planned.rule);
            keeping.condition = isNotFollowedBack(pair, planned.rule, back, keeping.slot);
            keeping.condition = anyOf({keeping.condition, negated(isZero(planned.staged_loss))});
        } else if (back) {
            keepUnlessGivenBack(keeping, pair, *back);
            keeping.condition = anyOf({keeping.condition, negated(isZero(planned.staged_loss))});
        } else if (planned.only_fills) {
            keeping.condition = keeping.foreseen = isNull(old_value);
        } else if (const auto charset = fragileCharset(*pair.from);
                   !charset.empty() && charset == fragileCharset(*pair.to) && !isUntraceable(pair)) {
            // Text that has not changed goes back as its bytes, so none has to be read as Unicode, which can fail.
            keeping.condition = anyOf(
                {negated(sameBytes(planned.staged, old_value, *pair.from)), negated(isZero(planned.staged_loss))});
            if (planned.staged_restored && !pair.converts() && !followsBack(pair))
                keeping.condition = allOf({negated(planned.staged_restored), keeping.condition});
            return;
        } else if (!isUntraceable(pair)) {
            keeping.condition = mustKeep(pair, planned.stagedRule(), planned.staged, table_, request_);
            keeping.foreseen = willKeep(pair, planned.rule, table_, request_);
        }
        // The way back may not give the old value for a restored one: without a @revert it trusts only what the
        // @convert would give, and a reference has been kept for its spelling.
        if (!back && (isOneOf<source::Convert>(pair.up) || followsBack(pair)) && planned.staged_restored)
            keeping.condition = anyOf({keeping.condition, planned.staged_restored});
        if (!planned.only_fills) keepLostBytes(keeping, losesBytes(pair, planned.staged));
    }

    void keepGone(const PropertyPair& pair) {
        if (derives(pair.from, schema::Derivation::Computed) || movesWhole(pair, diff_, request_)) return;
        keepUnstored(plan_, pair);
        auto& keeping = plan_.keepings.back();
        if (const auto* other = std::get_if<source::OtherLayout>(&pair.down);
            other != nullptr && other->counterpart() && request_.facts.expansion.in_step)
            keeping.loss = ruleOf(*other->counterpart()).loss;
        if (leadsBack(pair, table_)) keeping.loss = lossCode(formula::LossKind::None);
        const auto back = wayBack(pair, table_, diff_, request_);
        if (!back) return;
        keepUnlessGivenBack(keeping, pair, *back);
        keeping.foreseen = nullptr;
        keepLostBytes(keeping, losesBytes(pair, nullptr));
        if (!back->formula) return;
        const auto predicted = differsFromBack(pair, *back->formula, &PropertyPlan::predicted);
        const auto moved = back->formula->is_relocated ? back->formula->value : nullptr;
        if (const auto taker = takersRule(pair, diff_, request_);
            taker && taker->parents_old_key && followsBack(pair)) {
            // The reference comes back from its part, and then follows its parent.
            const auto differs = plan_.workedOutOnce(isOtherThanParents(pair, *taker),
                                                     fmt::format("_remold_keep_{}", keeping.slot.number));
            keeping.condition =
                anyOf({differs, allOf({isNull(keeping.inputs.back()), negated(isNull(keeping.old_value))})});
            const auto is_there =
                stays(diff_.sourceOf(std::get<source::Part>(pair.down).table->name).filling(), diff_, request_);
            keeping.loss = is_there ? lossWhere(negated(is_there), keeping.loss) : lossCode(formula::LossKind::None);
        } else if (isReproducible(predicted)) {
            // What the way back gives again is not lost.
            keeping.loss = lossWhere(predicted, keeping.loss);
        } else if (!isLossless(keeping.loss)) {
            keeping.condition = formula::literal(true);
        }
        // Where a value has gone nowhere, the opposite run would make one up, or take that of the ref's default row.
        const auto* found = std::get_if<source::LookedUp>(&pair.down);
        if (moved && (!pair.from->type.nullable || (found != nullptr && found->reference->default_value)))
            keeping.condition = anyOf({keeping.condition, isNull(keeping.inputs.back())});
    }

private:
    /// What a report shows as the old value of a new property: the one value that it comes from, as text.
    ExprPtr onlyInputOf(const PropertyPair& pair) const {
        const auto formulas = pair.converts() ? formulasOf(pair, table_, diff_, request_) : std::vector<ExprPtr>();
        const auto fields = formulas.size() == 1 ? formula::fieldsOf(formulas.front()) : std::vector<formula::Field>();
        const auto* input = plan_.isNew() && pair.from != nullptr ? pair.from
                            : fields.size() == 1                  ? propertyOf(fields.front(), *table_.from)
                                                                  : nullptr;
        return input != nullptr && input->isStored() ? formula::convert(exactValue(*input), textType())
                                                     : nullOf(textType());
    }

    /// What a report shows as the old value of a property that comes back from another table.
    void stageOldValue(Keeping& keeping, const PropertyPair& pair) {
        const auto value = convertingFormula(pair, table_, diff_, request_);
        if (isReproducible(value) || value->type.kind == Kind::Raw) return;
        const auto name = fmt::format("_remold_was_{}", keeping.slot.number);
        keeping.old_value = formula::convert(value, textType());
        keeping.staged_old = formula::column(stagedName(name), textType());
        plan_.converted.push_back({.column = columnFor(name, textType()),
                                   .value = ifElse(isZero(keeping.loss), nullOf(textType()), keeping.old_value)});
    }

    /// The opposite run tells the values that were written since by trying the @convert on them. Where it cannot, it
    /// has only the kept values to go by.
    bool isUntraceable(const PropertyPair& pair) const {
        return pair.looksUp() || (isOneOf<source::Convert>(pair.up) &&
                                  !readsOnlyRow(convertingFormula(pair, table_, diff_, request_), *table_.from));
    }

    ExprPtr overOldRow(const BackValue& back, ExprPtr PropertyPlan::*view) const {
        return back.is_relocated ? back.value : plan_.translate(back.value, view);
    }

    ExprPtr differsFromBack(const PropertyPair& pair, const BackValue& back, ExprPtr PropertyPlan::*view) const {
        return isNotGivenBack(fitBack(overOldRow(back, view), pair, table_, request_), pair);
    }

    /// Whether the old value goes to a part whose column can make something else of it, as a CHAR does by trimming.
    static bool isReshaped(const KeptInput& input, const PropertyPair& pair) {
        const auto* part = std::get_if<source::Part>(&pair.down);
        if (part == nullptr) return false;
        const auto& taker = part->table->at(input.property);
        return taker.column && !holdsValuesAsGiven(taker) && taker.type.kind != Kind::Datetime &&
               (part->revert != nullptr || taker.sql.type != pair.from->sql.type);
    }

    /// What that column makes of the value, which only a column like it can tell.
    ExprPtr reshaped(const ExprPtr& value, const KeptInput& input, const std::string& name) {
        const auto& table = request_.to.model().at(input.table);
        const auto& taker = table.at(input.property);
        auto column = layoutOf(request_.to.model(), table, request_.dialect).at(*taker.column);
        column.name = name;
        plan_.converted.push_back({.column = std::move(column), .value = value, .stored_as_given = false});
        return asStored(formula::column(stagedName(name), taker.type.orNull()), taker.type);
    }

    void keepInputs(Keeping& keeping, const PropertyPair& pair, const WayBack& back) {
        for (const auto& [input, value] : back.inputs) {
            const auto name = "_remold_" + keeping.slot.inputColumn(keeping.inputs.size());
            keeping.slot.inputs.push_back(input);
            if (isReshaped(input, pair)) {
                keeping.inputs.push_back(reshaped(value.value, input, name));
                continue;
            }
            const auto& owner = input.table.empty() ? *table_.to : request_.to.model().at(input.table);
            const auto over_old_row = asStored(overOldRow(value, &PropertyPlan::staged), owner.at(input.property).type);
            keeping.inputs.push_back(value.is_relocated ? plan_.workedOutOnce(over_old_row, name) : over_old_row);
        }
    }

    void noteSpelling(Keeping& keeping, const PropertyPair& pair, const ValueRule& rule) {
        const auto name = "_remold_" + keeping.slot.inputColumn(keeping.inputs.size());
        keeping.slot.inputs.push_back(KeptInput::spelling());
        keeping.inputs.push_back(
            plan_.workedOutOnce(equalAs(*pair.from, sql::storedValue(*pair.from), rule.parents_old_key), name));
    }

    void keepUnlessGivenBack(Keeping& keeping, const PropertyPair& pair, const WayBack& back) {
        keepInputs(keeping, pair, back);
        const auto differs = back.formula ? differsFromBack(pair, *back.formula, &PropertyPlan::staged) : nullptr;
        const auto is_reshaped = [&](const auto& input) { return isReshaped(input.first, pair); };
        const bool is_known = differs && (!back.formula->is_relocated || isReproducible(differs)) &&
                              std::ranges::none_of(back.inputs, is_reshaped);
        keeping.condition = is_known ? differs : formula::literal(true);
    }

    bool followsBack(const PropertyPair& pair) const {
        return !request_.isBegunEarlier() && std::ranges::any_of(table_.references, [&](const Reference& reference) {
            return std::ranges::count(reference.parts, pair.from, &Reference::Part::from) > 0;
        });
    }

    /// True in the rows whose old value is not the old key of the row that they now refer to, or has just come back.
    static ExprPtr isOtherThanParents(const PropertyPair& pair, const ValueRule& rule) {
        const auto differs = negated(sameBytes(sql::storedValue(*pair.from), rule.parents_old_key, *pair.from));
        return rule.restored ? anyOf({differs, rule.restored}) : differs;
    }

    /// A reference that follows its parent there does so on the way back too, where its own formula leaves it alone.
    ExprPtr isNotFollowedBack(const PropertyPair& pair, const ValueRule& rule, const std::optional<WayBack>& back,
                              const KeptSlot& slot) {
        if (back && (!back->formula || back->formula->is_relocated)) return formula::literal(true);
        auto differs = plan_.workedOutOnce(isOtherThanParents(pair, rule), fmt::format("_remold_keep_{}", slot.number));
        if (!back) return differs;
        const auto own = plan_.translate(back->formula->value, &PropertyPlan::staged);
        return anyOf({differs, negated(identical(own, plan_.ofProperty(pair.to->name).staged))});
    }

    TablePlan& plan_;
    const TablePair& table_;
    const SchemaDiff& diff_;
    const Request& request_;
};

}  // namespace

void planKeepings(TablePlan& plan, const SchemaDiff& diff, const Request& request) {
    KeepingPlanner planner(plan, diff, request);
    for (const auto& planned : plan.properties) planner.keepConverted(planned);
    for (const auto& pair : plan.pair->properties) {
        if (pair.from == nullptr || !pair.from->isStored() || !pair.from->sql.generated.empty()) continue;
        if (pair.to == nullptr || !pair.to->isStored()) planner.keepGone(pair);
    }
    // A run that keeps nothing still counts its losses from what it has kept, and drops that at its end.
    if (const auto& alteration = request.facts.alteration; !alteration.keeps) {
        std::erase_if(plan.keepings, [&](const Keeping& each) {
            return isLossless(each.loss) || (!each.planned && alteration.allows_drops);
        });
    }
}

void keep(TablePlan& plan, const std::string& name, const ExprPtr& old_value, ExprPtr loss, ExprPtr condition,
          const PropertyPlan* planned) {
    Keeping keeping{{static_cast<int>(plan.keepings.size()), name}, old_value, std::move(loss), std::move(condition)};
    if (planned == nullptr) {
        keeping.foreseen = keeping.condition;
    } else {
        keeping.slot.new_property = planned->pair.to->name;
        keeping.planned = static_cast<std::size_t>(planned - plan.properties.data());
    }
    plan.keepings.push_back(std::move(keeping));
}

void keepDropped(TablePlan& plan, const std::string& name, const ExprPtr& old_value, bool json_null_counts) {
    const auto loss = ifElse(json_null_counts ? isNull(old_value) : isAbsent(old_value),
                             lossCode(formula::LossKind::None), lossCode(formula::LossKind::Dropped));
    keep(plan, name, old_value, loss, negated(isNull(old_value)));
}

bool holdsValuesAsGiven(const schema::Property& property) {
    return property.sql.type.empty() || property.type.kind == Kind::Int;
}

}  // namespace remold::migration
