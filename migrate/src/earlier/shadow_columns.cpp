#include "migrate/src/earlier/shadow_columns.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/catalog/catalog.hpp"
#include "migrate/src/catalog/drift.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/planner/renames.hpp"
#include "migrate/src/server/trigger_statements.hpp"
#include "migrate/src/strategy/alters.hpp"
#include "migrate/src/strategy/property_plans.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using namespace clause;
using sql::quoteName;
using Names = std::map<std::string, std::string>;

/// What those revisions called the copy of a table.
std::string earlierCopyName(const TablePlan& table) {
    return fmt::format("_remold_copy_{}_{}", table.run, table.number);
}

std::string shadowColumn(const std::string& column) {
    return fitName("new__" + column);
}

bool isShadowColumn(const Column& column) {
    return column.invisible && column.name.starts_with("new__");
}

Names sameNames(const Layout& table) {
    Names names;
    for (const auto& column : table.columns) names[column.name] = column.name;
    return names;
}

/// Keeps each live index that the target has on the same columns, under the target's name.
Clauses conformIndexes(const Layout& live, const Layout& target, const Names& old_names) {
    Clauses clauses;
    auto unwanted = live.indexes;
    for (const auto& index : target.indexes) {
        auto old = index;
        for (auto& part : old.parts) part.column = old_names.contains(part.column) ? old_names.at(part.column) : "";
        const auto twin = std::ranges::find_if(unwanted, [&](const Index& each) { return each.means(old); });
        if (twin == unwanted.end()) {
            clauses.emplace_back(AddIndex{index});
            continue;
        }
        if (twin->name != index.name) clauses.emplace_back(RenameIndex{twin->name, index.name});
        unwanted.erase(twin);
    }
    for (const auto& index : unwanted) clauses.insert(clauses.begin(), DropIndex{index.name});
    return clauses;
}

class Settlement {
public:
    Settlement(RunContext& context, Run run, const Request& request)
        : context_(context),
          run_(std::move(run)),
          request_(request),
          dialect_(request.dialect),
          diff_(diffWithRecomputes(request)),
          records_(context.journal.steps(run_.id)) {
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) {
            const auto& pair = diff_.tables[i];
            if (pair.from != nullptr && pair.to != nullptr && !pair.isAdopted())
                tables_[i] = planTable(pair, diff_, request);
        }
        reread();
    }

    bool hasBegun() const {
        if (sql::readStoredVersion(*context_.records.unlogged()).version == run_.id) return true;
        return run_.state == RunState::Running && std::ranges::any_of(records_, [&](const auto& entry) {
                   const auto& [name, record] = entry;
                   if (name == "rename") return record.done || !renameIsPending();
                   const auto id = name.substr(name.find('.') + 1);
                   if (id == "swap") return isSwapped(tables_.at(std::stoul(name)));
                   return id == "unlink" || id == "link" || id == "unindex" || id == "relabel" || id == "reindex";
               });
    }

    void undo() {
        run_.state = RunState::Undoing;
        context_.journal.update(run_);
        context_.records.execute(Journal::endSwapSql());
        dropTriggers();
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) {
            if (records_.contains(fmt::format("{}.create", i))) execute(Ddl::drop(diff_.tables[i].physical));
        }
        for (const auto& entry : tables_)
            dropForeignKeys(entry.second.physical(),
                            [](const ForeignKey& key) { return key.name.starts_with("_remold_"); });
        for (const auto& entry : tables_) restore(entry.second);
        dropHelpers({"kept", "copy", "trial", "unmoved"});
        run_.state = RunState::Undone;
        context_.journal.finish(run_);
    }

    void finish() {
        if (sql::readStoredVersion(*context_.records.unlogged()).version != run_.id) {
            if (renameIsPending() || renames().empty()) swapAll();
            for (const auto& pair : diff_.tables) link(pair);
            context_.records.execute(Journal::storeSchemaSql(run_.id, request_.to));
        }
        dropTriggers();
        dropHelpers({"retired", "moved"});
    }

