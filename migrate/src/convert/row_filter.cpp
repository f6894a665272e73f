#include "migrate/src/convert/row_filter.hpp"

#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/table/row_key.hpp"

namespace remold::migration {

namespace {

const auto flag_type = formula::Type::of(formula::Kind::Bool);
const std::string passes_column = "passes";
const std::string removed_column = "removed_again";

ExprPtr wasPutBack(const formula::Join& to_baseline) {
    return isTrue(formula::column(std::string(put_back_column), flag_type.orNull(), {to_baseline}));
}

/// filterFormula(), unless the row is still as the run that is taken back left it. Then it fares as it did before that.
ExprPtr passesFormula(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto own = filterFormula(table, request);
    if (!table.earlierRows().empty()) return givesRowAgain(own, table, diff, request);
    if (!own) return nullptr;
    auto passes = withAggregatesRead(own, table, request);
    const auto untouched = table.isOrigin() ? nullptr : isUntouched({own}, table, request);
    if (!untouched) return passes;
    // A row that was put back may have passed, and have been removed by a @keep_first.
    const auto was_there = negated(wasPutBack(*joinToBaseline(table, request)));
    return ifElse(untouched, table.removal().deduplicated.empty() ? was_there : anyOf({was_there, passes}), passes);
}

/// From a row that was put back to the one that had stayed in its place: in the baseline, and then as it is today.
std::pair<RowPath, RowPath> pathsToEarlierSurvivor(const TablePair& table, const Request& request) {
    const auto own = *joinToBaseline(table, request);
    auto to_survivor = own;
    for (std::size_t i = 0; i < own.on.size(); ++i) to_survivor.on[i].first = survivorColumn(i);
    return {{{own, to_survivor}}, {{own, to_survivor, formula::Join{table.physical, own.on}}}};
}

/// Whether the condition holds today for that row, or there was none. Without a key, it cannot be found again.
ExprPtr holdsForEarlierSurvivor(const ExprPtr& condition, const TablePair& table, const Request& request) {
    if (table.from->key.empty()) return formula::literal(true);
    const auto [earlier, today] = pathsToEarlierSurvivor(table, request);
    return anyOf({negated(earlier.isFound()), through(today.joins, condition)});
}

ExprPtr removedAgainFormula(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.isOrigin() || table.removal().deduplicated.empty()) return nullptr;
    const auto untouched = isUntouched(removalFormulas(table, diff, request), table, request);
    if (!untouched) return nullptr;
    return allOf(
        {wasPutBack(*joinToBaseline(table, request)), untouched, holdsForEarlierSurvivor(untouched, table, request)});
}

ExprPtr allOrNull(std::vector<ExprPtr> conditions) {
    std::erase(conditions, nullptr);
    return conditions.empty() ? nullptr : allOf(std::move(conditions));
}

}  // namespace

ExprPtr filterFormula(const TablePair& table, const Request& request) {
    std::vector<ExprPtr> conditions;
    if (table.isOrigin() && !table.isDistinct() && table.to->origin->condition)
        conditions.push_back(isTrue(bindOverOldRow(*table.to->origin->condition, "@from", table, request)));
    if (table.removal().drops_rows)
        conditions.push_back(negated(isTrue(bindOverOldRow(*table.to->drop_rows, "@drop_rows", table, request))));
    return conditions.empty() ? nullptr : allOf(std::move(conditions));
}

std::vector<ExprPtr> removalFormulas(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    std::vector<ExprPtr> formulas;
    if (auto filter = filterFormula(table, request)) formulas.push_back(std::move(filter));
    for (const auto* index : table.removal().deduplicated) {
        for (const auto& name : index->properties)
            std::ranges::move(formulasOf(table.sourceOf(name), table, diff, request), std::back_inserter(formulas));
        for (const auto& sort : index->keep_first)
            formulas.push_back(bindOverOldRow(sort.formula, "@keep_first", table, request));
    }
    return formulas;
}

std::vector<ExprPtr> sourceFormulas(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    auto formulas = removalFormulas(table, diff, request);
    if (table.isDistinct() && table.to->origin->condition)
        formulas.push_back(bindOverOldRow(*table.to->origin->condition, "@from", table, request));
    for (const auto& pair : table.properties)
        std::ranges::move(formulasOf(pair, table, diff, request), std::back_inserter(formulas));
    return formulas;
}

