#include "migrate/src/copy/shadow_table.hpp"

#include <algorithm>
#include <functional>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/copy/old_columns.hpp"
#include "migrate/src/strategy/alters.hpp"
#include "migrate/src/strategy/staging.hpp"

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

/// MariaDB does not change a number or a date to one of these types, or back, even in an empty table. So the shadow
/// gets a new column in the place of the old.
std::map<std::string, std::string> changeableColumns(const TablePlan& table) {
    const auto is_apart = [](const Column& each) { return each.type == "uuid" || each.type.starts_with("inet"); };
    auto names = table.old_names;
    std::erase_if(names, [&](const auto& entry) {
        const auto* now = table.to.find(entry.first);
        const auto* old = table.from.find(entry.second);
        return now != nullptr && old != nullptr && old->type != now->type && (is_apart(*old) || is_apart(*now));
    });
    return names;
}

/// Whether the constant that a new column's rows get is the one that the server gives them anyway.
bool isDefault(const PropertyPlan& planned, const Column& column) {
    const auto& value = *constantOf(planned.rule.stored);
    return value.isNull() ? !column.default_value : column.default_value == defaultFor(value, planned.pair.to->type);
}

/// Whether all that happens to the rows is that NULLs are filled, so that no new kind of column has to be prepared.
bool onlyFills(const TablePlan& table) {
    return !table.converted.empty() && std::ranges::all_of(table.converted, [&](const NewValue& value) {
        const auto* planned = table.ofColumn(value.column.name);
        return !value.in_staging && planned != nullptr && planned->keepsValues() && planned->tightens();
    });
}

}  // namespace

std::optional<std::string> whyNotCopiedOnline(const TablePlan& table, const Request& request) {
    for (const auto* layout : {&table.from, &table.to}) {
        if (layout->engine != "InnoDB")
            return fmt::format("it is a {} table, which has no transactions", formula::printable(layout->engine));
    }
    if (table.key.empty()) return "it has no primary key or required unique index to find its rows by";
    if (table.carried_key.empty() && (table.live.partitioned || !table.to.partitioning.empty()))
        return "it is partitioned, and none of its unique keys stays as it is";
    if (request.offline) return std::nullopt;

    const auto is_special = [](const Index& index) { return !index.kind.empty(); };
    if (std::ranges::any_of(table.to.indexes, is_special) && !oldColumnIndexes(table, request).empty())
        return "its copy would need a helper column, and with a FULLTEXT or SPATIAL index the server drops none beside "
               "writes";
    return std::nullopt;
}

bool needsIndexesAtOnce(const TablePlan& table, const Request& request) {
    if (request.facts.short_statements || request.facts.fallback_tables.contains(table.to.name)) return true;
    // MySQL adds a multi-valued index only by copying the table.
    if (std::ranges::any_of(table.to.indexes, &Index::hasExpression)) return true;
    return std::ranges::any_of(table.to.columns, [&](const Column& column) {
        return column.auto_increment && (table.to.key.empty() || column.name != table.to.key.front());
    });
}

RowCopy rowCopyOf(const TablePlan& table) {
    RowCopy copy{.source = table.source(), .target = table.shadow(), .key = table.sourceKey(), .filter = table.filter};
    for (const auto& column : table.to.columns) {
        const auto* planned = table.ofColumn(column.name);
        if (!column.generated.empty()) continue;
        if (const auto* value = table.newValueOf(column.name)) {
            copy.columns.push_back({column, "", settledValue(table, *value)});
        } else if (table.old_names.contains(column.name)) {
            copy.columns.push_back({column, table.old_names.at(column.name)});
        } else if (planned != nullptr && !planned->pair.byServer() && !isDefault(*planned, column)) {
            copy.columns.push_back({column, "", planned->rule.stored});
        }
    }
    if (const auto* numbers = table.newValueOf(std::string(row_number)))
        copy.columns.push_back({numbers->column, "", settledValue(table, *numbers)});
    return copy;
}

