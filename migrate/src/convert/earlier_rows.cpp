#include "migrate/src/convert/earlier_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/diff/relocations.hpp"
#include "migrate/src/table/row_key.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using schema::Property;
using Properties = std::vector<const Property*>;

const table_kind::Origin& originOf(const TablePair& table) {
    return std::get<table_kind::Origin>(table.kind);
}

void append(std::vector<ExprPtr>& to, const std::vector<ExprPtr>& more) {
    to.insert(to.end(), more.begin(), more.end());
}

class EarlierRows {
public:
    EarlierRows(const TablePair& table, const SchemaDiff& diff, const Request& request)
        : table_(table), rest_(diff.tables[originOf(table).source]), diff_(diff), request_(request) {}

    /// What the property gets from a source row, before its earlier value counts.
    ExprPtr freshValue(const Property& property) const {
        return formula::replaceFields(carriedRule(table_.sourceOf(property.name), table_, diff_, request_).knownValue(),
                                      [](const formula::Expr& node, const formula::Field& field) {
                                          return isInStaging(field) ? nullOf(node.type) : nullptr;
                                      });
    }

    /// Whether freshValue() can be worked out over a baseline too.
    bool canIdentify(const Property& property) const {
        if (!table_.sourceOf(property.name).readsOldRow() || !property.column || property.formula) return false;
        const auto value = freshValue(property);
        return !formula::isVolatile(value) && !readsSideTable(value);
    }

    /// True in the source rows where nothing that these properties take has been written.
    ExprPtr areUntouched(const Properties& properties, const ExprPtr& condition = nullptr) const {
        std::vector<ExprPtr> formulas;
        for (const auto* each : properties)
            append(formulas, formulasOf(table_.sourceOf(each->name), table_, diff_, request_));
        if (condition) formulas.push_back(condition);
        // A reference that finds the earlier row is another if its parent's new key has been written.
        auto with_keys = formulas;
        for (const auto* each : identityOf(table_, diff_, request_)) {
            if (std::ranges::count(properties, each) > 0)
                append(with_keys, followedKeyFormulas(*each, table_, diff_, request_));
        }
        if (auto by_baseline = isUntouched(with_keys, table_, request_)) return by_baseline;
        if (auto by_baseline = isUntouched(formulas, table_, request_)) return by_baseline;
        return stillHaveValuesTakenBack(properties);
    }

    /// The properties that take a value which the source table loses.
    Properties takers() const {
        const auto is_lost = [&](const formula::Field& field) {
            const auto* read = rest_.successorOf(propertyOf(field, *rest_.from));
            return read != nullptr && read->to == nullptr;
        };
        Properties found;
        for (const auto& pair : table_.properties) {
            const auto reads_lost = [&](const ExprPtr& each) {
                return std::ranges::any_of(formula::fieldsOf(each), is_lost);
            };
            if (std::ranges::any_of(formulasOf(pair, table_, diff_, request_), reads_lost)) found.push_back(pair.to);
        }
        return found;
    }

    /// True in the earlier rows that have these values of one of the baseline's rows that meet the condition.
    ExprPtr comeFrom(const Properties& properties, const ExprPtr& condition,
                     std::map<std::string, std::string>& aliases) const {
        const auto baseline = joinToBaseline(table_, request_)->table;
        const auto alias = fmt::format("{}_{}_{}", baseline, table_.number, aliases.size());
        sql::SqlWriter writer(request_.dialect, sql::quoteName(alias), sql::SqlWriter::Paths::Lockable);
        std::vector<std::string> parts = {"(("};
        std::vector<ExprPtr> own;
        std::vector<std::string> theirs;
        for (const auto* each : properties) {
            const auto value = inBaselines(freshValue(*each), request_);
            if (!value) return formula::literal(false);
            own.push_back(collatedLike(sql::storedValue(*each), *each));
            theirs.push_back(writer.write(collatedLike(value, *each)));
            parts.emplace_back(", ");
        }
        const auto where = writer.write(condition);
        parts.back() = fmt::format(") IN (SELECT {} FROM {} AS {}{} WHERE {})) IS TRUE", fmt::join(theirs, ", "),
                                   sql::quoteName(baseline), sql::quoteName(alias), writer.joinClauses(), where);
        aliases[alias] = baseline;
        for (const auto& join : writer.joins()) aliases[join.alias] = join.table;
        return rawSql(parts, own, formula::Type::of(formula::Kind::Bool));
    }

private:
    /// Release 0.1 kept no baseline. There, a source row is untouched if it still has what the rollback gave it.
    ExprPtr stillHaveValuesTakenBack(const Properties& properties) const {
        std::vector tests = {formula::literal(true)};
        for (const auto& pair : rest_.properties) {
            const auto* part = std::get_if<source::Part>(&pair.down);
            if (part == nullptr || std::ranges::count(properties, part->property) == 0) continue;
            const auto path = *pathToEarlierRow(table_, diff_, request_);
            const auto earlier = valueInPart(*part, path.joins, request_.to.model());
            tests.push_back(negated(differsFromOld(fitBack(earlier, pair, rest_, request_), *pair.from)));
            if (pair.from->type.nullable) continue;
            // A new row can have the very value that the rollback has filled in where there was no part.
            const auto filled = findKept(pair.from->name, rest_, request_, &KeptSlot::new_property);
            tests.push_back(filled ? anyOf({path.isFound(), filled->isThere()}) : path.isFound());
        }
        return allOf(std::move(tests));
    }

