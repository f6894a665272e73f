#include "migrate/src/strategy/table_plan.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/strategy/blockers.hpp"
#include "migrate/src/strategy/documents.hpp"
#include "migrate/src/strategy/fills.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/overrides.hpp"
#include "migrate/src/table/alter_clause.hpp"
#include "migrate/src/table/limits.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using formula::Kind;
using formula::LossKind;
using schema::Property;

bool holds(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

/// Both servers widen a VARCHAR without touching rows as long as its length prefix keeps its size, and likewise add
/// labels at the end of an ENUM.
bool widensInPlace(const Property& from, const Property& to) {
    if (from.sql.isEnum() && to.sql.isEnum()) {
        return std::ranges::mismatch(from.choices, to.choices).in1 == from.choices.end() &&
               (from.choices.size() > 255) == (to.choices.size() > 255);
    }
    const auto charset = charsetOf(from.type);
    const std::uint32_t short_prefix = charset == "utf8mb4" ? 255 / 4 : charset == "utf8mb3" ? 255 / 3 : 255;
    return from.sql.type.empty() && to.sql.type.empty() && from.type.max_chars != 0 &&
           from.type.max_chars <= to.type.max_chars &&
           (from.type.max_chars > short_prefix) == (to.type.max_chars > short_prefix);
}

/// Such an index cannot be built before the column is widened.
bool hasPrefixPast(const Layout& table, const std::string& column, std::uint32_t length) {
    const auto is_past = [&](const IndexPart& part) { return part.column == column && part.prefix >= length; };
    return std::ranges::any_of(table.indexes,
                               [&](const Index& index) { return std::ranges::any_of(index.parts, is_past); });
}

/// A CHAR drops trailing spaces, a BINARY pads, and an ENUM respells its labels. What such a column makes of a value is
/// known only once it is written.
bool holdsValuesAsGiven(const Property& property) {
    return property.sql.type.empty() || property.type.kind == Kind::Int;
}

class TablePlanner {
public:
    TablePlanner(const TablePair& pair, const SchemaDiff& diff, const Request& request, TablePlan& plan)
        : pair_(pair), diff_(diff), request_(request), plan_(plan) {}

    void run() {
        for (const auto& property : pair_.properties) {
            refuseAutoIncrementChange(property);
            refuseUnfillable(property);
            if (property.to == nullptr || !property.to->isStored()) continue;
            plan_.moves.push_back({.pair = property, .rule = valueRule(property, pair_, diff_, request_)});
        }
        for (auto& move : plan_.moves) {
            if (onlyFills(move)) move.rule.stored = fillValue(*move.pair.from, move.rule.fallback);
            copyUnchangedBytes(move.rule, move.pair);
            move.fillable = onlyFills(move) && holdsValuesAsGiven(*move.pair.to) && canFillInPlace(move, plan_, diff_);
            move.way = move.pair.to->column ? wayToColumn(move) : wayToKey(move);
        }
        for (auto& move : plan_.moves) stage(move);
        planDocuments(plan_, request_);
        if (!pair_.subject) keepValues();
        findCatchUp();
        if (!plan_.keepsKey()) plan_.exclusive = "its primary key changes";
        findBlockers(plan_, request_);
        fitShadowsInRow();
    }

private:
    void refuseAutoIncrementChange(const PropertyPair& property) const {
        const bool was = property.from != nullptr && property.from->auto_increment;
        const bool is = property.to != nullptr && property.to->auto_increment;
        if (was == is) return;
        const auto& named = property.to != nullptr ? *property.to : *property.from;
        request_.to.model().fail(
            property.to != nullptr ? named.span : pair_.to->span,
            fmt::format("cannot {} @auto_increment of property {} in table {}; leave it as it was, or make a new table",
                        was ? "remove the" : "add the", excerpt(named.name), excerpt(pair_.name())));
    }

    void refuseUnfillable(const PropertyPair& property) const {
        const auto* from = property.from;
        const auto* to = property.to;
        if (to == nullptr) return;
        const auto fail = [&](std::string_view reason) {
            request_.to.model().fail(
                to->span, fmt::format("property {} of table {} {}", excerpt(to->name), excerpt(pair_.name()), reason));
        };
        if (from != nullptr && from->sql.generated.empty() != to->sql.generated.empty()) {
            fail("cannot gain or lose @generated; drop it, and add one under another name");
        }
        const bool needs_value = !to->type.nullable && (from == nullptr || from->type.nullable) && !request_.undoing;
        if (needs_value && !to->default_value && to->sql.generated.empty() && !falsyOf(*to)) {
            fail("is required, and no value of its type can be made up; give it a @default(...)");
        }
    }

    static bool keepsValues(const Move& move) {
        const auto* from = move.pair.from;
        return from != nullptr && !move.rule.custom && from->type.kind == move.pair.to->type.kind &&
               fitsIn(from->type, move.pair.to->type);
    }

    static bool tightens(const Move& move) { return move.pair.from->type.nullable && !move.pair.to->type.nullable; }

    /// Whether a column stays as it is, except that it becomes required.
    bool onlyFills(const Move& move) const {
        const auto* from = move.pair.from;
        const auto& to = *move.pair.to;
        return keepsValues(move) && tightens(move) && from->column && to.column && to.sql.generated.empty() &&
               collationOf(*from) == collationOf(to) &&
               plan_.from.at(*from->column).type == plan_.to.at(*to.column).type;
    }

    static Way wayToKey(const Move& move) {
        const auto* from = move.pair.from;
        if (from == nullptr) {
            const auto* constant = constantOf(move.rule.stored);
            return constant != nullptr && constant->isNull() ? Way::Appears : Way::Document;
        }
        const bool stays =
            from->isImplicit() && from->name == move.pair.to->name && keepsValues(move) && !tightens(move);
        return stays ? Way::Stays : Way::Document;
    }

    Way wayToColumn(const Move& move) const {
        const auto* from = move.pair.from;
        const auto& to = *move.pair.to;
        if (!to.sql.generated.empty()) return from == nullptr ? Way::Appears : Way::Stays;
        if (from == nullptr) return appearsReady(move) ? Way::Appears : Way::Shadow;
        if (move.fillable && (request_.offline || request_.facts.filled_in_swap.contains(pair_.physical)))
            return Way::Fill;
        if (!from->column || !keepsValues(move) || tightens(move) || collationOf(*from) != collationOf(to))
            return Way::Shadow;

        const bool same_type = plan_.from.at(*from->column).type == plan_.to.at(*to.column).type;
        const bool linked = (from->reference && to.reference) || holds(pair_.to->key, to.name);
        const bool widens = widensInPlace(*from, to) && !hasPrefixPast(plan_.to, *to.column, from->type.max_chars);
        if (same_type || (widens && !linked)) return Way::Stays;
        if (!linked || (!to.sql.type.empty() && to.type.kind != Kind::Int)) return Way::Shadow;
        plan_.exclusive = fmt::format("the server rebuilds it to widen {}", excerpt(to.name));
        return Way::Stays;
    }

    /// Whether one ADD COLUMN in the cut-over gives the rows their value, with no index to build before.
    bool appearsReady(const Move& move) const {
        const auto& name = *move.pair.to->column;
        const auto* constant = constantOf(move.rule.stored);
        if (constant == nullptr || move.pair.by_server || !isLossless(move.rule.loss)) return false;
        if (!request_.offline && wouldCopyTable(plan_.to.at(name))) return false;
        const auto indexes_it = [&](const Index& index) {
            return std::ranges::count(index.parts, name, &IndexPart::column) > 0;
        };
        return constant->isNull() != plan_.to.at(name).default_value.has_value() && !holds(plan_.to.key, name) &&
               std::ranges::none_of(plan_.to.indexes, indexes_it);
    }

    void stage(Move& move) {
        const auto& to = *move.pair.to;
        move.predicted = move.rule.value;
        if (!to.column) {
            if (move.way == Way::Stays) move.predicted = formula::dataKey(to.name, to.type);
            move.staged =
                move.way == Way::Document
                    ? fieldExpr({.column = shadowName(std::string(schema::data_column)), .key = to.name}, to.type)
                    : move.predicted;
            return;
        }
        if (move.way == Way::Appears) {
            move.staged = move.predicted;
            return;
        }
        const auto name = move.way == Way::Shadow ? addShadow(move) : *move.pair.from->column;
        plan_.staged_names[*to.column] = name;
        move.staged = formula::column(name, to.type);
        if (move.way == Way::Stays || move.pair.by_server) move.predicted = move.staged;
    }

    std::string addShadow(const Move& move) {
        const auto& to = *move.pair.to;
        const auto* constant = constantOf(move.rule.stored);
        Shadow shadow = shadowOf(plan_.to.at(*to.column));
        shadow.replaces = move.pair.from != nullptr ? move.pair.from->column.value_or("") : "";
        shadow.value = constant != nullptr ? nullptr : move.rule.stored;
        // NOT NULL from the start spares the table a rebuild; the default lets the application's inserts through.
        const auto initial = constant != nullptr ? *constant
                             : to.type.nullable  ? Value()
                                                 : falsyOf(to).value_or(Value());
        if (!initial.isNull()) shadow.column.default_value = defaultFor(initial, to.type);
        if (move.pair.by_server) shadow.column.default_value = defaultInSql(to.sql.default_value);
        if (wouldCopyTable(shadow.column)) {
            writeInsteadOfDefault(shadow, move);
        } else if (!shadow.column.nullable && !shadow.column.default_value) {
            shadow.column.nullable = true;
            plan_.exclusive = fmt::format("{} can be made required only once it has its values", excerpt(to.name));
        }
        plan_.shadows.push_back(shadow);
        return shadow.column.name;
    }

    bool wouldCopyTable(const Column& added) const {
        return request_.facts.revision >= 2 &&
               algorithmOf(clause::AddColumn{added}, request_.dialect) == Algorithm::Copy;
    }

    /// The shadow starts out nullable and without a default, and gets its values as a converted one does.
    void writeInsteadOfDefault(Shadow& shadow, const Move& move) {
        auto& column = shadow.column;
        const auto sql = column.default_value->sql;
        const auto is_read = [&](const Column& other) { return mentionsAny(sql, {other.name}); };
        if (move.pair.by_server && std::ranges::any_of(plan_.to.columns, is_read)) {
            plan_.exclusive =
                fmt::format("the server copies it to work out the default of {}", excerpt(shadow.final_name));
            return;
        }
        shadow.value = move.rule.stored;
        if (move.pair.by_server) {
            const auto given = formula::operation(formula::Op::ServerSql, {formula::literal(sql)});
            shadow.value = formula::operation(formula::Op::Coalesce, {formula::column(column.name, textType()), given});
        }
        if (!column.nullable) shadow.required = column;
        column.nullable = true;
        column.default_value.reset();
    }

    void keepValues() {
        for (const auto& move : plan_.moves) {
            if (move.pair.from == nullptr || !move.pair.from->isStored()) {
                // There is no old value, but the report counts its losses from what is kept.
                if (isLossless(move.rule.loss)) continue;
                keep(plan_, "", nullOf(textType()), move.rule.loss, negated(isZero(move.rule.loss)), move);
            } else if (move.pair.recompute != Recompute::No) {
                keepReplaced(plan_, move);
            } else if (move.way != Way::Stays && !isReversible(move)) {
                const auto old_value = exactValue(*move.pair.from);
                const auto condition = onlyFills(move) ? isNull(old_value)
                                                       : mustKeep(move.pair, move.rule, move.staged, *pair_.from_model);
                keep(plan_, move.pair.from->name, old_value, move.rule.loss, condition, move);
                plan_.keepings.back().foreseen = onlyFills(move) && holdsValuesAsGiven(*move.pair.to)
                                                     ? condition
                                                     : willKeep(move.pair, move.rule, *pair_.from_model);
            }
        }
        for (const auto& property : pair_.properties) {
            if (property.from == nullptr || !property.from->isStored() || !property.from->sql.generated.empty())
                continue;
            if (property.to == nullptr || !property.to->isStored()) keepUnstored(plan_, property);
        }
        if (!plan_.keepings.empty()) plan_.kept_table = fmt::format("_remold_kept_{}_{}", request_.run, plan_.number);
    }

    /// Whether the types alone show that converting back gives every old value.
    static bool isReversible(const Move& move) {
        const auto& from = *move.pair.from;
        const auto& to = *move.pair.to;
        const bool verbatim = !from.sql.opaque && holdsValuesAsGiven(to);
        // And _data has no place for a zero date, or for the 5 in a TINYINT(1).
        const bool has_room = to.column || (from.type.kind != Kind::Bool && !from.type.isTemporal());
        return from.column && from.type.kind != Kind::Json && verbatim && has_room && keepsValues(move) &&
               !tightens(move);
    }

    void findCatchUp() {
        for (const auto& property : pair_.from->properties) {
            const auto reads_it = [&](const Shadow& shadow) {
                return shadow.value && reads(shadow.value, *property.column);
            };
            if (property.auto_increment && std::ranges::any_of(plan_.shadows, reads_it)) {
                plan_.catch_up = std::max(plan_.catch_up, CatchUp::NewRows);
            }
        }
    }

    /// A row has room for 65,535 bytes, which may not hold a long VARCHAR twice. TEXT is stored outside it.
    void fitShadowsInRow() {
        if (exceededLimit(plan_.sideBySide()).empty()) return;
        for (auto& shadow : plan_.shadows) {
            if (!shadow.column.type.starts_with("varchar")) continue;
            shadow.column.type = "mediumtext";
            auto& initial = shadow.column.default_value;
            if (initial && initial->literal) initial = defaultFor(*initial->literal, textType());
        }
        plan_.exclusive = "its rows have no room for the old and the new columns at once";
        if (const auto limit = exceededLimit(plan_.sideBySide()); !limit.empty()) {
            request_.to.model().fail(pair_.to->span,
                                     fmt::format("with its old and new columns side by side, table {} {}; "
                                                 "change fewer properties at a time",
                                                 excerpt(pair_.name()), limit));
        }
    }

    const TablePair& pair_;
    const SchemaDiff& diff_;
    const Request& request_;
    TablePlan& plan_;
};

}  // namespace

