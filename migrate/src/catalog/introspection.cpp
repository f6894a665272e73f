#include "migrate/src/catalog/introspection.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/catalog/dependents.hpp"
#include "migrate/src/catalog/describe_table.hpp"
#include "migrate/src/catalog/drift.hpp"
#include "migrate/src/catalog/feasibility.hpp"
#include "migrate/src/catalog/hand_changes.hpp"
#include "migrate/src/catalog/health.hpp"
#include "migrate/src/catalog/live_details.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/diff/changes.hpp"
#include "migrate/src/diff/completion.hpp"
#include "migrate/src/planner/cluster.hpp"
#include "migrate/src/planner/planner.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

std::string listed(const std::vector<std::string>& differences) {
    return fmt::format("\n    {}\n", fmt::join(differences, "\n    "));
}

/// Whether all of a table's changes are visible in its definition, so that someone could have made them by hand.
bool showsInLayout(const TablePair& table, const SchemaDiff& diff) {
    const auto changes = describeChanges(table, diff);
    return std::ranges::none_of(table.properties, [&](const PropertyPair& pair) {
        const auto& property = pair.to != nullptr ? *pair.to : *pair.from;
        const bool implicit = property.isImplicit() || (pair.from != nullptr && pair.from->isImplicit());
        const bool changed = std::ranges::count(changes, property.name, &Change::property) > 0;
        return pair.converts() || (changed && (implicit || property.formula));
    });
}

class Introspection {
public:
    Introspection(Request& request, const Catalog& catalog) : request_(request), catalog_(catalog) {
        for (const auto& each : sql::notificationTables(request.from.model()))
            notification_tables_.insert(each.table.name);
    }

    void gatherFacts(const SchemaDiff& diff) {
        for (const auto& [name, storage] : request_.setAside().dropped_rows) {
            if (!catalog_.contains(storage)) continue;
            auto& details = request_.facts.tables[storage] = catalog_.at(storage).details;
            for (const auto& column : catalog_.at(storage).layout.columns) details.columns.insert(column.name);
        }
        for (const auto& table : diff.tables) {
            if (const auto live = catalog_.find(table.physical); live != catalog_.end()) {
                request_.facts.tables[table.physical] = live->second.details;
                if (table.isRevived() && lacksChecks(live->second.layout))
                    request_.facts.unchecked.insert(table.physical);
            }
            if (table.isAdopted() || table.isRevived()) continue;
            if (table.from != nullptr) {
                examineManaged(table, diff);
            } else if (isForeign(table.to->name)) {
                adopt(table);
            }
            if (table.to != nullptr && isForeign(table.to->name) && !request_.facts.adopted.contains(table.name())) {
                throw Error(
                    fmt::format("the name {} is taken by a table or view that is not in the schema; "
                                "rename or drop that first",
                                excerpt(table.name())));
            }
        }
    }

    void refuseDrift(const Plan& plan) const {
        for (const auto& name : plan.altered) {
            const auto drift = drift_.find(name);
            if (drift == drift_.end()) continue;
            if (request_.taken_back || request_.facts.alteration.exists())
                throw Error(fmt::format(
                    "table {} has been changed by hand, and that conflicts with this run:{}Undo that change first.",
                    excerpt(name), listed(drift->second)));
            throw Error(
                fmt::format("table {} has drifted from the stored schema:{}Either undo that by hand, or migrate to a "
                            "schema file that describes the table as it is now (`remold pull` prints one), and then "
                            "make your change.",
                            excerpt(name), listed(drift->second)));
        }
    }

    void refuseHarmToOthers(const Plan& plan) const {
        for (const auto& [name, replaced] : plan.rekeyed) {
            if (!request_.facts.tables.contains(name)) continue;
            for (const auto& [database, table, key, indexes] : request_.facts.tables.at(name).referrers) {
                const auto is_replaced = [&, &gone = replaced](const std::string& column) {
                    return gone.contains(column);
                };
                if ((database.empty() && !isForeign(table)) || std::ranges::none_of(key.target_columns, is_replaced))
                    continue;
                throw Error(fmt::format(
                    "table {} is not in the schema, and its foreign key {} refers to {}, which would be "
                    "dropped or get another key; {}drop the foreign key",
                    excerpt(database.empty() ? table : database + "." + table), excerpt(key.name), excerpt(name),
                    request_.taken_back || request_.facts.alteration.exists() ? ""
                                                                              : "add the table to the schema, or "));
            }
        }
    }

private:
    /// For an archived table on MySQL. Its columns' checks are named after its original name, so the catalog lists any
    /// that remain as table-level checks.
    bool lacksChecks(const Layout& table) const {
        return !request_.dialect.checksBelongToColumns() && table.checks.empty();
    }