RowCopy shadowCopy(const TablePlan& table, const Request& request) {
    auto copy = rowCopyOf(table);
    copy.target_key = table.key;
    copy.rows_move = !request.offline && !table.isLogged() && std::ranges::any_of(table.links, [&](const Link& link) {
        const auto is_in_key = [&](const std::string& column) {
            return std::ranges::count(table.key, column, &KeyColumn::column) > 0;
        };
        // The foreign keys on an old key's columns pass every update on; see oldColumnKeys().
        return link.old && std::ranges::any_of(link.old->columns, is_in_key) &&
               (link.old->on_update == "CASCADE" || (link.old->cascades() && table.carried_key.empty()));
    });
    for (std::size_t i = 0; i < table.key.size(); ++i) {
        auto& part = copy.target_key[i];
        part.column = table.carried_key.empty() ? oldColumnName(part.column) : table.carried_key[i];
        if (const auto* planned = table.ofColumn(part.column)) part.type = planned->pair.to->type;
    }
    const auto indexes = oldColumnIndexes(table, request);
    for (const auto& old : table.from.columns) {
        const auto name = oldColumnName(old.name);
        const auto has_it = [&](const Index& index) {
            return std::ranges::count(index.parts, name, &IndexPart::column) > 0;
        };
        if (std::ranges::any_of(indexes, has_it))
            copy.columns.push_back(
                {{.name = name, .type = old.type, .collation = old.collation, .invisible = true}, old.name});
    }
    return copy;
}

std::vector<Validation> cutOverValidations(const TablePlan& table, const Request& request) {
    std::vector validations = {table.checks.validation};
    if (request.strict) validations.push_back(table.checks.dropped);
    std::erase_if(validations, std::mem_fn(&Validation::empty));
    for (auto& validation : validations) validation.physical = table.source();
    return validations;
}

PlanPart makeShadow(const TablePlan& table, const RowCopy& copy, const std::vector<Index>& indexes,
                    const Request& request) {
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
    // Where MySQL generates keys, it lets one go only together with its column.
    const bool keeps_key = table.from.key == std::vector{generated_key} && layout.key == table.from.key &&
                           table.successorOf(generated_key) == generated_key;
    if (!table.from.key.empty() && !keeps_key) shape.emplace_back(DropPrimaryKey{});
    append(shape, changeColumns(table.from, first, changeableColumns(table), dialect, table.moved()));
    if (!layout.key.empty() && !keeps_key) shape.emplace_back(AddPrimaryKey{layout.key, layout.key_details});
    for (const auto& index : indexes) shape.emplace_back(AddIndex{index});
    append(shape, changeOptions(table.from, layout));

    auto rules = redefineColumns(first, layout, dialect);
    // MySQL adds a check only by copying the table, so the shadow has them from the start.
    for (const auto& check : tableChecks(layout, dialect)) rules.emplace_back(AddCheck{check});

    PlanPart part;
    const auto add = [&](std::string_view id, const Ddl& ddl, std::optional<Ddl> undo = std::nullopt) {
        auto step = table.step(id, Stage::Shadow, "making a shadow table for", ddl, std::move(undo));
        step.converts = onlyFills(table);
        part.steps.push_back(std::move(step));
    };
    if (table.isNew()) {
        auto whole = layout;
        whole.indexes = indexes;
        whole.foreign_keys.clear();
        add("shadow", Ddl::create(whole, name, dialect), Ddl::drop(name));
    } else {
        add("shadow", Ddl::createLike(name, table.physical()), Ddl::drop(name));
        const bool repartitions = table.from.partitioning != layout.partitioning;
        if (repartitions && table.live.partitioned) add("unpartition", Ddl::alter(name, {Repartition{}}));
        if (!shape.empty()) add("shape", Ddl::alter(name, shape, Algorithm::Copy));
        if (repartitions && !layout.partitioning.empty())
            add("partition", Ddl::alter(name, {Repartition{layout.partitioning}}));
        if (!rules.empty()) add("rules", Ddl::alter(name, rules, Algorithm::Copy));
    }
    const auto last_id = table.live.last_kept_id;
    if (last_id != 0) add("counter", Ddl::alter(name, {SetNextId{last_id + 1}}));
    if (hasStaging(table)) {
        add("staging", Ddl::create(stagingLayout(table), table.staging(), dialect), Ddl::drop(table.staging()));
        if (last_id != 0) add("first-id", Ddl::alter(table.staging(), {SetNextId{last_id + 1}}));
        part.uses_staging = true;
    }
    return part;
}

}  // namespace remold::migration
