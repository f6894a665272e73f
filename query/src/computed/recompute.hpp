#pragma once

#include "query/src/computed/derivations.hpp"
#include "query/src/computed/keys.hpp"
#include "query/src/computed/notifications.hpp"

// What follows when rows have changed, in the same transaction: their own formulas, and a word to the indexers.
//
// A row is computed from the rows that it refers to while it holds shared locks on them. So a write to one of those
// either came first and is seen, or comes later, and then its notification finds the row.
namespace remold::sql {

/// All that a schema's formulas and indexers ask of writes.
struct Dependencies {
    explicit Dependencies(const schema::Model& model)
        : derivations(model), notifications(notificationTables(model, derivations)) {}

    /// Whether a write to the table can have any consequence here.
    bool concern(const schema::Table& table) const;
    /// nullptr if the schema has no such notification table.
    const NotificationTable* find(const std::string& name) const;

    Derivations derivations;
    std::vector<NotificationTable> notifications;
};

/// For the session's current schema.
const Dependencies& dependenciesOf(Session& session);

/// Records the keys for each indexer that cares. For an update, the built-in one cares only about some properties.
void notify(Session& session, const schema::Table& table, Event event, KeySpan keys, const Properties& changed = {});

/// Computes the new rows' properties, and notifies.
void afterInsert(Session& session, const schema::Table& table, KeySpan keys);

/// For rows in which `written` has been written: computes `stale` again, and notifies.
void afterUpdate(Session& session, const schema::Table& table, KeySpan keys, Properties written,
                 const DerivedList& stale);

/// Computes `stale` again in rows that the caller has locked, and notifies of those that change. Returns how many do.
std::uint64_t refresh(Session& session, const schema::Table& table, KeySpan keys, const DerivedList& stale);

}  // namespace remold::sql