    const TablePair& table_;
    const TablePair& rest_;
    const SchemaDiff& diff_;
    const Request& request_;
};

/// True in the source rows that were dropped, and so never got this part. nullptr if there can be none.
ExprPtr wasDropped(const TablePair& table, const Request& request) {
    return originOf(table).is_owned ? isPutBack(table, request) : nullptr;
}

/// True in the source rows that have an earlier row, and the same identity as then.
ExprPtr hasEarlierRow(const RowPath& path, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.isDistinct()) return path.isFound();
    const auto dropped = wasDropped(table, request);
    return allOf({dropped ? allOf({path.isFound(), negated(dropped)}) : path.isFound(),
                  EarlierRows(table, diff, request).areUntouched(identityOf(table, diff, request))});
}

}  // namespace

Properties identityOf(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& to = *table.to;
    const auto named = [&](const std::vector<std::string>& names) {
        Properties properties;
        for (const auto& name : names) properties.push_back(&to.at(name));
        return properties;
    };
    if (table.isDistinct() || originOf(table).is_owned) return named(to.key);

    std::vector<Properties> keys = {named(to.key)};
    for (const auto& index : to.indexes) {
        if (index.unique && index.expressions.empty()) keys.push_back(named(index.properties));
    }
    const EarlierRows earlier(table, diff, request);
    const auto can_identify = [&](const Property* each) { return earlier.canIdentify(*each); };
    for (auto& key : keys) {
        const auto is_nullable = [](const Property* each) { return each->type.nullable; };
        if (key.empty() || std::ranges::any_of(key, is_nullable) || !std::ranges::all_of(key, can_identify)) continue;
        std::ranges::copy_if(copiesOfSourceKey(table), std::back_inserter(key), [&](const Property* each) {
            return can_identify(each) && std::ranges::count(key, each) == 0;
        });
        return key;
    }
    return {};
}

std::vector<ExprPtr> followedKeyFormulas(const Property& property, const TablePair& table, const SchemaDiff& diff,
                                         const Request& request) {
    if (!carriedRule(table.sourceOf(property.name), table, diff, request).parents_old_key) return {};
    if (!originOf(table).is_owned) return {EarlierRows(table, diff, request).freshValue(property)};
    const auto& source = diff.tables[originOf(table).source];
    std::vector<ExprPtr> formulas;
    for (const auto& name : source.to->key) append(formulas, formulasOf(source.sourceOf(name), source, diff, request));
    return formulas;
}

Properties copiesOfSourceKey(const TablePair& table) {
    Properties copies;
    for (const auto& name : table.from->key) {
        const auto count = copies.size();
        for (const auto& pair : table.properties) {
            if (pair.from == &table.from->at(name) && pair.to->column) copies.push_back(pair.to);
        }
        if (copies.size() == count) return {};
    }
    return copies;
}

std::string earlierKeyColumn(std::size_t place) {
    return fmt::format("_remold_earlier{}", place);
}

