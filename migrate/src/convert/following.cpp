#include "migrate/src/convert/following.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/signature.hpp"
#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/diff/references.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "migrate/src/table/row_key.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {
namespace {

using formula::Join;
using formula::Kind;
using formula::Op;
using Part = Reference::Part;

const TablePair& parentOf(const Reference& reference, const SchemaDiff& diff) {
    return diff.tables[reference.parent].filling();
}

/// What the part's own formula gives, before anything is fitted; nullptr if it has none.
ExprPtr ownValue(const Part& part, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto* pair = part.to != nullptr ? &table.sourceOf(part.to->name) : nullptr;
    if (pair != nullptr && (pair->looksUp() || pair->to->formula)) return nullptr;
    if (pair != nullptr && pair->converts())
        return withAggregatesRead(convertingFormula(*pair, table, diff, request), table, request);
    return part.from != nullptr && part.from->isStored() ? sql::storedValue(*part.from) : nullptr;
}

/// Whether the formula only picks one of the row's values or a constant, and so cannot work out a new key.
bool onlyPicks(const ExprPtr& formula) {
    const std::span operands(formula->operands);
    if (const auto* field = std::get_if<formula::Field>(&formula->node)) return field->path.empty();
    if (isOperation(*formula, Op::If)) return std::ranges::all_of(operands.subspan(1), onlyPicks);
    const auto* call = std::get_if<formula::Call>(&formula->node);
    const bool passes_on = isOperation(*formula, Op::Coalesce) || isOneOf<formula::Convert>(formula->node) ||
                           (call != nullptr && call->function->name == "NULLIF");
    return constantOf(formula) != nullptr || (passes_on && std::ranges::all_of(operands, onlyPicks));
}

/// One part of a reference, on its way to its parent's new key.
class KeyFollower {
public:
    KeyFollower(const Part& part, const TablePair& parent, const SchemaDiff& diff, const Request& request)
        : part_(part),
          parent_(parent),
          key_(parent.sourceOf(part.parent_to->name)),
          key_rule_(valueRule(key_, parent, diff, request)),
          request_(request) {}

    /// `path` leads to the old parent, and `own` is the rule where there is none.
    ValueRule along(const RowPath& path, const ValueRule& own) const {
        const auto survivor = pathToSurvivor(path.joins, parent_, request_);
        auto stays_own = negated(path.isFound());
        const auto new_key = through(survivor, key_rule_.value);
        // Under a case-insensitive collation 'DE' can refer to 'de'. It stays so if the parent's key does.
        if (const auto* old = part_.parent_from; old != nullptr && old->type.kind == Kind::String &&
                                                 key_.to->type.kind == Kind::String &&
                                                 old->type.collation == key_.to->type.collation)
            stays_own = anyOf({stays_own, sameBytes(sql::storedValue(*old, path.joins), new_key, *old)});

        // Nor does it take a spelling that its parent only gets back, if it has never followed that parent.
        if (isOneOf<source::InverseRules>(key_.up) && isOneOf<source::Rules>(key_.down) &&
            key_.from == part_.parent_from && key_.to->type.kind == Kind::String &&
            !request_.setAside().dropped_rows.contains(parent_.name()))
            stays_own = anyOf({stays_own, isTrue(equalAs(*key_.to, own.value, new_key))});

        // A foreign key has its parent's type. A column that was none, and comes back, may not.
        const bool has_keys_type = part_.to->type.required() == key_.to->type.required() || part_.to->reference;
        auto rule = either(stays_own, own,
                           has_keys_type
                               ? plainly(new_key, lossCode(formula::LossKind::None))
                               : Fitter(request_.to.model(), *part_.to, source::InverseRules{}, request_).fit(new_key));
        if (key_rule_.known) rule.known = ifElse(stays_own, own.value, through(survivor, key_rule_.known));
        if (isOnlyStaged(key_, key_rule_, parent_)) {
            const auto known = rule.knownValue();
            const auto staged = stagedKey(survivor);
            rule = plainly(formula::operation(Op::Coalesce, {staged, own.value}),
                           ifElse(isNull(staged), own.loss, lossCode(formula::LossKind::None)));
            rule.known = known;
        }
        rule.custom = true;
        if (part_.parent_from != nullptr) rule.parents_old_key = sql::storedValue(*part_.parent_from, survivor);
        return rule;
    }

private:
    /// The staging table has the parent's primary key, and outlasts the parent itself.
    ExprPtr stagedKey(std::vector<Join> path) const {
        const auto key = primaryKey(*parent_.from);
        const auto staging = helperTable(HelperRole::Staging, request_.run, parent_.number);
        if (std::ranges::equal(path.back().on, key, {}, &std::pair<std::string, std::string>::second,
                               &KeyColumn::column) ||
            key.empty()) {
            path.back().table = staging;
        } else {
            auto& join = path.emplace_back(Join{staging});
            for (const auto& each : key) join.on.emplace_back(each.column, each.column);
        }
        return formula::column(stagedName(*key_.to->column), key_.to->type.orNull(), std::move(path));
    }

