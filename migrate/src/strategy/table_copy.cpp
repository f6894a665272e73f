#include "migrate/src/strategy/table_copy.hpp"

#include <algorithm>

#include <fmt/format.h>
#include "migrate/src/strategy/alters.hpp"
#include "migrate/src/strategy/keeping.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "migrate/src/strategy/user_triggers.hpp"

namespace remold::migration {
namespace {

using namespace clause;

Layout shadowLayout(const TablePlan& table, const RowCopy& copy) {
    auto layout = table.to;
    for (const auto& each : copy.columns) {
        if (layout.find(each.column.name) == nullptr) layout.columns.push_back(each.column);
    }
    return layout;
}

/// With the binary log on, MySQL adds no column whose default differs from call to call, even to an empty table.
Layout withoutNewExpressions(Layout layout, const TablePlan& table) {
    for (auto& column : layout.columns) {
        if (!table.old_names.contains(column.name) && column.default_value && column.default_value->is_expression)
            column.default_value.reset();
    }
    return layout;
}

/// Whether the constant that a new column's rows get is the one that the server gives them anyway.
bool isDefault(const Move& move, const Column& column) {
    const auto& value = *constantOf(move.rule.stored);
    return value.isNull() ? !column.default_value : column.default_value == defaultFor(value, move.pair.to->type);
}

/// Whether all that happens to the rows is that NULLs are filled, so that no new kind of column has to be prepared.
bool onlyFills(const TablePlan& table) {
    return !table.converted.empty() && std::ranges::all_of(table.converted, [&](const NewValue& value) {
        const auto* move = table.moveOf(value.column.name);
        return !value.in_staging && move != nullptr && move->keepsValues() && move->tightens();
    });
}

}  // namespace

RowCopy rowCopyOf(const TablePlan& table) {
    RowCopy copy{.source = table.source(), .target = table.shadow(), .key = table.sourceKey(), .filter = table.filter};
    for (const auto& column : table.to.columns) {
        const auto* move = table.moveOf(column.name);
        if (!column.generated.empty()) continue;
        if (const auto* value = table.newValueOf(column.name)) {
            copy.columns.push_back({column, "", settledValue(table, *value)});
        } else if (table.old_names.contains(column.name)) {
            copy.columns.push_back({column, table.old_names.at(column.name)});
        } else if (move != nullptr && !move->pair.by_server && !isDefault(*move, column)) {
            copy.columns.push_back({column, "", move->rule.stored});
        }
    }
    if (const auto* numbers = table.newValueOf(std::string(row_number)))
        copy.columns.push_back({numbers->column, "", settledValue(table, *numbers)});
    return copy;
}

void addShadow(const TablePlan& table, const RowCopy& copy, const std::vector<Index>& indexes, const Request& request,
               Plan& plan) {
    const auto& dialect = request.dialect;
    const auto name = table.shadow();
    const auto layout = shadowLayout(table, copy);
    const auto first = withoutNewExpressions(layout, table);

    auto shape = dropCopiedChecks(name, tableChecks(table.from, dialect).size(), dialect);
    for (const auto& check : table.from.checks) {
        if (dialect.checksBelongToColumns()) shape.emplace_back(DropCheck{check.name});
    }
    for (const auto& index : table.from.indexes) shape.emplace_back(DropIndex{index.name});
    if (table.live.numbered) shape.emplace_back(DropColumn{std::string(row_number)});
    if (!table.from.key.empty()) shape.emplace_back(DropPrimaryKey{});
    append(shape, changeColumns(table.from, first, table.old_names, dialect));
    if (!layout.key.empty()) shape.emplace_back(AddPrimaryKey{layout.key, layout.btree_key});
    for (const auto& index : indexes) shape.emplace_back(AddIndex{index});
    append(shape, changeOptions(table.from, layout));

    auto rules = redefineColumns(first, layout, dialect);
    // MySQL adds a check only by copying the table, so the shadow has them from the start.
    for (const auto& check : tableChecks(layout, dialect)) rules.emplace_back(AddCheck{check});

    const auto add = [&](std::string_view id, const Ddl& ddl, std::optional<Ddl> undo = std::nullopt) {
        auto step = table.step(id, Stage::Shadow, "making a shadow table for", ddl, std::move(undo));
        step.converts = onlyFills(table);
        plan.steps.push_back(std::move(step));
    };
    if (table.isNew()) {
        auto whole = layout;
        whole.indexes = indexes;
        whole.foreign_keys.clear();
        add("shadow", Ddl::create(whole, name, dialect), Ddl::drop(name));
    } else {
        add("shadow", Ddl::createLike(name, table.physical()), Ddl::drop(name));
        if (!shape.empty()) add("shape", Ddl::alter(name, shape, Algorithm::Copy));
        if (!rules.empty()) add("rules", Ddl::alter(name, rules, Algorithm::Copy));
    }
    if (hasStaging(table)) {
        add("staging", Ddl::create(stagingLayout(table), table.staging(), dialect), Ddl::drop(table.staging()));
        if (const auto last = table.live.last_kept_id; last != 0)
            add("first-id", Ddl::alter(table.staging(), {SetNextId{last + 1}}));
        plan.uses_staging = true;
    }
    carryUserTriggers(table, plan);
}

void addReplacement(const TablePlan& table, Replacement replacement, const Request& request, Plan& plan) {
    replacement.table = table.to.name;
    replacement.physical = table.physical();
    replacement.definition_hash = table.live.definition_hash;
    replacement.is_new = table.isNew();
    replacement.counted_by = fmt::format("{}.convert", table.number);
    plan.cut_over.replacements.push_back(std::move(replacement));
    plan.cut_over.locks.insert({{table.physical(), table.physical()}, {table.shadow(), table.shadow()}});
    plan.numbers_rows = plan.numbers_rows || table.newValueOf(std::string(row_number)) != nullptr;

    const auto old_rows = table.key.empty() ? table.source() : table.retired();
    if (!table.keepings.empty() && !table.isNew()) {
        const auto add = [&](std::string_view id, Work work) {
            plan.steps.push_back(table.step(id, Stage::Keep, "keeping the old values of", std::move(work)));
        };
        add("kept", Ddl::create(keptLayout(table, request.dialect), table.keptTable(), request.dialect));
        add("keep", keepBackfill(table, old_rows, request.dialect));
        plan.archive.values.push_back(archiveEntry(table));
    }
    std::set<std::string> helpers;
    if (!table.isNew()) {
        if (table.filter) keepDroppedRows(table, old_rows, request.dialect, plan);
        keepUnclaimed(table, old_rows, request, plan);
        helpers.insert(table.retired());
    }
    if (hasStaging(table)) helpers.insert(table.staging());
    for (const auto& name : helpers)
        plan.steps.push_back(table.step("drop" + name, Stage::Retire, "dropping the old table of", Ddl::drop(name)));
}

}  // namespace remold::migration