std::optional<RowPath> pathToEarlierRow(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.earlierRows().empty()) return std::nullopt;
    std::vector<SoughtValue> sought;
    for (const auto* each : identityOf(table, diff, request)) {
        sought.emplace_back(each, table.isDistinct() ? formula::column(earlierKeyColumn(sought.size()), each->type)
                                                     : EarlierRows(table, diff, request).freshValue(*each));
    }
    if (sought.empty()) return std::nullopt;
    return pathByValues(table.earlierRows(), sought, "earlier", table, request);
}

void takeEarlierValue(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    const auto& to = *pair.to;
    const auto path = pathToEarlierRow(table, diff, request);
    if (!path || !to.sql.generated.empty()) return;
    auto condition = hasEarlierRow(*path, table, diff, request);
    if (!table.isDistinct()) {
        // A key that the source row gives has found the earlier row, and so is the same. It has to stay a plain copy.
        if (std::ranges::count(identityOf(table, diff, request), &to) > 0 && to.type.kind != formula::Kind::String)
            return;
        condition = allOf({condition, EarlierRows(table, diff, request).areUntouched({&to})});
    }
    // A reference that has gone back to its source follows its parent from there, and gets only its spelling from here.
    if (rule.parents_old_key && isRelocationTarget(to, diff))
        condition = allOf({condition, isTrue(equalAs(to, through(path->joins, sql::storedValue(to)), rule.value))});
    rule.fresh = rule.value;
    restoreFrom(rule, to, through(path->joins, exactValue(to)), condition);
}

ExprPtr givesRowAgain(const ExprPtr& condition, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    const auto passes = condition ? withAggregatesRead(condition, table, request) : formula::literal(true);
    const auto path = pathToEarlierRow(table, diff, request);
    if (table.isDistinct()) return path && condition ? anyOf({path->isFound(), passes}) : condition;
    if (!path) return allOf({isWrittenSince(table, diff, request), passes});

    // A value that would otherwise be lost gets a row, and one that the application gave a row keeps it.
    const EarlierRows earlier(table, diff, request);
    const auto had_row = hasEarlierRow(*path, table, diff, request);
    auto deciding = earlier.takers();
    std::ranges::copy(identityOf(table, diff, request), std::back_inserter(deciding));
    auto is_as_before = earlier.areUntouched(deciding, condition);
    if (const auto dropped = wasDropped(table, request)) is_as_before = allOf({is_as_before, negated(dropped)});
    return ifElse(is_as_before, had_row, anyOf({passes, allOf({had_row, earlier.areUntouched({}, condition)})}));
}

ExprPtr isWrittenSince(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto untouched = isUntouched(sourceFormulas(table, diff, request), table, request);
    return untouched ? negated(untouched) : formula::literal(true);
}

std::optional<ReturningRows> unsourcedRows(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.earlierRows().empty()) return std::nullopt;

    const auto identity = identityOf(table, diff, request);
    if (!request.setAside().baselines.contains(table.physical) || originOf(table).is_owned ||
        (table.isDistinct() && !identity.empty()) || request.facts.fully_sourced.contains(table.name()))
        return std::nullopt;

    ReturningRows rows{table.earlierRows()};
    const EarlierRows earlier(table, diff, request);
    std::vector stay_aside = {formula::literal(false)};
    if (!identity.empty()) stay_aside.push_back(earlier.comeFrom(identity, formula::literal(true), rows.aliases));

    // A row that names a source row goes if that does. Without an identity, it also gives way to a newer one.
    auto copies = copiesOfSourceKey(table);
    std::erase_if(copies, [&](const Property* each) { return !earlier.canIdentify(*each); });
    if (copies.size() > 1 && table.from->key.size() == 1) copies.erase(copies.begin(), copies.end() - 1);
    if (copies.size() >= std::max<std::size_t>(table.from->key.size(), 1) && copies != identity) {
        const formula::Join to_source{table.physical, joinToBaseline(table, request)->on};
        auto is_stale = findsNoRow(to_source);
        const auto written = isWrittenSince(table, diff, request);
        if (identity.empty() && !readsSideTable(written)) is_stale = anyOf({is_stale, through(to_source, written)});
        stay_aside.push_back(earlier.comeFrom(copies, is_stale, rows.aliases));
    }
    rows.filter = negated(anyOf(std::move(stay_aside)));
    return rows;
}

}  // namespace remold::migration
