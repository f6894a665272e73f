#include "migrate/src/strategy/kept_slots.hpp"

#include <fmt/format.h>
#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/strategy/overrides.hpp"

namespace remold::migration {
namespace {

using formula::Kind;

/// Whether the types alone show that converting back gives every old value.
bool isReversible(const Move& move) {
    const auto& from = *move.pair.from;
    const auto& to = *move.pair.to;
    const bool verbatim = !from.sql.opaque && holdsValuesAsGiven(to) &&
                          (fragileCharset(from).empty() || fragileCharset(from) == fragileCharset(to));
    // And _data has no place for a zero date, or for the 5 in a TINYINT(1).
    const bool has_room = to.column || (from.type.kind != Kind::Bool && !from.type.isTemporal());
    return from.column && from.type.kind != Kind::Json && verbatim && has_room && move.keepsValues() &&
           !move.tightens();
}

/// As differsFromOld(). A document goes to a part and back as its text, which a choice between two would respell.
ExprPtr isNotGivenBack(const ExprPtr& back, const PropertyPair& pair) {
    const bool is_copied = pair.relocation && pair.relocation->revert == nullptr &&
                           pair.from->type.kind == Kind::Json && pair.from->column && pair.relocation->property->column;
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

    void keepConverted(const Move& move) {
        const auto& pair = move.pair;
        if (pair.from == nullptr || !pair.from->isStored() || plan_.isNew()) {
            // There is no old value to put back, but the report counts its losses from what is kept.
            if (isLossless(move.rule.loss)) return;
            keep(plan_, "", onlyInputOf(pair), move.rule.loss, negated(isZero(move.staged_loss)), &move);
            if (pair.relocation && request_.undoing()) stageOldValue(plan_.keepings.back(), pair);
            return;
        }
        if (pair.recompute != Recompute::No) return keepReplaced(plan_, move, request_);
        const auto back = wayBack(pair, table_, diff_, request_);
        if (!back && (move.way == Way::Stays || isReversible(move))) return;

        const auto old_value = exactValue(*pair.from);
        keep(plan_, pair.from->name, old_value, move.rule.loss, formula::literal(true), &move);
        auto& keeping = plan_.keepings.back();
        if (back) {
            keepUnlessGivenBack(keeping, pair, *back);
            keeping.condition = anyOf({keeping.condition, negated(isZero(move.staged_loss))});
        } else if (move.only_fills) {
            keeping.condition = keeping.foreseen = isNull(old_value);
        } else if (const auto charset = fragileCharset(*pair.from);
                   !charset.empty() && charset == fragileCharset(*pair.to) && !isUntraceable(pair)) {
            // Text that has not changed goes back as its bytes, so none has to be read as Unicode, which can fail.
            keeping.condition =
                anyOf({negated(sameBytes(move.staged, old_value, *pair.from)), negated(isZero(move.staged_loss))});
            if (move.rule.restored && !pair.converts)
                keeping.condition = allOf({negated(move.rule.restored), keeping.condition});
            return;
        } else if (!isUntraceable(pair)) {
            keeping.condition = mustKeep(pair, move.stagedRule(), move.staged, table_, request_);
            keeping.foreseen = willKeep(pair, move.rule, table_, request_);
        }
        if (!move.only_fills) keepLostBytes(keeping, losesBytes(pair, move.staged));
    }

    void keepGone(const PropertyPair& pair) {
        if (derives(pair.from, schema::Derivation::Computed) || movesWhole(pair, diff_, request_)) return;
        keepUnstored(plan_, pair);
        auto& keeping = plan_.keepings.back();
        if (request_.undoing() && leadsBack(pair, table_)) keeping.loss = lossCode(formula::LossKind::None);
        const auto back = wayBack(pair, table_, diff_, request_);
        if (!back) return;
        keepUnlessGivenBack(keeping, pair, *back);
        keeping.foreseen = nullptr;
        keepLostBytes(keeping, losesBytes(pair, nullptr));
        // A rollback would take a required value that has gone nowhere for one that it has to make up.
        if (back->relocated && !pair.from->type.nullable)
            keeping.condition = anyOf({keeping.condition, isNull(back->relocated)});
        if (!back->isKnown() || isLossless(keeping.loss)) return;

        // What the way back gives again is not lost.
        const auto predicted = givenBack(pair, *back, &Move::predicted);
        if (isReproducible(predicted)) {
            keeping.loss = lossWhere(isNotGivenBack(predicted, pair), keeping.loss);
        } else {
            keeping.condition = formula::literal(true);
        }
    }

private:
    /// What a report shows as the old value of a new property: the one value that it comes from, as text.
    ExprPtr onlyInputOf(const PropertyPair& pair) const {
        std::vector<ExprPtr> formulas;
        if (looksUp(pair, request_)) {
            for (const auto& part : lookupParts(pair, table_, request_)) formulas.push_back(part.formula);
        } else if (pair.converts) {
            formulas.push_back(convertingFormula(pair, table_, request_));
        }
        const auto fields = formulas.size() == 1 ? formula::fieldsOf(formulas.front()) : std::vector<formula::Field>();
        const auto* input = plan_.isNew() && pair.from != nullptr ? pair.from
                            : fields.size() == 1                  ? propertyOf(fields.front(), *table_.from)
                                                                  : nullptr;
        return input != nullptr && input->isStored() ? formula::convert(exactValue(*input), textType())
                                                     : nullOf(textType());
    }

    /// What a report shows as the old value of a property that a rollback takes back from another table.
    void stageOldValue(Keeping& keeping, const PropertyPair& pair) {
        const auto value = convertingFormula(pair, table_, request_);
        if (isReproducible(value) || value->type.kind == Kind::Raw) return;
        const auto name = fmt::format("_remold_was_{}", keeping.slot.number);
        keeping.old_value = formula::convert(value, textType());
        keeping.staged_old = formula::column(stagedName(name), textType());
        plan_.converted.push_back({.column = columnFor(name, textType()),
                                   .value = ifElse(isZero(keeping.loss), nullOf(textType()), keeping.old_value)});
    }

    /// A rollback tells the values that were written since by trying the @convert on them. Where it cannot, it has
    /// only the kept values to go by.
    bool isUntraceable(const PropertyPair& pair) const {
        return pair.converts && request_.tracesWayBack() && !request_.undoing() &&
               (looksUp(pair, request_) || !readsOnlyRow(convertingFormula(pair, table_, request_), *table_.from));
    }

    ExprPtr givenBack(const PropertyPair& pair, const WayBack& back, ExprPtr Move::*view) const {
        return fitBack(back.relocated ? back.relocated : plan_.translate(back.formula, view), pair, table_, request_);
    }

    void keepUnlessGivenBack(Keeping& keeping, const PropertyPair& pair, const WayBack& back) const {
        keeping.condition = formula::literal(true);
        if (!back.isKnown()) return;
        keeping.back = givenBack(pair, back, &Move::staged);
        keeping.slot.has_way_back = true;
        keeping.condition = isNotGivenBack(keeping.back, pair);
    }

    TablePlan& plan_;
    const TablePair& table_;
    const SchemaDiff& diff_;
    const Request& request_;
};

}  // namespace

void planKeepings(TablePlan& plan, const SchemaDiff& diff, const Request& request) {
    KeepingPlanner planner(plan, diff, request);
    for (const auto& move : plan.moves) planner.keepConverted(move);
    for (const auto& pair : plan.pair->properties) {
        if (pair.from == nullptr || !pair.from->isStored() || !pair.from->sql.generated.empty()) continue;
        if (pair.to == nullptr || !pair.to->isStored()) planner.keepGone(pair);
    }
}

void keep(TablePlan& plan, const std::string& name, const ExprPtr& old_value, ExprPtr loss, ExprPtr condition,
          const Move* move) {
    Keeping keeping{{static_cast<int>(plan.keepings.size()), name}, old_value, std::move(loss), std::move(condition)};
    if (move == nullptr) {
        keeping.foreseen = keeping.condition;
    } else {
        keeping.slot.new_property = move->pair.to->name;
        keeping.move = static_cast<std::size_t>(move - plan.moves.data());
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