    const Part& part_;
    const TablePair& parent_;
    const PropertyPair& key_;
    ValueRule key_rule_;
    const Request& request_;
};

/// From an old row to the parent that it has now; nothing if it has no old value for a part of the key.
std::optional<RowPath> pathByOldValues(const Reference& reference, const TablePair& table, const SchemaDiff& diff,
                                       const Request& request) {
    std::vector<SoughtValue> sought;
    for (const auto& part : reference.parts) {
        if (part.parent_from == nullptr) continue;
        if (part.from == nullptr || !part.from->column) return std::nullopt;
        sought.emplace_back(part.parent_from, sql::storedValue(*part.from));
    }
    auto path = pathByValues(parentOf(reference, diff).physical, sought, "", table, request);
    return path.side ? std::nullopt : std::optional(std::move(path));
}

bool wasForeignKey(const schema::Property& property, const schema::Table& table) {
    return std::ranges::any_of(foreignKeysOf(table), [&](const schema::ForeignKey& key) {
        return std::ranges::count(key.properties, property.name) > 0;
    });
}

ExprPtr leadsNowhere(const RowPath& path) {
    std::vector conditions = {negated(path.isFound())};
    for (const auto& on : path.joins.front().on)
        conditions.push_back(negated(isNull(formula::column(on.first, bytesType()))));
    return allOf(std::move(conditions));
}

/// True in the rows where the file's formulas have worked the parent's new key out themselves, as when a key and the
/// references to it have the same @convert. nullptr if they cannot have.
ExprPtr isFollowedByHand(const Reference& reference, const RowPath& old_path, const TablePair& table,
                         const SchemaDiff& diff, const Request& request) {
    std::vector<ExprPtr> agreements;
    for (const auto& part : reference.parts) {
        if (part.to == nullptr || part.parent_to == nullptr) continue;
        const auto& pair = table.sourceOf(part.to->name);
        if (!isOneOf<source::Convert, source::Revert>(pair.up) ||
            onlyPicks(convertingFormula(pair, table, diff, request)))
            continue;
        const auto own = ownRule(pair, table, diff, request);
        const KeyFollower follower(part, parentOf(reference, diff), diff, request);
        agreements.push_back(identical(own.value, follower.along(old_path, own).knownValue()));
    }
    return agreements.empty() ? nullptr : allOf({old_path.isFound(), allOf(std::move(agreements))});
}

/// Whether it reads nothing of the rows on its path but the columns by which they are found.
bool readsOnlyJoinColumns(const formula::Field& field) {
    for (auto join = field.path.begin(); join != field.path.end(); ++join) {
        const auto is_joined = [&](const std::string& column) {
            return std::ranges::count(join->on, column, &std::pair<std::string, std::string>::second) > 0;
        };
        if (isHelperTable(join->table)) continue;
        if (join + 1 == field.path.end()) return is_joined(field.column);
        if (!std::ranges::all_of(join[1].on, is_joined, &std::pair<std::string, std::string>::first)) return false;
    }
    return true;
}

}  // namespace

bool hasToFollow(const Reference& reference, const SchemaDiff& diff, const Request& request) {
    const auto& parent = parentOf(reference, diff);
    if (parent.from == nullptr || parent.to == nullptr || parent.isRevived()) return false;
    return std::ranges::any_of(reference.parts, [&](const Part& part) {
        if (part.parent_to == nullptr) return false;
        const auto& key = parent.sourceOf(part.parent_to->name);
        // Only by following does a formula show whether its row is dropped, or another that has the same new key.
        if (parent.removal().drops_rows && part.to != nullptr && part.to->convert && key.from != nullptr &&
            key.from->type != key.to->type)
            return true;
        return key.from != part.parent_from || isNumberedByServer(key, parent) ||
               !parent.removal().deduplicated.empty() || valueRule(key, parent, diff, request).custom;
    });
}

