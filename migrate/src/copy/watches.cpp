#include "migrate/src/copy/watches.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/correlation.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/copy/triggers.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using formula::Join;
using sql::quoteName;

const TablePair* pairNamed(const SchemaDiff& diff, const std::string& physical) {
    const auto found = std::ranges::find_if(
        diff.tables, [&](const TablePair& each) { return each.exists() && each.physical == physical; });
    return found == diff.tables.end() ? nullptr : &*found;
}

/// Where many rows aggregate the same ones, one write would have all of them worked out again.
std::optional<std::string> whyWritesReachAnyRow(const DerivedTable& derived) {
    std::optional<std::string> reason;
    for (const auto& column : derived.refresh.copy.columns) {
        const auto* related = column.value ? std::get_if<formula::Related>(&column.value->node) : nullptr;
        if (related == nullptr || related->reading == formula::Related::Reading::PerRow) continue;
        const auto correlation = correlationOf(*column.value);
        const auto table = excerpt(rootOf(*column.value).back().table);
        if (correlation.keys.empty() && !correlation.by_keys_alone) {
            return fmt::format(
                "{} reads all of {} again for each row, which is slow if both are large; an = in its WHERE, or a "
                "window, takes one pass",
                excerpt(related->label, 80), table);
        }
        reason = fmt::format("a write to any row of {} can change {}", table, excerpt(related->label, 80));
    }
    return reason;
}

class WatchFinder {
public:
    WatchFinder(const SchemaDiff& diff, const Request& request) : diff_(diff), request_(request) {}

    Watches find(const DerivedTable& derived) {
        found_.all.push_back({derived.refresh.copy.source});
        found_.blocker = whyWritesReachAnyRow(derived);
        if (found_.blocker) return std::move(found_);
        for (const auto& field : derived.watched) {
            for (auto join = field.path.begin(); join != field.path.end(); ++join) {
                if (join + 1 != field.path.end() && isHelperTable(join->table)) continue;
                auto& columns = watchAt({field.path.begin(), join + 1}).columns;
                for (const auto& on : join->on) columns.insert(on.second);
                if (join + 1 == field.path.end()) {
                    columns.insert(field.column);
                } else {
                    for (const auto& on : join[1].on) columns.insert(on.first);
                }
            }
        }
        for (const auto& watch : std::vector(found_.all)) addCascades(watch, {});
        return std::move(found_);
    }

private:
    Watch& watchAt(const std::vector<Join>& path) {
        const auto known = std::ranges::find(found_.all, path, &Watch::path);
        return known != found_.all.end() ? *known : found_.all.emplace_back(Watch{path.back().table, path});
    }

    /// `passed` are the foreign keys that lead from here to the table that is read.
    void addCascades(const Watch& watch, const std::set<std::string>& passed) {
        if (isHelperTable(watch.table)) return;
        const auto* pair = pairNamed(diff_, watch.table);
        if (pair == nullptr) {
            found_.blocker = fmt::format("a cascade reaches what it reads from {}, which is not in the schema",
                                         excerpt(watch.table));
            return;
        }
        const auto layout = pair->from != nullptr ? layoutOf(*pair->from_model, *pair->from, request_.dialect)
                                                  : layoutOf(request_.to.model(), *pair->to, request_.dialect);
        if (layout.engine != "InnoDB")
            found_.blocker = fmt::format("it reads {}, which has no transactions", excerpt(watch.table));
        for (const auto& key : layout.foreign_keys) {
            const auto is_watched = [&](const std::string& column) {
                return watch.columns.empty() || watch.columns.contains(column);
            };
            if (key.on_delete != "CASCADE" && !(key.writesColumns() && std::ranges::any_of(key.columns, is_watched)))
                continue;
            auto so_far = passed;
            if (!so_far.insert(key.name).second) {
                found_.blocker = fmt::format("the cascades into {} lead in a circle", excerpt(watch.table));
                return;
            }
            Watch parent{key.target, watch.path, {key.target_columns.begin(), key.target_columns.end()}, key};
            auto& join = parent.path.emplace_back(Join{key.target});
            for (std::size_t i = 0; i < key.columns.size(); ++i)
                join.on.emplace_back(key.columns[i], key.target_columns[i]);
            found_.all.push_back(parent);
            addCascades(parent, so_far);
        }
    }

