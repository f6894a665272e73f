#include "migrate/src/strategy/shadow_table.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "migrate/src/strategy/table_copy.hpp"
#include "migrate/src/strategy/triggers.hpp"

namespace remold::migration {
namespace {

/// A passenger is an old column that the shadow has too, until just after the cut-over.
std::string passengerName(const std::string& column) {
    return fitName("_remold_old_" + column);
}

bool has(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::count(names, name) > 0;
}

bool isInKey(const TablePlan& table, const std::string& old_column) {
    return std::ranges::count(table.key, old_column, &KeyColumn::column) > 0;
}

bool reads(const Move& move, const std::string& old_column) {
    if (move.way == Way::Stays) return move.pair.from->column == old_column && move.pair.to->sql.generated.empty();
    return std::ranges::any_of(formula::fieldsOf(move.rule.stored), [&](const formula::Field& field) {
        if (field.path.empty()) return field.column == old_column;
        return !isReproducible(fieldExpr(field, bytesType())) && field.path.front().on.front().first == old_column;
    });
}

/// Whether a cascade into the link's columns makes the same change in the shadow. Computed values aside, which are
/// repaired after the cut-over, that takes a new foreign key on all the columns that depend on them.
bool followsCascades(const TablePlan& table, const Link& link) {
    const bool sets_null = link.old->on_delete == "SET NULL" || link.old->on_update == "SET NULL";
    const auto follows = [&](const Move& move) {
        const auto& column = move.pair.to->column;
        if (!link.key || !column || !has(link.key->columns, *column)) return false;
        const auto* value = table.newValueOf(*column);
        return (value == nullptr || !value->in_staging) && (move.pair.to->type.nullable || !sets_null);
    };
    return std::ranges::all_of(link.old->columns, [&](const std::string& column) {
        if (isInKey(table, column) && hasStaging(table)) return false;
        return std::ranges::all_of(table.moves, [&](const Move& move) {
            return move.pair.recompute != Recompute::No || !reads(move, column) || follows(move);
        });
    });
}

/// When the shadow gets each of its indexes.
struct Indexing {
    std::vector<Index> at_once;
    Clauses after_backfill;    ///< Sorting the keys once is much faster than inserting them.
    Clauses after_comparison;  ///< The unique ones, which a stale row could break.
    /// The shadow has a unique index from the start, so it must never hold a stale row: the triggers come before the
    /// backfill, which locks its rows.
    bool follows_first = false;
};

bool needsIndexesAtOnce(const TablePlan& table, const TablePlans& tables, const Request& request) {
    if (request.facts.short_statements || request.facts.fallback_tables.contains(table.to.name)) return true;
    if (table.carried_key.empty() || table.carried_key != table.to.key) return true;
    // MySQL adds a multi-valued index only by copying the table.
    if (std::ranges::any_of(table.to.indexes, &Index::hasExpression)) return true;
    const auto needs_own_index = [&](const Column& column) {
        return column.auto_increment && column.name != table.to.key.front();
    };
    const auto refers_past_key = [&](const Link& link) {
        return link.parent == &table && link.key && link.key->target_columns != table.to.key;
    };
    return std::ranges::any_of(table.to.columns, needs_own_index) ||
           std::ranges::any_of(
               tables, [&](const auto& entry) { return std::ranges::any_of(entry.second.links, refers_past_key); });
}

std::size_t countUniques(const TablePlan& table) {
    return static_cast<std::size_t>(std::ranges::count(table.to.indexes, true, &Index::unique)) +
           (table.to.key.empty() ? 0 : 1) + (table.carried_key.empty() ? 1 : 0);
}

Indexing planIndexing(const TablePlan& table, const TablePlans& tables, const Request& request) {
    const bool at_once = needsIndexesAtOnce(table, tables, request);
    Indexing indexing{.follows_first = at_once && !request.offline && countUniques(table) > 1};
    for (const auto& index : table.to.indexes) {
        if (at_once || !index.kind.empty()) {
            indexing.at_once.push_back(index);
        } else {
            (index.unique && !request.offline ? indexing.after_comparison : indexing.after_backfill)
                .emplace_back(clause::AddIndex{index});
        }
    }
    std::ranges::copy(passengerIndexes(table, request), std::back_inserter(indexing.at_once));
    return indexing;
}

bool hasNewUniques(const TablePlan& table) {
    const auto is_generated = [&](const IndexPart& part) {
        return part.column.empty() || !table.to.at(part.column).generated.empty();
    };
    return !table.checks.validation.uniques.empty() || std::ranges::any_of(table.to.indexes, [&](const Index& index) {
        return index.unique && std::ranges::any_of(index.parts, is_generated);
    });
}

}  // namespace

// Where the old key is not carried over, the first finds the rows.
std::vector<Index> passengerIndexes(const TablePlan& table, const Request& request) {
    std::vector<Index> indexes;
    const auto add = [&](bool unique) -> Index& {
        return indexes.emplace_back(
            Index{.name = fmt::format("_remold_passengers_{}", indexes.size()), .unique = unique});
    };
    if (table.carried_key.empty()) {
        auto& index = add(true);
        for (const auto& part : table.key) index.parts.push_back({passengerName(part.column)});
    }
    for (const auto& key : passengerKeys(table, request)) {
        auto& index = add(false);
        for (const auto& column : key.columns) index.parts.push_back({column});
    }
    return indexes;
}

void dropPassengers(const TablePlan& table, const Request& request, Plan& plan) {
    Clauses indexes;
    std::set<std::string> names;
    for (const auto& index : passengerIndexes(table, request)) {
        indexes.emplace_back(clause::DropIndex{index.name});
        for (const auto& part : index.parts) names.insert(part.column);
    }
    if (indexes.empty()) return;
    Clauses columns;
    for (const auto& name : names) columns.emplace_back(clause::DropColumn{name});
    for (const auto& [id, clauses] : {std::pair("unindex", indexes), {"drop-passengers", columns}})
        plan.steps.push_back(
            table.step(id, Stage::Attach, "dropping the helper columns of", Ddl::alter(table.to.name, clauses)));
}

std::optional<std::string> whyNotFollowed(const TablePlan& table, const Request& request) {
    const auto is_lost = [&](const Link& link) {
        return link.old && link.old->writesColumns() && !followsCascades(table, link);
    };
    auto reason = whyNotCopiedOnline(table, request);
    if (!reason && !request.offline && std::ranges::any_of(table.links, is_lost))
        reason = "a cascade can change its rows in a way that its copy cannot follow";
    return reason;
}

std::optional<std::string> whyNotCopiedOnline(const TablePlan& table, const Request& request) {
    for (const auto* layout : {&table.from, &table.to}) {
        if (layout->engine != "InnoDB")
            return fmt::format("it is a {} table, which has no transactions", formula::printable(layout->engine));
    }
    if (table.key.empty()) return "it has no primary key or required unique index to find its rows by";
    if (table.carried_key.empty() && table.live.partitioned)
        return "it is partitioned, and none of its unique keys stays as it is";
    if (request.offline) return std::nullopt;

    const auto is_special = [](const Index& index) { return !index.kind.empty(); };
    if (std::ranges::any_of(table.to.indexes, is_special) && !passengerIndexes(table, request).empty())
        return "its copy would need a helper column, and with a FULLTEXT or SPATIAL index the server drops none beside "
               "writes";
    return std::nullopt;
}

std::vector<ForeignKey> passengerKeys(const TablePlan& table, const Request& request) {
    std::vector<ForeignKey> keys;
    for (const auto& link : table.links) {
        if (request.offline || table.isLogged() || !link.old || !link.old->cascades()) continue;
        auto key = *link.old;
        const bool moves_rows =
            key.writesColumns() && table.carried_key.empty() &&
            std::ranges::any_of(key.columns, [&](const auto& column) { return isInKey(table, column); });
        if (!moves_rows && (link.key || key.on_delete != "CASCADE")) continue;
        key.name = fmt::format("_remold_{}_{}_passengers_{}", table.run, table.number, keys.size());
        for (auto& column : key.columns) column = passengerName(column);
        for (auto* action : {&key.on_delete, &key.on_update}) {
            if (*action != "SET NULL") *action = "CASCADE";
        }
        keys.push_back(std::move(key));
    }
    return keys;
}

RowCopy shadowCopy(const TablePlan& table, const Request& request) {
    auto copy = rowCopyOf(table);
    copy.target_key = table.key;
    for (std::size_t i = 0; i < table.key.size(); ++i) {
        auto& part = copy.target_key[i];
        part.column = table.carried_key.empty() ? passengerName(part.column) : table.carried_key[i];
        if (const auto* move = table.moveOf(part.column)) part.type = move->pair.to->type;
    }
    const auto indexes = passengerIndexes(table, request);
    for (const auto& old : table.from.columns) {
        const auto name = passengerName(old.name);
        const auto has_it = [&](const Index& index) {
            return std::ranges::count(index.parts, name, &IndexPart::column) > 0;
        };
        if (std::ranges::any_of(indexes, has_it))
            copy.columns.push_back(
                {{.name = name, .type = old.type, .collation = old.collation, .invisible = true}, old.name});
    }
    return copy;
}

std::string missedWritesTable(const Request& request) {
    return request.offline || request.facts.clustered ? "" : helperTable(HelperRole::MissedWrites, request.run);
}

void addSteps(const ShadowTable& /*strategy*/, const TablePlan& table, const TablePlans& tables, const Request& request,
              Plan& plan) {
    const auto& dialect = request.dialect;
    const bool online = !request.offline;
    const auto copy = shadowCopy(table, request);
    const auto indexing = planIndexing(table, tables, request);

    const auto add = [&](std::string_view id, Stage stage, const std::string& verb, Work work) -> Step& {
        return plan.steps.emplace_back(table.step(id, stage, verb, std::move(work)));
    };
    const auto follow = [&](const Following& following, Stage stage) {
        if (online) addFollowing(following, table, stage, dialect, plan);
    };
    const auto build = [&](std::string_view id, Stage stage, const Clauses& indexes) {
        if (!indexes.empty())
            add(id, stage, "building the indexes of", Ddl::alter(copy.target, indexes, Algorithm::Online));
    };

    addShadow(table, copy, indexing.at_once, request, plan);
    if (hasStaging(table)) {
        const auto staging = stagingCopy(table, tables);
        follow({staging, "stage"}, Stage::Staging);
        add("stage", Stage::Staging, "working out the new values of",
            Backfill::of(staging, dialect, online, staging.isMissing()));
    }
    if (!indexing.follows_first)
        add("convert", Stage::Backfill, "converting the rows of", Backfill::of(copy, dialect, false));
    if (online) build("index", Stage::Backfill, indexing.after_backfill);
    follow({copy, "follow", table.checks.guards, countUniques(table) > 1, hasNewUniques(table), table.live.referrers,
            missedWritesTable(request)},
           Stage::Follow);
    if (indexing.follows_first)
        add("convert", Stage::Follow, "converting the rows of", Backfill::of(copy, dialect, true, copy.isMissing()));
    add("compare", Stage::Follow, "comparing the copy with", Checksum{copy}).beside =
        online ? "" : fmt::format("{}.index", table.number);
    if (!online) build("index", Stage::Follow, indexing.after_backfill);
    build("unique", Stage::Tighten, indexing.after_comparison);
    if (!table.checks.validation.empty())
        add("validate", Stage::Validate, "checking the new rules of", table.checks.validation);

    add("analyze", Stage::Validate, "updating the statistics of", Analyze{copy.target});

    // Offline, the cut-over may compare the two once more.
    if (!online) copy.isEqualSql(dialect, {}, {}, &plan.cut_over.locks);
    addReplacement(table, {.copy = copy}, request, plan);
    dropPassengers(table, request, plan);
}

}  // namespace remold::migration