bool reads(const ExprPtr& expr, const std::string& column) {
    return std::ranges::count(formula::fieldsOf(expr), column, &formula::Field::column) > 0;
}

Shadow shadowOf(const Column& column) {
    return {.column = {.name = shadowName(column.name),
                       .type = column.type,
                       .collation = column.collation,
                       .nullable = column.nullable,
                       .invisible = true,
                       .srid = column.srid},
            .final_name = column.name};
}

void keep(TablePlan& plan, const std::string& name, const ExprPtr& old_value, ExprPtr loss, ExprPtr condition,
          std::optional<Move> move) {
    const KeptSlot slot{static_cast<int>(plan.keepings.size()), name, move ? move->pair.to->name : ""};
    auto foreseen = move ? nullptr : condition;
    plan.keepings.push_back(
        {slot, old_value, std::move(loss), std::move(condition), std::move(move), std::move(foreseen)});
}

void Keeping::foresee() {
    condition = foreseen;
    if (move) move->staged = move->predicted;
}

void keepDropped(TablePlan& plan, const std::string& name, const ExprPtr& old_value, bool json_null_counts) {
    const auto loss = ifElse(json_null_counts ? isNull(old_value) : isAbsent(old_value), lossCode(LossKind::None),
                             lossCode(LossKind::Dropped));
    keep(plan, name, old_value, loss, negated(isNull(old_value)), std::nullopt);
}

