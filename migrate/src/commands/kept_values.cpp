// eachKept(): listing the old values that runs have kept.

#include <remold/migrate/history.hpp>

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/planner/checks.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/validator.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold {
namespace migration {
namespace {

/// Thrown to stop streaming rows early.
struct Enough {};

/// Throws for a name that is in none of the schemas the database has had: a misspelt one would seem to have no losses.
void requireKnown(RunContext& context, const std::vector<Run>& runs, const KeptFilter& filter) {
    const auto knows = [&](const Schema& schema) {
        const auto* found = schema.model().find(filter.table);
        const auto& property = filter.property;
        return found != nullptr && (property.empty() || property.starts_with('_') || found->find(property) != nullptr);
    };
    if (std::ranges::any_of(runs, [&](const Run& run) { return knows(context.journal.schemas(run.id).second); }))
        return;
    sql::readStoredSchema(*context.records.unlogged()).schema.model().at(filter.table).at(filter.property);
}

class KeptLister {
public:
    KeptLister(RunContext& context, const KeptFilter& filter, const std::function<bool(const AffectedValue&)>& visit)
        : context_(context), filter_(filter), visit_(visit) {}

    void list(const Run& run) const {
        if (run.pruned || run.archive.empty()) return;
        const auto [before, after] = context_.journal.schemas(run.id);
        for (const auto& kept : run.archive.values) {
            if (!isWanted(filter_.table, kept.old_table, kept.new_table)) continue;
            for (const auto& slot : kept.slots) {
                if (!isWanted(filter_.property, slot.old_property, slot.new_property)) continue;
                listValues(
                    {.run = run.id, .table = kept.new_table, .property = slot.property(), .kept_in = kept.storage},
                    slot, before.model().at(kept.old_table), after.model().at(kept.new_table));
            }
        }
        for (const auto* tables : {&run.archive.dropped_tables, &run.archive.dropped_rows}) {
            for (const auto& [name, storage] : *tables) {
                if (!sql::isNotificationName(name) && isWanted(filter_.table, name, name) && filter_.property.empty())
                    listRows(run, before.model().at(name), storage);
            }
        }
    }

private:
    static bool isWanted(const std::string& filter, const std::string& old_name, const std::string& new_name) {
        return filter.empty() || filter == old_name || filter == new_name;
    }

    void emit(const AffectedValue& value) const {
        if (!visit_(value)) throw Enough();
    }

    void listRows(const Run& run, const schema::Table& table, const std::string& storage) const {
        AffectedValue kept{.run = run.id, .table = table.name, .kind = "dropped", .kept_in = storage};
        if (!filter_.each_row) {
            kept.rows = countRows(context_.records, storage);
            return emit(kept);
        }
        eachAffected(context_.records, droppedRows(table, storage), [&](const AffectedValue& row) {
            kept.row = row.row;
            emit(kept);
        });
    }

    void listValues(AffectedValue kept, const KeptSlot& slot, const schema::Table& before,
                    const schema::Table& after) const {
        const auto* old = before.find(slot.old_property);
        auto key = rowKey(after);
        std::vector<ExprPtr> values;
        for (auto& part : key) {
            part.column = KeptTable::keyColumn(values.size());
            values.push_back(formula::column(part.column, part.type));
        }
        values.push_back(formula::column(slot.lossColumn(), formula::Type::integer(8)));
        values.push_back(formula::column(slot.oldColumn(), old != nullptr && old->column ? old->type.orNull()
                                                           : slot.old_property.empty()   ? textType()
                                                                                         : jsonType()));
        values.push_back(slot.new_property.empty()
                             ? nullOf(textType())
                             : formula::column(slot.newColumn(), after.at(slot.new_property).type.orNull()));

        std::vector<std::string> columns;
        std::vector<formula::Type> types;
        for (const auto& value : values) {
            columns.push_back(sql::SqlWriter(context_.records.dialect(), "").write(value));
            types.push_back(value->type);
        }
        const auto query =
            fmt::format("SELECT {} FROM {} WHERE {} IS NOT NULL ORDER BY {}", fmt::join(columns, ", "),
                        sql::quoteName(kept.kept_in), sql::quoteName(slot.lossColumn()), keySql(kept.kept_in, key));
        context_.records.eachRow(query, types, [&](std::vector<Value>& row) {
            kept.kind = lossName(static_cast<formula::LossKind>(row[key.size()].as<int>()));
            kept.row = {{}, unwrapped(row[key.size() + 1]), unwrapped(row.back())};
            const bool is_cleared = row[key.size()] == Value(0) && !slot.new_property.empty() &&
                                    kept.row.new_value.isNull() && !kept.row.old_value.isNull();
            if (is_cleared) kept.kind = "cleared";
            for (const auto& part : key) kept.row.key.emplace_back(part.property, row[kept.row.key.size()]);
            emit(kept);
        });
    }

    RunContext& context_;
    const KeptFilter& filter_;
    const std::function<bool(const AffectedValue&)>& visit_;
};

}  // namespace
}  // namespace migration

void eachKept(const Database& database, const KeptFilter& filter,
              const std::function<bool(const AffectedValue&)>& visit) try {
    migration::RunContext context(database, {});
    const auto runs = context.journal.runs();
    if (!filter.table.empty()) migration::requireKnown(context, runs, filter);
    for (const auto& run : runs) migration::KeptLister(context, filter, visit).list(run);
} catch (const migration::Enough&) {
    return;
}

}  // namespace remold