std::map<std::string, ExprPtr> filterColumns(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    std::map<std::string, ExprPtr> columns;
    const auto own = filterFormula(table, request);
    const auto passes = passesFormula(table, diff, request);
    if (passes && ((own && readsOtherRows(own)) || !isReproducible(passes))) columns[passes_column] = passes;
    if (auto removed = removedAgainFormula(table, diff, request)) columns[removed_column] = std::move(removed);
    return columns;
}

ExprPtr isLeftAfter(std::size_t count, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    std::vector conditions = {filterColumns(table, diff, request).contains(passes_column)
                                  ? isTrue(SideTable::filter(table, request).read(passes_column, flag_type))
                                  : passesFormula(table, diff, request)};
    if (const auto* origin = std::get_if<table_kind::Origin>(&table.kind); origin != nullptr && origin->is_owned)
        conditions.push_back(stays(diff.tables[origin->source], diff, request));
    for (std::size_t i = 0; i < count; ++i)
        conditions.push_back(isTrue(SideTable::survivors(table, i, request).read("is_first", flag_type)));
    return allOrNull(std::move(conditions));
}

ExprPtr isRemovedAgain(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (!removedAgainFormula(table, diff, request)) return nullptr;
    return isTrue(SideTable::filter(table, request).read(removed_column, flag_type));
}

ExprPtr stays(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto removed = isRemovedAgain(table, diff, request);
    return allOrNull(
        {isLeftAfter(table.removal().deduplicated.size(), table, diff, request), removed ? negated(removed) : nullptr});
}

ExprPtr hasStayed(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    return isRemovedAgain(table, diff, request) ? negated(wasPutBack(*joinToBaseline(table, request))) : nullptr;
}

ExprPtr withEarlierSurvivor(const ExprPtr& group, const TablePair& table, const SchemaDiff& diff,
                            const Request& request) {
    const auto removed = isRemovedAgain(table, diff, request);
    if (!removed || table.from->key.empty()) return group;
    const auto today = pathsToEarlierSurvivor(table, request).second;
    return ifElse(allOf({removed, today.isFound()}), through(today.joins, group), group);
}

ExprPtr isPutBack(const TablePair& table, const Request& request) {
    const auto own = joinToBaseline(table, request);
    return own && request.setAside().baselines.at(table.physical).columns.contains(std::string(put_back_column))
               ? wasPutBack(*own)
               : nullptr;
}

ExprPtr hasSameSurvivor(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto removed = isRemovedAgain(table, diff, request);
    if (!removed) return nullptr;
    return anyOf({hasStayed(table, diff, request),
                  allOf({removed, isTrue(holdsForEarlierSurvivor(stays(table, diff, request), table, request))})});
}

std::set<std::string> columnsTested(const ExprPtr& condition) {
    using formula::Op;
    const auto& operands = condition->operands;
    std::set<std::string> columns;
    if (isOperation(*condition, Op::Or) || isOperation(*condition, Op::Coalesce)) {
        for (const auto& each : operands) columns.merge(columnsTested(each));
    } else if (isOperation(*condition, Op::Not) && isOperation(*operands.front(), Op::IsNull)) {
        const auto* field = std::get_if<formula::Field>(&operands.front()->operands.front()->node);
        columns.insert(field != nullptr && field->path.empty() && !field->key ? field->column : "");
    } else if (const auto* constant = constantOf(condition); constant == nullptr || *constant != Value(false)) {
        columns.insert("");
    }
    return columns;
}

std::vector<formula::Join> pathToSurvivor(std::vector<formula::Join> path, const TablePair& table,
                                          const Request& request) {
    const auto count = table.removal().deduplicated.size();
    if (count == 0) return path;
    const auto key = rowKey(*table.from);
    const auto from_survivor = [&](formula::Join join) {
        for (std::size_t i = 0; i < key.size(); ++i) join.on[i].first = KeptTable::keyColumn(i);
        return join;
    };
    const bool ends_in_table = !path.empty();
    path.push_back(SideTable::survivors(table, 0, request).join());
    for (std::size_t i = 1; i < count; ++i)
        path.push_back(from_survivor(SideTable::survivors(table, i, request).join()));
    if (!ends_in_table) return path;
    formula::Join to_row{table.physical};
    for (const auto& part : key) to_row.on.emplace_back(part.column, part.column);
    path.push_back(from_survivor(to_row));
    return path;
}

}  // namespace remold::migration
