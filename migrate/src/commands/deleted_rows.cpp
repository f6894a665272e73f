#include "migrate/src/commands/deleted_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/table/row_key.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/sql/convert.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// Where the rows of an earlier table are now.
struct Whereabouts {
    std::string table;
    RowKey key;
};

/// The runs from `first` on, without those that take each other back.
std::vector<Run> runsSince(const std::vector<Run>& runs, std::uint64_t first) {
    std::vector<Run> later;
    for (const auto& run : runs) {
        if (run.id < first || run.state == RunState::Undone) continue;
        if (!later.empty() && later.back().id == run.takesBack()) {
            later.pop_back();
        } else {
            later.push_back(run);
        }
    }
    return later;
}

/// Follows the rows through one run. False if their keys, or the rows themselves, may not have come through unchanged.
bool follow(Whereabouts& rows, const Request& request) {
    const auto tables = diff(request);
    const auto table = std::ranges::find_if(tables.tables, [&](const TablePair& each) {
        return each.from != nullptr && !each.isRevived() && each.from->name == rows.table;
    });
    if (table == tables.tables.end() || table->to == nullptr || table->removal().any()) return false;
    rows.table = table->to->name;
    return std::ranges::all_of(rows.key, [&](KeyColumn& part) {
        if (part.column == row_number) return true;
        const auto& pair = *std::ranges::find(table->properties, &table->from->at(part.property), &PropertyPair::from);
        if (pair.to == nullptr || !pair.to->column || pair.from->type.kind != pair.to->type.kind) return false;
        part = {pair.to->name, *pair.to->column, pair.to->type};
        return fitsIn(pair.from->type, pair.to->type) && !carriedRule(pair, *table, tables, request).custom;
    });
}

class Finder {
public:
    Finder(RunContext& context, const std::vector<Run>& runs, const Run& run)
        : context_(context), runs_(runs), run_(run) {}

    DeletedRows find() {
        const auto [before, after] = context_.journal.schemas(run_.id);
        for (const auto& kept : run_.archive.values) addValues(kept, after.model().at(kept.new_table));
        for (const auto& [name, baseline] : run_.archive.baselines) addBaseline(baseline, after.model().at(name));
        for (const auto& [name, storage] : run_.archive.dropped_tables) {
            if (!sql::isNotificationName(name)) addDroppedTable(before.model(), before.model().at(name), storage);
        }
        for (const auto& [name, storage] : run_.archive.dropped_rows)
            addDroppedTable(before.model(), before.model().at(name), storage);
        return std::move(found_);
    }

private:
    void addValues(const KeptTable& kept, const schema::Table& table) {
        // Its rollback has left only the values whose rows it did not find.
        if (run_.state == RunState::RolledBack) {
            found_.conditions[kept.storage] = "TRUE";
            return;
        }
        std::vector<std::string> columns;
        while (columns.size() < rowKey(table).size()) columns.push_back(KeptTable::keyColumn(columns.size()));
        if (const auto gone = isGone(table, run_.id + 1, kept.storage, columns)) {
            found_.conditions[kept.storage] = *gone;
        } else {
            note(fmt::format("a later run has dropped {} or changed its key", formula::excerpt(table.name)));
        }
    }

    void addBaseline(const Baseline& baseline, const schema::Table& table) {
        if (table.key.empty()) return note(fmt::format("the rows of {} have no key", formula::excerpt(table.name)));
        std::vector<std::string> columns;
        for (const auto& part : rowKey(table)) columns.push_back(part.column);
        if (const auto gone = isGone(table, run_.id + 1, baseline.storage, columns)) {
            found_.conditions[baseline.storage] = *gone;
        } else {
            note(fmt::format("a later run has dropped {} or changed its key", formula::excerpt(table.name)));
        }
    }

    void addDroppedTable(const schema::Model& model, const schema::Table& table, const std::string& storage) {
        if (auto condition = wouldCascade(model, table, storage, {})) {
            found_.conditions[storage] = std::move(*condition);
        } else {
            note(fmt::format(
                "the dropped rows of {} have no cascade from a table that is in use and still has the same key",
                formula::excerpt(table.name)));
        }
    }

    /// Whether a cascade would have deleted a dropped row. `children` are the dropped tables that have led here.
    std::optional<std::string> wouldCascade(const schema::Model& model, const schema::Table& table,
                                            const std::string& storage, std::set<std::string> children) {
        if (!children.insert(table.name).second) return std::nullopt;
        std::vector<std::string> tests;
        for (const auto& property : table.properties) {
            // A row whose key is a ref is a part of the row that it refers to.
            const bool is_part = table.key == std::vector{property.name};
            if (!property.reference || (property.reference->on_delete != schema::OnDelete::Cascade && !is_part))
                continue;
            const auto& parent = model.at(property.reference->table);
            const auto reference = quoteName(storage) + "." + quoteName(*property.column);
            std::optional<std::string> gone;
            if (const auto dropped = run_.archive.dropped_tables.find(parent.name);
                dropped == run_.archive.dropped_tables.end()) {
                gone = isGone(parent, run_.id, storage, {*property.column});
            } else if (const auto parent_goes = wouldCascade(model, parent, dropped->second, children)) {
                gone = fmt::format("NOT EXISTS (SELECT 1 FROM {} WHERE {} = {} AND NOT {})", quoteName(dropped->second),
                                   keySql(dropped->second, primaryKey(parent)), reference, *parent_goes);
            }
            if (gone) tests.push_back(fmt::format("({} IS NOT NULL AND {})", reference, *gone));
        }
        return tests.empty() ? std::nullopt : std::optional(fmt::format("({})", fmt::join(tests, " OR ")));
    }

    /// Whether the row whose key is in those columns of `storage` is no longer in what has become of `table`.
    std::optional<std::string> isGone(const schema::Table& table, std::uint64_t first_run, const std::string& storage,
                                      const std::vector<std::string>& columns) {
        Whereabouts rows{table.name, rowKey(table)};
        for (const auto& later : runsSince(runs_, first_run)) {
            if (!follow(rows, requestOf(later, runs_, context_.journal.schemas(later.id), context_.main.dialect())))
                return std::nullopt;
        }
        std::vector<std::string> equal;
        for (const auto& part : rows.key) {
            auto value = quoteName(storage) + "." + quoteName(columns[equal.size()]);
            if (part.type.kind == formula::Kind::String)
                value =
                    sql::collatedSql(value, part.type.collation.empty() ? sql::text_collation : part.type.collation);
            equal.push_back(fmt::format("_remold_now.{} = {}", quoteName(part.column), value));
        }
        return fmt::format("NOT EXISTS (SELECT 1 FROM {} AS _remold_now WHERE {})", quoteName(rows.table),
                           fmt::join(equal, " AND "));
    }

    void note(const std::string& reason) {
        found_.notes.push_back(
            fmt::format("{}, so what run {} has kept of it stays; `remold prune --run {}` drops all of that", reason,
                        run_.id, run_.id));
    }

    RunContext& context_;
    const std::vector<Run>& runs_;
    const Run& run_;
    DeletedRows found_;
};

}  // namespace

DeletedRows findDeletedRows(RunContext& context, const std::vector<Run>& runs, const Run& run) {
    return Finder(context, runs, run).find();
}

}  // namespace remold::migration