    bool isForeign(const std::string& table) const {
        return catalog_.contains(table) && request_.from.model().find(table) == nullptr &&
               !notification_tables_.contains(table);
    }

    Comparison compareWith(const schema::Model& model, const schema::Table& table) const {
        return compare(layoutOf(model, table, request_.dialect), catalog_, request_.dialect);
    }

    bool declaresGeneratedKey(const TablePair& table, const Comparison& old) const {
        return old.undeclared.generated_key && table.to != nullptr && !table.to->key.empty() && !request_.undoing() &&
               compareWith(request_.to.model(), *table.to).differences.empty();
    }

    void examineManaged(const TablePair& table, const SchemaDiff& diff) {
        auto comparison = compareWith(*table.from_model, *table.from);
        if (!comparison.names.empty()) request_.facts.names[table.physical] = std::move(comparison.names);
        if (comparison.undeclared != Undeclared()) request_.facts.undeclared[table.physical] = comparison.undeclared;
        if (comparison.differences.empty()) {
            if (declaresGeneratedKey(table, comparison)) request_.facts.adopted.insert(table.name());
            return;
        }
        const bool by_hand = table.to == nullptr ? !catalog_.contains(table.physical)
                                                 : showsInLayout(table, diff) &&
                                                       compareWith(request_.to.model(), *table.to).differences.empty();
        if (by_hand && !request_.undoing() && !request_.facts.alteration.exists()) {
            request_.facts.adopted.insert(table.name());
        } else {
            drift_[table.physical] = std::move(comparison.differences);
        }
    }

    void adopt(const TablePair& table) {
        if (request_.undoing()) return;
        auto comparison = compareWith(request_.to.model(), *table.to);
        auto& differences = comparison.differences;
        std::ranges::move(compareDetails(layoutOf(request_.to.model(), *table.to, request_.dialect),
                                         catalog_.at(table.name()).layout, comparison.names),
                          std::back_inserter(differences));
        if (!table.to->plain && catalog_.at(table.name()).layout.find(schema::data_column) == nullptr) {
            throw Error(
                fmt::format("table {} exists already, and is not managed by Remold. It has no column _data, so its "
                            "schema needs @plain after the table's name; `remold pull` prints it",
                            excerpt(table.name())));
        }
        if (!differences.empty()) {
            throw Error(
                fmt::format("table {} exists already, is not managed by Remold, and differs from the schema:{}"
                            "Adopt it as it is first (`remold pull` prints its schema), and then make your change.",
                            excerpt(table.name()), listed(differences)));
        }
        request_.facts.adopted.insert(table.name());
    }

    Request& request_;
    const Catalog& catalog_;
    std::set<std::string> notification_tables_;
    std::map<std::string, std::vector<std::string>> drift_;
};

/// Whether the server is a member of a replication group. Throws Error for a group that takes writes on every member.
bool isInGroup(RunContext& context) {
    const auto setting = [&](std::string_view name) {
        const auto rows = context.records.rows(fmt::format("SHOW GLOBAL VARIABLES LIKE 'group_replication_{}'", name));
        return rows.empty() ? "" : rows[0][1].value_or("");
    };
    if (setting("group_name").empty()) return false;
    if (setting("single_primary_mode") == "ON") return true;
    throw Error(
        "the server is in a multi-primary replication group, where no lock reaches the other members, and DDL on "
        "one can lose the writes on another; switch to one primary for the migration, with "
        "SELECT group_replication_switch_to_single_primary_mode()");
}

/// MariaDB tells every account. On MySQL it takes PROCESS to see a replica's session.
bool feedsReplicas(Connection& connection) {
    const auto counted = connection.rows("SHOW GLOBAL STATUS LIKE 'Slaves_connected'");
    if (!counted.empty()) return counted[0][1] != "0";
    return !connection.rows("SELECT 1 FROM information_schema.PROCESSLIST WHERE COMMAND LIKE 'Binlog Dump%'").empty();
}

/// Looks at the earlier rows of each table that @from fills again. If none comes back by itself, no write has to wait.
void readEarlierRows(RunContext& context, const SchemaDiff& diff, Request& request) {
    for (const auto& table : diff.tables) {
        const auto earlier = table.filling().earlierRows();
        if (earlier.empty()) continue;
        request.facts.tables[earlier].next_id = readCounter(context, earlier);
        const auto rows = unsourcedRows(table.filling(), diff, request);
        if (!rows) continue;
        sql::SqlWriter writer(request.dialect, sql::quoteName(earlier));
        if (!context.records.value(
                fmt::format("SELECT 1 FROM {} WHERE {} LIMIT 1", sql::quoteName(earlier), writer.write(rows->filter))))
            request.facts.fully_sourced.insert(table.name());
    }
}