const Move& TablePlan::move(std::string_view property) const {
    return *std::ranges::find(moves, &pair->to->at(property), [](const Move& move) { return move.pair.to; });
}

bool TablePlan::convertsRows() const {
    return !keepings.empty() ||
           std::ranges::any_of(shadows, [](const Shadow& shadow) { return shadow.value != nullptr; });
}

Layout TablePlan::sideBySide() const {
    Layout layout = from;
    for (const auto& shadow : shadows) layout.columns.push_back(shadow.column);
    return layout;
}

std::vector<Column> TablePlan::changingNullability() const {
    std::vector<Column> columns;
    for (const auto& [name, staged] : staged_names) {
        const auto* old = from.find(staged);
        if (old != nullptr && old->nullable != to.at(name).nullable) columns.push_back(*old);
    }
    return columns;
}

std::vector<std::string> TablePlan::stagedNames(std::vector<std::string> columns) const {
    for (auto& name : columns) name = staged_names.contains(name) ? staged_names.at(name) : "";
    return columns;
}

bool TablePlan::keepsColumns(const std::vector<std::string>& columns) const {
    return std::ranges::all_of(columns, [&](const std::string& name) {
        const auto* old = from.find(stagedNames({name}).front());
        return old != nullptr && old->type == to.at(name).type;
    });
}