    const SchemaDiff& diff_;
    const Request& request_;
    Watches found_;
};

/// Notes the source rows from which the watch's path leads to `row`, which is OLD or NEW.
std::string noteSql(const Watch& watch, const ChangeLog& log, std::string_view row, const sql::Dialect& dialect) {
    const auto& path = watch.path;
    const auto alias = [&](std::size_t place) {
        return place == path.size() ? std::string(row) : fmt::format("_remold_t{}", place);
    };
    // A first step that goes by the source's key has that key at its other end too.
    const bool skips_source =
        !path.empty() && std::ranges::equal(path.front().on, log.key, {}, &std::pair<std::string, std::string>::first,
                                            &KeyColumn::column);
    const std::size_t first = skips_source ? 1 : 0;

    std::vector<std::string> key;
    for (const auto& part : log.key)
        key.push_back(alias(first) + "." + quoteName(skips_source ? path.front().on[key.size()].second : part.column));
    const auto values = fmt::format("UUID_SHORT(), {}", fmt::join(key, ", "));
    const auto into = "INSERT INTO " + quoteName(log.table);
    if (path.empty()) return fmt::format("{} VALUES ({}); ", into, values);
    if (first == path.size())
        return fmt::format("IF {} IS NOT NULL THEN {} VALUES ({}); END IF; ", key.front(), into, values);

    std::vector<std::string> tables;
    std::vector conditions = {key.front() + " IS NOT NULL"};
    for (auto place = first; place < path.size(); ++place) {
        tables.push_back(quoteName(place == 0 ? log.source : path[place - 1].table) + " AS " + alias(place));
        for (const auto& [here, there] : path[place].on)
            conditions.push_back(
                fmt::format("{}.{} = {}.{}", alias(place), quoteName(here), alias(place + 1), quoteName(there)));
    }
    // A locking read sees the latest rows, whatever the writer's snapshot, and keeps others from slipping in under
    // them.
    return fmt::format("{}{} SELECT {} FROM {} WHERE {} LOCK IN SHARE MODE; ",
                       dialect.hasSnapshotIsolation() ? "SET STATEMENT innodb_snapshot_isolation = OFF FOR " : "", into,
                       values, fmt::join(tables, ", "), fmt::join(conditions, " AND "));
}

std::string ifChanged(const std::set<std::string>& columns, const std::string& statements) {
    std::vector<std::string> same;
    same.reserve(columns.size());
    for (const auto& column : columns)
        same.push_back(fmt::format("OLD.{0} <=> NEW.{0} AND CAST(OLD.{0} AS BINARY) <=> CAST(NEW.{0} AS BINARY)",
                                   quoteName(column)));
    return fmt::format("IF NOT ({}) THEN {}END IF; ", fmt::join(same, " AND "), statements);
}

}  // namespace

Watches watchesOf(const DerivedTable& derived, const SchemaDiff& diff, const Request& request) {
    return WatchFinder(diff, request).find(derived);
}

void WatchTriggers::watch(const Watch& watch, const ChangeLog& log) {
    const auto add = [&](const char* timing, const char* event, std::string statement) {
        statements_[{watch.table, timing, event}].insert(std::move(statement));
    };
    const auto before = noteSql(watch, log, "OLD", request_.dialect);
    const auto after = noteSql(watch, log, "NEW", request_.dialect);
    if (!isHelperTable(watch.table)) holdAtBarrier(watch.table);
    if (const auto& key = watch.cascade) {
        if (ForeignKey::acts(key->on_delete)) add("BEFORE", "DELETE", before);
        if (ForeignKey::acts(key->on_update)) add("BEFORE", "UPDATE", ifChanged(watch.columns, before));
        if (key->on_update == "CASCADE") add("AFTER", "UPDATE", ifChanged(watch.columns, after));
        return;
    }
    std::set<std::string> key;
    for (const auto& part : log.key) key.insert(part.column);
    add("AFTER", "INSERT", after);
    add("AFTER", "DELETE", before);
    add("AFTER", "UPDATE",
        watch.path.empty() ? ifChanged(key, before) + after : ifChanged(watch.columns, before + after));
}

