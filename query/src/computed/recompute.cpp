#include "query/src/computed/recompute.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/compile/writable.hpp"
#include "query/src/computed/cycles.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;
using formula::Op;
using schema::Table;

struct Changes {
    Keys keys;
    Properties properties;
};

/// Groups the assignments into as few UPDATEs as possible, normally one, so that a @check does not see a mix of old and
/// new values.
std::vector<std::vector<Assignment>> stagesOf(const DerivedList& stale) {
    std::vector<std::vector<Assignment>> stages;
    for (const auto* derived : stale) {
        if (auto due = stages.empty() ? std::nullopt : dueAfter(*derived, stages.back())) {
            stages.back().push_back(std::move(*due));
        } else {
            stages.push_back({*dueAfter(*derived, {})});
        }
    }
    return stages;
}

/// No value reads a column that this UPDATE changes, so the order of the assignments makes no difference.
void store(Connection& connection, const Table& table, KeySpan keys, const std::vector<Assignment>& values) {
    const auto name = quoteName(table.name);
    SqlWriter writer(connection.dialect(), name);
    std::vector<std::string> assignments;
    const auto assign = [&](const std::string& column, const ExprPtr& value) {
        assignments.push_back(fmt::format("{}.{} = {}", name, quoteName(column), writer.write(value)));
    };
    std::vector<std::pair<std::string, ExprPtr>> implicit;
    for (const auto& each : values) {
        if (each.property->column) {
            assign(*each.property->column, each.value);
        } else {
            implicit.emplace_back(each.property->name, each.value);
        }
    }
    if (!implicit.empty()) {
        const std::string data(schema::data_column);
        assign(data, formula::patch(formula::column(data, formula::Type::of(formula::Kind::Json).orNull()), implicit));
    }
    const auto filter = among(keyColumns(table), keys);
    const auto where = writer.write(filter.condition);
    run(connection,
        fmt::format("UPDATE {}{} SET {} WHERE {}", name, writer.joinClauses(), fmt::join(assignments, ", "), where),
        filter.parameters);
}

/// Finds the rows that are out of date, and writes only those.
void recomputeStage(Session& session, const Table& table, KeySpan keys, const std::vector<Assignment>& values,
                    Changes& changes) {
    // A result row has the key, whether each value differs, and whether each rule holds.
    auto columns = keyColumns(table);
    std::vector<ExprPtr> differences;
    for (const auto& each : values) {
        const auto same = formula::operation(Op::Identical, {storedValue(*each.property), each.value});
        differences.push_back(formula::operation(Op::Not, {same}));
    }
    columns.insert(columns.end(), differences.begin(), differences.end());
    std::vector<schema::Rule> rules;
    for (const auto& rule :
         schema::rulesOf(session.model(), table, session.connection().dialect().hasUnsignedTimestamps())) {
        const auto condition = withValues(rule.condition, values);
        if (condition == rule.condition) continue;
        columns.push_back(condition);
        rules.push_back(rule);
    }

    auto& connection = session.connection();
    inBatches(keys, [&](KeySpan batch) {
        auto filter = among(keyColumns(table), batch);
        filter.condition = joined(Op::And, {filter.condition, joined(Op::Or, differences)});
        auto rows = selectRows(connection, table.name, columns, filter, shared_lock);
        for (auto& row : rows) {
            auto flag = row.begin() + static_cast<std::ptrdiff_t>(table.key.size());
            for (const auto& each : values) {
                if (*flag++ == Value(true)) changes.properties.insert(each.property);
            }
            for (const auto& rule : rules) {
                if (*flag++ == Value(false)) throw ValueError(describeBreach(rule) + placeOf(table, row));
            }
            row.resize(table.key.size());
        }
        if (!rows.empty()) store(connection, table, rows, values);
        std::ranges::move(rows, std::back_inserter(changes.keys));
    });
}

Changes recompute(Session& session, const Table& table, KeySpan keys, const DerivedList& stale) {
    Changes changes;
    for (const auto& stage : stagesOf(stale)) recomputeStage(session, table, keys, stage, changes);
    removeRepeats(changes.keys);
    return changes;
}

void refuseNewCycles(Session& session, const Table& table, KeySpan keys, const Properties& changed) {
    const auto has_changed = [&](const Hop& hop) { return changed.contains(hop.reference); };
    for (const auto& recursion : dependenciesOf(session).derivations.recursions()) {
        if (std::ranges::any_of(recursion.hops, has_changed))
            refuseCycles(session, recursion, table, keys, Reach::Ancestors);
    }
}

void record(Session& session, const NotificationTable& notifications, KeySpan keys) {
    const auto& table = notifications.table;
    std::vector<std::string> columns;
    for (const auto& property : std::span(table.properties).subspan(1)) columns.push_back(quoteName(*property.column));
    const auto tuple = fmt::format("({})", fmt::join(std::vector(columns.size(), '?'), ", "));
    inBatches(keys, [&](KeySpan batch) {
        Parameters parameters;
        for (const auto& key : batch) {
            for (const auto& value : key) parameters.push_back(&value);
        }
        const auto outcome = session.connection().execute(
            fmt::format("INSERT INTO {} ({}) VALUES {}", quoteName(table.name), fmt::join(columns, ", "),
                        fmt::join(std::vector(batch.size(), tuple), ", ")),
            parameters);
        if (notifications.indexer.empty()) session.backlog().recorded.try_emplace(table.name, outcome.insert_id);
    });
}

}  // namespace

bool Dependencies::concern(const Table& table) const {
    return std::ranges::count(derivations.all(), &table, &Derived::table) > 0 ||
           std::ranges::count(notifications, &table, &NotificationTable::subject) > 0;
}

const NotificationTable* Dependencies::find(const std::string& name) const {
    const auto found = std::ranges::find_if(notifications, [&](const auto& each) { return each.table.name == name; });
    return found == notifications.end() ? nullptr : &*found;
}

const Dependencies& dependenciesOf(Session& session) {
    auto& cached = session.cachedDependencies();
    if (!cached) cached = std::make_shared<const Dependencies>(session.model());
    return *cached;
}

void notify(Session& session, const Table& table, Event event, KeySpan keys, const Properties& changed) {
    const auto& dependencies = dependenciesOf(session);
    for (const auto& notifications : dependencies.notifications) {
        if (notifications.subject != &table || notifications.event != event) continue;
        const bool selective = notifications.indexer.empty() && event == Event::Update;
        if (!selective || dependencies.derivations.isWatched(table, changed)) record(session, notifications, keys);
    }
}

void afterInsert(Session& session, const Table& table, KeySpan keys) {
    const auto& derivations = dependenciesOf(session).derivations;
    recompute(session, table, keys, derivations.of(table));
    for (const auto& recursion : derivations.recursions()) {
        refuseCycles(session, recursion, table, keys, Reach::OwnReferences);
    }
    notify(session, table, Event::Insert, keys);
}

void afterUpdate(Session& session, const Table& table, KeySpan keys, Properties written, const DerivedList& stale) {
    refuseNewCycles(session, table, keys, written);
    auto changes = recompute(session, table, keys, stale);
    refuseNewCycles(session, table, changes.keys, changes.properties);
    written.merge(changes.properties);
    notify(session, table, Event::Update, keys, written);
}

std::uint64_t refresh(Session& session, const Table& table, KeySpan keys, const DerivedList& stale) {
    const auto changes = recompute(session, table, keys, stale);
    afterUpdate(session, table, changes.keys, changes.properties, {});
    return changes.keys.size();
}

}  // namespace remold::sql