private:
    void reread() { catalog_ = readCatalog(context_, {request_.from, request_.to}); }

    void execute(const std::string& table, const std::string& statement) {
        context_.retryOnLocks(tableLabel(table), [&] { context_.main.execute(statement); });
    }

    void execute(const Ddl& ddl) {
        if (ddl.kind == Ddl::Kind::Alter && ddl.clauses.empty()) return;
        execute(ddl.table, ddl.sql(dialect_));
        reread();
    }

    std::string helper(std::string_view role) const { return fmt::format("_remold_{}_{}", role, run_.id); }

    void dropHelpers(std::initializer_list<std::string_view> roles) {
        for (const auto& [name, table] : Catalog(catalog_)) {
            const auto has_role = [&, &name = name](std::string_view role) {
                return name == helper(role) || name.starts_with(helper(role) + "_");
            };
            if (std::ranges::any_of(roles, has_role)) execute(Ddl::drop(name));
        }
    }

    void dropTriggers() {
        for (const auto& row :
             context_.records.rows("SELECT EVENT_OBJECT_TABLE, TRIGGER_NAME FROM information_schema.TRIGGERS WHERE "
                                   "EVENT_OBJECT_SCHEMA = DATABASE() "
                                   "ORDER BY ACTION_TIMING DESC")) {
            if (!row[1]->starts_with(fmt::format("_remold_{}_", run_.id))) continue;
            const auto drop = statementOf(Ddl::dropTrigger(*row[0], *row[1]), dialect_);
            context_.retryOnLocks(tableLabel(drop.table), [&] { executeTriggerStatement(context_, drop); });
        }
    }

    void dropForeignKeys(const std::string& table, const std::function<bool(const ForeignKey&)>& unwanted) {
        Clauses clauses;
        for (const auto& key : catalog_.at(table).layout.foreign_keys) {
            if (unwanted(key)) clauses.emplace_back(DropForeignKey{key.name});
        }
        execute(Ddl::alter(table, clauses));
    }

    /// Drops the shadow columns and the new indexes, and puts back the nullability and the NULLs.
    void restore(const TablePlan& table) {
        const auto& name = table.physical();
        const auto prefix = fmt::format("{}.", table.number);
        if (std::ranges::none_of(records_, [&](const auto& entry) { return entry.first.starts_with(prefix); })) return;
        const auto live = catalog_.at(name).layout;
        auto target = live;
        for (auto& column : target.columns) {
            if (const auto* old = table.from.find(column.name); old != nullptr && old->nullable != column.nullable)
                column = *old;
        }
        execute(Ddl::alter(name, redefineColumns(live, target, dialect_)));
        for (const auto& keeping : table.keepings) unfill(table, keeping, live);

        auto clauses = conformIndexes(live, table.from, sameNames(table.from));
        for (const auto& column : live.columns) {
            if (isShadowColumn(column)) clauses.emplace_back(DropColumn{column.name});
        }
        if (records_.contains(prefix + "number") && catalog_.at(name).details.numbered)
            clauses.emplace_back(DropColumn{std::string(row_number)});
        execute(Ddl::alter(name, clauses));
    }

    /// A column that only became required could have its NULLs filled where they were, and then had no shadow.
    void unfill(const TablePlan& table, const Keeping& keeping, const Layout& live) {
        if (!keeping.planned || !catalog_.contains(table.keptTable()) || catalog_.contains(earlierCopyName(table)))
            return;
        const auto& pair = table.properties[*keeping.planned].pair;
        if (pair.from == nullptr || !pair.from->column || !pair.to->column ||
            live.find(shadowColumn(*pair.to->column)) != nullptr || !table.properties[*keeping.planned].tightens())
            return;
        std::vector<std::string> on;
        for (const auto& part : rowKey(*table.pair->to)) {
            const auto shadow = shadowColumn(part.column);
            const auto& column = live.find(shadow) != nullptr            ? shadow
                                 : table.old_names.contains(part.column) ? table.old_names.at(part.column)
                                                                         : part.column;
            on.push_back(fmt::format("k.{} = t.{}", KeptTable::keyColumn(on.size()), quoteName(column)));
        }
        const auto column = quoteName(*pair.from->column);
        auto assignments = fmt::format("t.{} = NULL", column);
        for (const auto& each : live.columns) {
            if (!each.on_update.empty() && each.name != *pair.from->column)
                assignments += fmt::format(", t.{0} = t.{0}", quoteName(each.name));
        }
        execute(table.physical(),
                fmt::format("UPDATE {} AS t JOIN {} AS k ON {} SET {} WHERE k.{} IS NOT NULL AND t.{} <=> k.{}",
                            quoteName(table.physical()), quoteName(table.keptTable()), fmt::join(on, " AND "),
                            assignments, keeping.slot.lossColumn(), column, keeping.slot.newColumn()));
    }

    bool isSwapped(const TablePlan& table) const {
        const auto record = records_.find(fmt::format("{}.swap", table.number));
        if (record == records_.end()) return false;
        if (record->second.done) return true;
        const auto& live = catalog_.at(table.physical()).layout;
        const auto has = [&](const Layout& layout) {
            const Layout columns{.columns = layout.columns};
            return compare(columns, {{"", {.layout = {.columns = live.columns}}}}, dialect_).differences.empty();
        };
        return std::ranges::none_of(live.columns, isShadowColumn) && has(table.to) && !has(table.from);
    }

    Renames renames() const {
        Renames all;
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) {
            const auto& pair = diff_.tables[i];
            const auto named = [&](std::string_view role) { return fmt::format("{}_{}", helper(role), i); };
            if (pair.isAdopted()) continue;
            if (records_.contains(fmt::format("{}.copy-0", i))) {
                all.insert(all.end(), {{pair.physical, named("retired")}, {named("copy"), pair.name()}});
            } else if (pair.to == nullptr || pair.physical != pair.name()) {
                all.emplace_back(pair.physical, pair.to == nullptr ? named("dropped") : pair.name());
            }
        }
        if (records_.contains("witness")) all.emplace_back(helper("unmoved"), helper("moved"));
        return all;
    }

    bool renameIsPending() const {
        const auto all = renames();
        return !all.empty() && catalog_.contains(all.back().first);
    }

    void swapAll() {
        for (const auto& pair : diff_.tables) {
            if (pair.from == nullptr || pair.isAdopted()) continue;
            // link() adds again those that the new schema has.
            dropForeignKeys(pair.physical, [&](const ForeignKey& key) {
                return pair.to == nullptr || std::ranges::any_of(tables_, [&](const auto& entry) {
                           const auto& name = entry.second.physical();
                           return (name == pair.physical || name == key.target) && needsSwap(entry.second);
                       });
            });
        }
        for (const auto& entry : tables_) {
            if (needsSwap(entry.second)) swap(entry.second);
        }
        for (const auto& step : renameSteps(renames(), {}, request_).steps) {
            if (step.stage == Stage::Rename) execute(std::get<Ddl>(step.work));
        }
    }

    bool needsSwap(const TablePlan& table) const {
        if (isSwapped(table) || catalog_.contains(earlierCopyName(table))) return false;
        return std::ranges::any_of(catalog_.at(table.physical()).layout.columns, isShadowColumn) ||
               !changeColumns(table.from, table.to, table.old_names, dialect_).empty() ||
               table.from.key != table.to.key;
    }

    void swap(const TablePlan& table) {
        const auto step = fmt::format("{}.swap", table.number);
        if (records_.contains(fmt::format("{}.mark", table.number))) {
            throw Error(fmt::format(
                "run {} was cut off within its swap, and rows of {} have yet to be converted as only the release "
                "that began it does; finish it with that release",
                run_.id, tableLabel(table.physical())));
        }
        const auto live = catalog_.at(table.physical()).layout;
        auto names = table.old_names;
        for (const auto& column : table.to.columns) {
            if (live.find(shadowColumn(column.name)) != nullptr) names[column.name] = shadowColumn(column.name);
        }
        auto clauses = conformIndexes(live, table.to, names);
        for (const auto& check : dialect_.checksBelongToColumns() ? live.checks : tableChecks(live, dialect_))
            clauses.emplace_back(DropCheck{check.name});
        if (!live.key.empty()) clauses.emplace_back(DropPrimaryKey{});
        append(clauses, changeColumns(live, table.to, names, dialect_));
        if (!table.to.key.empty()) clauses.emplace_back(AddPrimaryKey{table.to.key});
        append(clauses, changeOptions(live, table.to));
        context_.journal.record(run_.id, step, {});
        execute(Ddl::alter(table.physical(), clauses));
        context_.journal.record(run_.id, step, records_[step] = {true});
    }

    /// Gives a table that has its new name and columns whatever else it still lacks.
    void link(const TablePair& pair) {
        if (pair.to == nullptr || pair.isAdopted()) return;
        const auto number = diff_.by_new_name.at(pair.name());
        const auto target =
            tables_.contains(number) ? tables_.at(number).to : layoutOf(request_.to.model(), *pair.to, dialect_);
        const auto has = [](const Layout& table, const ForeignKey& key) {
            return std::ranges::any_of(
                table.foreign_keys, [&](const ForeignKey& each) { return each.name == key.name && each.means(key); });
        };
        dropForeignKeys(target.name, [&](const ForeignKey& key) { return !has(target, key); });
        const auto live = catalog_.at(target.name).layout;
        auto clauses = conformIndexes(live, target, sameNames(target));
        for (const auto& key : target.foreign_keys) {
            if (!has(live, key)) clauses.emplace_back(AddForeignKey{key});
        }
        for (const auto& check : tableChecks(target, dialect_)) {
            if (std::ranges::count(tableChecks(live, dialect_), check.name, &schema::SqlCheck::name) == 0)
                clauses.emplace_back(AddCheck{check});
        }
        execute(Ddl::alter(target.name, clauses));
    }

    RunContext& context_;
    Run run_;
    const Request& request_;
    const sql::Dialect& dialect_;
    SchemaDiff diff_;
    std::map<std::string, StepRecord> records_;
    TablePlans tables_;
    Catalog catalog_;
};

}  // namespace

bool settleShadowColumnRun(RunContext& context, Run run, const Request& request) {
    Settlement settlement(context, std::move(run), request);
    const bool begun = settlement.hasBegun();
    begun ? settlement.finish() : settlement.undo();
    return begun;
}

}  // namespace remold::migration
