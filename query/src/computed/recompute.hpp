#pragma once

#include "query/src/computed/derivations.hpp"
#include "query/src/computed/keys.hpp"
#include "query/src/computed/notifications.hpp"

// The work that follows a write, in the same transaction: recomputing the rows' formulas, and notifying the indexers.
//
// While a row is computed, the rows that it refers to are held under shared locks. A concurrent write to one of them
// either commits first and is seen, or commits later, and its notification then has the row recomputed.
namespace remold::sql {

/// The extra work that a schema's formulas and indexers require of writes.
struct Dependencies {
    explicit Dependencies(const schema::Model& model)
        : derivations(model), notifications(notificationTables(model, derivations)) {}

    /// Whether the table has stored formulas or notification tables, so that a write to it needs follow-up work.
    bool concern(const schema::Table& table) const;
    /// nullptr if the schema has no such notification table.
    const NotificationTable* find(const std::string& name) const;

    Derivations derivations;
    std::vector<NotificationTable> notifications;
};

/// For the session's current schema.
const Dependencies& dependenciesOf(Session& session);

/// Records the keys for each indexer of the table. The built-in indexer is told of an update only if a formula reads
/// one of `changed` through a reference.
void notify(Session& session, const schema::Table& table, Event event, KeySpan keys, const Properties& changed = {});

/// Computes the new rows' derived properties, and notifies the indexers.
void afterInsert(Session& session, const schema::Table& table, KeySpan keys);

/// After an update of the properties `written` in these rows: recomputes `stale`, and notifies the indexers.
void afterUpdate(Session& session, const schema::Table& table, KeySpan keys, Properties written,
                 const DerivedList& stale);

/// Recomputes `stale` in rows that the caller has locked. Notifies the indexers of the rows that change, and returns
/// their number.
std::uint64_t refresh(Session& session, const schema::Table& table, KeySpan keys, const DerivedList& stale);

}  // namespace remold::sql
