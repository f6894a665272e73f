#include "migrate/src/commands/kept_values.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/server/archive.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// Thrown to stop streaming rows early.
struct Enough {};

std::uint64_t countRows(Connection& connection, const std::string& table, const std::string& condition = "TRUE") {
    return std::stoull(*connection.value(fmt::format("SELECT COUNT(*) FROM {} WHERE {}", quoteName(table), condition)));
}

Kept droppedTable(Connection& connection, const Run& run, const std::string& table, const std::string& storage) {
    return {
        .run = run.id, .table = table, .kind = "dropped", .storage = storage, .rows = countRows(connection, storage)};
}

void eachValue(Connection& connection, Kept kept, const KeptSlot& slot, const schema::Table& before,
               const schema::Table& after, const std::function<bool(const Kept&)>& visit) {
    const auto* old = before.find(slot.old_property);
    auto key = rowKey(after);
    std::vector<ExprPtr> values;
    for (auto& part : key) {
        part.column = KeptTable::keyColumn(values.size());
        values.push_back(formula::column(part.column, part.type));
    }
    values.push_back(formula::column(slot.lossColumn(), formula::Type::integer(8)));
    values.push_back(
        formula::column(slot.oldColumn(), old != nullptr && old->column ? old->type.orNull() : jsonType()));
    values.push_back(slot.new_property.empty()
                         ? nullOf(textType())
                         : formula::column(slot.newColumn(), after.at(slot.new_property).type.orNull()));

    std::vector<std::string> columns;
    std::vector<formula::Type> types;
    for (const auto& value : values) {
        columns.push_back(sql::SqlWriter(connection.dialect(), "").write(value));
        types.push_back(value->type);
    }
    connection.eachRow(fmt::format("SELECT {} FROM {} WHERE {} IS NOT NULL ORDER BY {}", fmt::join(columns, ", "),
                                   quoteName(kept.storage), quoteName(slot.lossColumn()), keySql(kept.storage, key)),
                       types, [&](std::vector<Value>& row) {
                           kept.kind = lossName(static_cast<formula::LossKind>(row[key.size()].as<int>()));
                           kept.row = {{}, unwrapped(row[key.size() + 1]), unwrapped(row.back())};
                           for (const auto& part : key)
                               kept.row.key.emplace_back(part.property, row[kept.row.key.size()]);
                           if (!visit(kept)) throw Enough();
                       });
}

/// Throws for a name that is in none of the schemas the database has had: a misspelt one would seem to have no losses.
void requireKnown(RunContext& context, const std::vector<Run>& runs, const std::string& table,
                  const std::string& property) {
    const auto knows = [&](const Schema& schema) {
        const auto* found = schema.model().find(table);
        return found != nullptr && (property.empty() || property.starts_with('_') || found->find(property) != nullptr);
    };
    if (std::ranges::any_of(runs, [&](const Run& run) { return knows(context.journal.schemas(run.id).second); }))
        return;
    sql::readStoredSchema(context.records.unlogged()).schema.model().at(table).at(property);
}

Pruning pruningOf(Connection& connection, const std::vector<Run>& runs) {
    Pruning pruning;
    std::vector<Run> reversible;
    for (const auto& run : runs) {
        const auto before = pruning.kept.size();
        for (const auto& table : run.archive.values) {
            for (const auto& slot : table.slots) {
                const auto rows =
                    run.pruned ? 0
                               : countRows(connection, table.storage, quoteName(slot.lossColumn()) + " IS NOT NULL");
                pruning.kept.push_back({.run = run.id,
                                        .table = table.new_table,
                                        .property = slot.property(),
                                        .storage = table.storage,
                                        .rows = rows});
            }
        }
        for (const auto& [table, storage] : run.archive.dropped_tables) {
            pruning.kept.push_back(run.pruned ? Kept{.run = run.id, .table = table, .rows = 0}
                                              : droppedTable(connection, run, table, storage));
        }
        if (run.undoes != 0 || run.state != RunState::Done) continue;
        // Rollbacks go newest first, so a pruned migration makes all earlier ones irreversible too.
        if (run.pruned) {
            reversible.clear();
            pruning.irreversible.clear();
            continue;
        }
        reversible.push_back(run);
        if (pruning.kept.size() > before) pruning.irreversible = reversible;
    }
    return pruning;
}

}  // namespace

void eachKept(const Database& database, const std::string& table, const std::string& property,
              const std::function<bool(const Kept&)>& visit) try {
    RunContext context(database, {});
    const auto wanted = [](const std::string& filter, const std::string& old_name, const std::string& new_name) {
        return filter.empty() || filter == old_name || filter == new_name;
    };
    const auto runs = context.journal.runs();
    if (!table.empty()) requireKnown(context, runs, table, property);
    for (const auto& run : runs) {
        if (run.pruned) continue;
        for (const auto& kept : run.archive.values) {
            if (!wanted(table, kept.old_table, kept.new_table)) continue;
            const auto [before, after] = context.journal.schemas(run.id);
            for (const auto& slot : kept.slots) {
                if (!wanted(property, slot.old_property, slot.new_property)) continue;
                eachValue(
                    context.records,
                    {.run = run.id, .table = kept.new_table, .property = slot.property(), .storage = kept.storage},
                    slot, before.model().at(kept.old_table), after.model().at(kept.new_table), visit);
            }
        }
        for (const auto& [name, storage] : run.archive.dropped_tables) {
            if (sql::isNotificationName(name)) continue;
            if (wanted(table, name, name) && property.empty() &&
                !visit(droppedTable(context.records, run, name, storage)))
                return;
        }
    }
} catch (const Enough&) {
    return;
}

void prune(const Database& database, const std::function<bool(const Pruning&)>& confirm) {
    RunContext context(database, {});
    context.lock();
    auto runs = context.journal.runs();
    if (!runs.empty() && runs.back().unfinished()) {
        throw Error(fmt::format("run {} is unfinished; finish it with `remold migrate` or `remold rollback` first",
                                runs.back().id));
    }
    const auto pruning = pruningOf(context.records, runs);
    if (pruning.kept.empty() || !confirm(pruning)) return;
    for (auto& run : runs) {
        if (run.archive.values.empty() && run.archive.dropped_tables.empty()) continue;
        // Mark the run first, so that no rollback relies on an archive that is half dropped.
        run.pruned = true;
        context.journal.update(run);
        dropArchive(context, std::exchange(run.archive, {}));
        context.journal.update(run);
    }
    releaseRowNumbers(context, runs);
}

}  // namespace remold::migration