std::optional<RowPath> pathToParent(const Reference& reference, const TablePair& table, const SchemaDiff& diff,
                                    const Request& request) {
    std::vector<SoughtValue> sought;
    for (const auto& part : reference.parts) {
        if (part.parent_from == nullptr) continue;
        const auto value = ownValue(part, table, diff, request);
        if (!value || !canHoldKeys(value->type, part.parent_from->type)) return std::nullopt;
        sought.emplace_back(part.parent_from, value);
    }
    if (sought.empty() || std::ranges::all_of(reference.parts, [](const Part& part) { return part.to == nullptr; }))
        return std::nullopt;
    const auto role = fmt::format("parent{}", &reference - table.references.data());
    return pathByValues(parentOf(reference, diff).physical, sought, role, table, request);
}

void followParent(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                  const Request& request) {
    for (const auto& reference : table.references) {
        const auto part = std::ranges::find(reference.parts, pair.to, &Part::to);
        if (part == reference.parts.end() || part->parent_to == nullptr || !hasToFollow(reference, diff, request))
            continue;
        const auto path = pathToParent(reference, table, diff, request);
        if (!path) continue;

        const KeyFollower follower(*part, parentOf(reference, diff), diff, request);
        const auto own = std::exchange(rule, follower.along(*path, rule));
        const auto old_path = pathByOldValues(reference, table, diff, request);
        if (old_path && !pair.converts() && pair.from != nullptr && wasForeignKey(*pair.from, *table.from))
            rule.is_orphan = leadsNowhere(*old_path);
        const auto by_hand = old_path ? isFollowedByHand(reference, *old_path, table, diff, request) : nullptr;
        if (!by_hand) return;
        const auto followed = std::exchange(rule, either(by_hand, own, rule));
        rule.custom = true;
        rule.known = ifElse(by_hand, own.value, followed.knownValue());
        if (followed.parents_old_key)
            rule.parents_old_key =
                ifElse(by_hand, follower.along(*old_path, own).parents_old_key, followed.parents_old_key);
        return;
    }
}

bool followsOldParent(const formula::Type& own, const PropertyPair& pair, const TablePair& table) {
    return std::ranges::any_of(table.references, [&](const Reference& reference) {
        const auto part = std::ranges::find(reference.parts, pair.to, &Part::to);
        return part != reference.parts.end() && part->to->reference && part->parent_from != nullptr &&
               part->parent_to != nullptr && canHoldKeys(own, part->parent_from->type);
    });
}

ExprPtr keepsItsSurvivor(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                         const Request& request) {
    for (const auto& reference : table.references) {
        if (std::ranges::count(reference.parts, pair.to, &Part::to) == 0 || !hasToFollow(reference, diff, request))
            continue;
        // With no formula of its own it has kept just the survivor's key, which may have been written since.
        const auto same = (pair.converts() ? hasSameSurvivor : hasStayed)(parentOf(reference, diff), diff, request);
        const auto path = same ? pathToParent(reference, table, diff, request) : std::nullopt;
        if (path) return anyOf({negated(path->isFound()), through(path->joins, same)});
    }
    return nullptr;
}

ExprPtr losesItsParent(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                       const Request& request) {
    for (const auto& reference : table.references) {
        const auto& parent = parentOf(reference, diff);
        if (std::ranges::count(reference.parts, pair.to, &Part::to) == 0 || !parent.removal().drops_rows) continue;
        const auto path = pathToParent(reference, table, diff, request);
        if (!path || (path->side && !hasToFollow(reference, diff, request))) continue;
        const auto is_dropped = [&, kept = stays(parent, diff, request)](const RowPath& to_parent) {
            return allOf({to_parent.isFound(),
                          negated(isTrue(through(pathToSurvivor(to_parent.joins, parent, request), kept)))});
        };
        const auto old_path = pathByOldValues(reference, table, diff, request);
        const auto by_hand = old_path ? isFollowedByHand(reference, *old_path, table, diff, request) : nullptr;
        return by_hand ? ifElse(by_hand, is_dropped(*old_path), is_dropped(*path)) : is_dropped(*path);
    }
    return nullptr;
}

bool followsMovingKey(const ValueRule& rule) {
    if (!rule.parents_old_key) return false;
    return !isDeterministic(rule.knownValue()) ||
           !std::ranges::all_of(formula::fieldsOf(rule.value), readsOnlyJoinColumns);
}

bool isOnlyStaged(const PropertyPair& pair, const ValueRule& rule, const TablePair& table) {
    return isNumberedByServer(pair, table) || pair.byServer() || formula::isVolatile(rule.value);
}

bool isNumberedByServer(const PropertyPair& pair, const TablePair& table) {
    return pair.to->auto_increment && !pair.readsOldRow() && !table.isDistinct();
}

}  // namespace remold::migration
