#include "migrate/src/strategy/dropped_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/row_filter.hpp"

namespace remold::migration {
namespace {

/// From an old row to its old parent, where that is after the cut-over. Nothing if it is nowhere.
std::optional<formula::Join> joinToOldParent(const ForeignKey& key, const TablePlans& tables, const SchemaDiff& diff,
                                             const Request& request) {
    const auto pair = std::ranges::find_if(diff.tables, [&](const TablePair& each) {
        return each.from != nullptr && !each.isAdopted() && each.physical == key.target;
    });
    const auto* plan = pair != diff.tables.end() && pair->to != nullptr ? &tables.at(pair->number) : nullptr;
    formula::Join join{key.target};
    if (pair != diff.tables.end())
        join.table = plan == nullptr ? droppedName(*pair, request) : plan->isCopied() ? plan->retired() : pair->name();
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
        const auto& old = key.target_columns[i];
        join.on.emplace_back(key.columns[i], plan != nullptr && !plan->isCopied() ? plan->successorOf(old) : old);
        if (join.on.back().second.empty()) return std::nullopt;
    }
    return join;
}

ExprPtr isOrphan(const formula::Join& to_parent) {
    const auto parent = formula::column(to_parent.on.front().second, bytesType(), {to_parent});
    std::vector conditions = {formula::literal(true)};
    for (const auto& [ours, theirs] : std::span(to_parent.on).subspan(1))
        conditions.push_back(rawSql(
            {"", " = ", ""}, {formula::column(ours, bytesType()), formula::column(theirs, bytesType(), {to_parent})},
            formula::Type::of(formula::Kind::Bool)));
    // The foreign key need not refer to a unique key, so a join could give a row twice.
    return negated(formula::makeNode(formula::Related{}, formula::Type::of(formula::Kind::Bool),
                                     {parent, formula::literal(true), allOf(std::move(conditions))}));
}

}  // namespace

std::string orphanColumn(std::size_t place) {
    return fmt::format("_remold_orphan{}", place);
}

PlanPart keepDroppedRows(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                         const Request& request) {
    RowCopy copy{.source = table.oldRowsAfterCutOver(),
                 .target = table.droppedRows(),
                 .key = table.sourceKey(),
                 .filter = negated(table.filter)};
    Layout layout{.name = copy.target};
    const auto add = [&](Column column, const std::string& source, const ExprPtr& value = nullptr) {
        layout.columns.push_back(column);
        copy.columns.push_back({std::move(column), source, value});
    };
    for (const auto& old : table.from.columns)
        add({.name = old.name, .type = old.type, .collation = old.collation, .nullable = old.nullable}, old.name);
    // The values that earlier runs have kept for these rows go by their numbers.
    if (table.key.empty() || table.live.numbered)
        add({.name = std::string(row_number), .type = "bigint unsigned", .nullable = !table.key.empty()},
            std::string(row_number));

    const auto to_survivor = pathToSurvivor({}, *table.pair, request);
    for (std::size_t i = 0; i < copy.key.size(); ++i) {
        const auto own = layout.at(copy.key[i].column);
        layout.key.push_back(own.name);
        add({.name = survivorColumn(i), .type = own.type, .collation = own.collation}, "",
            formula::column(to_survivor.empty() ? own.name : KeptTable::keyColumn(i), bytesType(), to_survivor));
    }
    for (std::size_t i = 0; i < table.from.foreign_keys.size(); ++i) {
        const auto to_parent = joinToOldParent(table.from.foreign_keys[i], tables, diff, request);
        add(columnFor(orphanColumn(i), formula::Type::of(formula::Kind::Bool)), "",
            to_parent ? isOrphan(*to_parent) : formula::literal(false));
    }

    const std::string verb = "keeping the dropped rows of";
    PlanPart part;
    part.steps.push_back(table.step("dropped", Stage::Keep, verb, Ddl::create(layout, layout.name, request.dialect)));
    part.steps.push_back(table.step("keep-dropped", Stage::Keep, verb, Backfill::of(copy, request.dialect, false)));
    part.archive.dropped_rows[table.pair->from->name] = layout.name;
    return part;
}

}  // namespace remold::migration