/// The request between the tables as they really are, and as they are really to be.
Request inLiveTerms(const Request& given, const Catalog& catalog) {
    const bool meets_hand_changes = given.taken_back || (given.facts.alteration.exists() && given.beginsExpanded());
    const auto base = meets_hand_changes ? withHandChanges(given, catalog) : given;
    auto request = completed(base, [&](const schema::Table& table) {
        return withLiveDetails(table, base.from.model(), catalog, base.dialect);
    });
    if (given.taken_back || !changesNothing(diffWithRecomputes(request))) return request;
    // The file only states details that its tables have already. It still has to be stored.
    const auto stated = completed(given);
    const auto tables = diff(stated);
    for (const auto& table : tables.tables) {
        if (!describeChanges(table, tables).empty()) request.facts.adopted.insert(table.name());
    }
    return request;
}

/// Returns whether it has learned anything.
bool lookCloser(RunContext& context, const Catalog& catalog, const Plan& plan, Request& request) {
    bool has_learned = false;
    for (const auto& name : plan.altered) {
        if (!catalog.contains(name) || !request.facts.tables.contains(name)) continue;
        auto& details = request.facts.tables.at(name);
        const auto has_step = [&](const auto& test) {
            return std::ranges::any_of(plan.steps, [&](const Step& step) {
                const auto* ddl = std::get_if<Ddl>(&step.work);
                return ddl != nullptr && (ddl->table == name || ddl->model == name) && test(*ddl);
            });
        };
        if (has_step([](const Ddl& ddl) { return ddl.algorithm == Algorithm::Instant; }) &&
            hasUsedUpRowVersions(context, name))
            has_learned = details.compressed = true;
        if (!has_learned &&
            !has_step([](const Ddl& ddl) { return !ddl.model.empty() || ddl.algorithm == Algorithm::Online; }))
            continue;
        const auto bytes = estimateBytes(context, catalog.at(name).layout);
        has_learned = has_learned || bytes > details.bytes;
        details.bytes = std::max(details.bytes, bytes);
    }
    return has_learned;
}

/// Empty for UTC.
std::string defaultTimeZone(Connection& connection) {
    return connection
        .value(
            "SELECT @@global.time_zone FROM DUAL WHERE @@global.time_zone NOT IN ('+00:00', 'UTC', 'Etc/UTC') "
            "AND NOT (@@global.time_zone = 'SYSTEM' AND @@system_time_zone = 'UTC')")
        .value_or("");
}

}  // namespace

Plan introspectAndPlan(RunContext& context, Request& request) {
    if (const auto stated = completed(request); !request.taken_back && changesNothing(diffWithRecomputes(stated)))
        return {};

    const auto catalog = readCatalog(context, {request.from, request.to});
    request = inLiveTerms(request, catalog);
    auto& expansion = request.facts.expansion;
    expansion.in_step = !request.beginsExpanded() || tablesOutOfStep(context, request, expansion.paired_by).empty();
    const auto tables = diffWithRecomputes(request);
    Introspection introspection(request, catalog);
    introspection.gatherFacts(tables);
    const auto& options = context.monitor.options();
    request.facts.clustered = context.clustered;
    request.facts.logs_statements = context.logs_statements;
    if (!request.taken_back) request.facts.time_zone = defaultTimeZone(context.records);
    request.facts.short_statements = isInGroup(context) || context.clustered || !options.replicas.empty() ||
                                     options.max_load != 0 || feedsReplicas(context.records);
    auto plan = makePlan(request);
    introspection.refuseDrift(plan);
    refuseInfeasible(context, catalog, diff(request), request, plan);
    if (lookCloser(context, catalog, plan, request)) plan = makePlan(request);

    readEarlierRows(context, tables, request);
    // A plan shows which tables are copied, and those take a closer look. What that finds can have more of them copied.
    std::set<std::string> seen;
    const auto is_unseen = [&](const Replacement& each) { return !seen.contains(each.copy.target); };
    while (std::ranges::any_of(plan.cut_over.replacements, is_unseen)) {
        for (const auto& replacement : plan.cut_over.replacements) {
            if (!seen.insert(replacement.copy.target).second || replacement.is_new) continue;
            auto& details = request.facts.tables.at(replacement.physical);
            readForCopy(context, replacement.physical, details);
            readKeyRanges(context, *std::ranges::find(tables.tables, replacement.physical, &TablePair::physical),
                          request, details);
        }
        plan = makePlan(request);
    }
    introspection.refuseHarmToOthers(plan);
    noteDependents(context, catalog, tables, plan);
    if (context.clustered) std::ranges::move(clusterNotes(plan, request), std::back_inserter(plan.outline.notes));
    return plan;
}

}  // namespace remold::migration