bool TablePlan::keepsKey() const {
    return keepsColumns(to.key) && stagedNames(to.key) == from.key;
}

ExprPtr TablePlan::translate(const ExprPtr& formula, ExprPtr Move::*view) const {
    return formula::replaceFields(formula, [&](const formula::Expr& expr, const formula::Field& field) -> ExprPtr {
        for (const auto& move : moves) {
            const auto& property = *move.pair.to;
            const bool named =
                field.key ? property.isImplicit() && property.name == *field.key : property.column == field.column;
            if (named) return formula::convert(move.*view, expr.type);
        }
        return nullptr;
    });
}

TablePlan planTable(const TablePair& pair, std::size_t number, const SchemaDiff& diff, const Request& request) {
    TablePlan plan{.pair = &pair,
                   .number = number,
                   .from = layoutOf(*pair.from_model, *pair.from, request.dialect),
                   .to = layoutOf(request.to.model(), *pair.to, request.dialect)};
    if (pair.revived) plan.from.foreign_keys.clear();
    if (request.facts.unchecked.contains(pair.physical)) plan.from.clearChecks();
    const auto live = [&]<class Details>(const std::map<std::string, Details>& by_table) {
        return by_table.contains(pair.physical) ? by_table.at(pair.physical) : Details();
    };
    useLiveDetails(plan, live(request.facts.names), live(request.facts.undeclared));
    TablePlanner(pair, diff, request, plan).run();
    return plan;
}

}  // namespace remold::migration