PlanPart WatchTriggers::steps() const {
    PlanPart part;
    for (const auto& [slot, statements] : statements_) {
        const auto& table = std::get<0>(slot);
        auto body = fmt::to_string(fmt::join(statements, ""));
        // Only the run writes to a helper table, and only once that has been filled does it change a row.
        if (isHelperTable(table)) {
            part.merge(trigger(slot, "log", body, Stage::Backfill));
            continue;
        }
        // It must not fail the application's write, not even after the cut-over, when what it reads has another layout.
        body.insert(0, fmt::format("DECLARE EXIT HANDLER FOR SQLEXCEPTION {}; ",
                                   noteMissSql(missedWritesTable(request_), table)));
        const auto live = request_.facts.tables.find(table);
        if (live != request_.facts.tables.end() && needsIdleTrigger(live->second, request_.dialect))
            part.merge(trigger(slot, "idle", idleBody(body), Stage::Staging));
        part.merge(trigger(slot, "log", body, Stage::Staging));
    }
    for (const auto& table : held_at_barrier_) part.cut_over.locks[table] = table;
    if (!held_at_barrier_.empty() && !request_.dialect.renamesUnderLock()) part.merge(renameBarrier());
    return part;
}

PlanPart WatchTriggers::renameBarrier() const {
    PlanPart part;
    auto& cut_over = part.cut_over;
    // The RENAME has to come to it before any other table, and goes by their names.
    cut_over.rename_barrier = helperTable(HelperRole::RenameBarrier, request_.run);
    const Layout empty{.columns = {{.name = "id", .type = "int", .nullable = false}}, .key = {"id"}};
    for (const auto& name : {cut_over.rename_barrier, cut_over.renameBlocker()}) {
        part.steps.push_back(
            {name, Stage::Approach, "preparing the swap", Ddl::create(empty, name, request_.dialect), Ddl::drop(name)});
        cut_over.locks[name] = name;
    }
    part.steps.push_back({"drop-blocker", Stage::Retire, "clearing up", Ddl::drop(cut_over.renameBlocker())});
    const auto body = fmt::format("IF FALSE THEN DELETE FROM {}; END IF; ", quoteName(cut_over.rename_barrier));
    for (const auto& table : held_at_barrier_) {
        for (const auto* event : {"DELETE", "UPDATE", "INSERT"})
            part.merge(trigger({table, "AFTER", event}, "barrier", body, Stage::Approach));
    }
    return part;
}

PlanPart WatchTriggers::trigger(const Slot& slot, const std::string& role, const std::string& body, Stage stage) const {
    const auto& [table, timing, event] = slot;
    const auto* pair = pairNamed(diff_, table);
    const auto id = pair != nullptr ? std::to_string(pair->number) : std::string(shortHelperName(table));
    const auto step =
        formula::lowercase(fmt::format("{}.{}_{}{}", id, role, timing == "BEFORE" ? "before_" : "", event));
    auto name = fmt::format("_remold_{}_{}", request_.run, step);
    std::ranges::replace(name, '.', '_');
    const auto purpose =
        pair != nullptr ? "following the writes to " + excerpt(pair->name()) : "preparing to follow the writes";
    PlanPart part{.uses_triggers = true};
    part.steps.push_back({.name = step,
                          .stage = stage,
                          .purpose = purpose,
                          .work = createTrigger(name, timing, event, table, body),
                          .undo = Ddl::dropTrigger(table, name),
                          .turn = stage == Stage::Staging ? Turn::Triggers : Turn::Usual});
    if (role != "idle") part.cut_over.triggers[table].push_back(name);

    // The triggers of a helper table, and of one that is replaced, go with that.
    if (pair == nullptr || (tables_.contains(pair->number) && tables_.at(pair->number).isCopied())) return part;
    const auto afterwards = pair->to != nullptr || pair->isAdopted() ? pair->name() : droppedName(*pair, request_);
    part.steps.push_back({"drop." + step, Stage::Detach, "clearing up", Ddl::dropTrigger(afterwards, name)});
    return part;
}

}  // namespace remold::migration
