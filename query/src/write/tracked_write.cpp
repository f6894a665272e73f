#include "query/src/write/tracked_write.hpp"

#include <unordered_set>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/computed/recompute.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/write/write.hpp"

namespace remold::sql {
namespace {

using formula::excerpt;
using formula::ExprPtr;
using schema::OnDelete;
using schema::Table;

Keys lockMatches(Session& session, const BoundRequest& request, const std::vector<ExprPtr>& columns,
                 const Parameters& parameters) {
    return selectRows(session.connection(), request.table.name, columns, parameters, [&](SqlWriter& writer) {
        const auto order = request.orderSql(writer);
        return request.fromSql(writer) + order + request.limitSql() + std::string(exclusive_lock);
    });
}

/// Calls `write` in batches, with the request's conditions and limit replaced by these keys.
Outcome writeByKey(BoundRequest request, KeySpan keys, const Parameters& parameters, const WriteRows& write,
                   std::size_t batch_size = batch_keys) {
    request.limit.reset();
    request.offset = 0;
    Outcome outcome;
    const auto write_batch = [&](KeySpan batch) {
        const auto filter = among(keyColumns(request.table), batch, parameters);
        request.conditions = {{filter.condition}};
        outcome.rows += write(request, filter.parameters).rows;
    };
    inBatches(keys, write_batch, batch_size);
    return outcome;
}

/// The references to `table` whose `action` is CASCADE or SET NULL, in tables that have a key.
std::vector<Hop> followersOf(const schema::Model& model, const Table& table, OnDelete schema::Reference::*action) {
    std::vector<Hop> hops;
    for (const auto& child : model.tables) {
        for (const auto& property : child.properties) {
            const auto& reference = property.reference;
            if (reference && reference->table == table.name &&
                (*reference.*action == OnDelete::Cascade || *reference.*action == OnDelete::SetNull) &&
                !child.key.empty()) {
                hops.push_back({&child, &property});
            }
        }
    }
    return hops;
}

bool concernsDeletion(Session& session, const Table& table, std::set<const Table*>& seen) {
    if (!seen.insert(&table).second) return false;
    const auto& dependencies = dependenciesOf(session);
    if (std::ranges::count(dependencies.notifications, &table, &NotificationTable::subject) > 0) return true;
    return std::ranges::any_of(followersOf(session.model(), table, &schema::Reference::on_delete), [&](const Hop& hop) {
        return hop.reference->reference->on_delete == OnDelete::SetNull ? dependencies.concern(*hop.table)
                                                                        : concernsDeletion(session, *hop.table, seen);
    });
}

Keys lockReferrers(Session& session, const Hop& hop, KeySpan targets) {
    Keys keys;
    inBatches(targets, [&](KeySpan batch) {
        std::ranges::move(selectRows(session.connection(), hop.table->name, keyColumns(*hop.table),
                                     among({storedValue(*hop.reference)}, batch), exclusive_lock),
                          std::back_inserter(keys));
    });
    return keys;
}

/// The rows that foreign-key cascades will change along with a statement. The server does not report them, so they are
/// looked up and locked beforehand.
class Cascade {
public:
    explicit Cascade(Session& session) : session_(session) {}

    void addDeletion(const Table& table, Keys keys) {
        std::vector<std::pair<const Table*, Keys>> open = {{&table, std::move(keys)}};
        while (!open.empty()) {
            auto next = std::move(open.back());
            open.pop_back();
            std::erase_if(next.second,
                          [&](const Key& key) { return !gone_[next.first].insert(identityOf(key)).second; });
            if (next.second.empty()) continue;
            for (const auto& hop : followersOf(session_.model(), *next.first, &schema::Reference::on_delete)) {
                if (hop.reference->reference->on_delete == OnDelete::SetNull) {
                    addRelinked(hop, next.second);
                } else if (removalIsTracked(session_, *hop.table)) {
                    open.emplace_back(hop.table, lockReferrers(session_, hop, next.second));
                }
            }
            deleted_.push_back(std::move(next));
        }
    }

    /// To an indexer, a change of key is a delete of the old key and an insert of the new one.
    void addRekeying(const Table& table, const Keys& old_keys, const Keys& new_keys) {
        deleted_.emplace_back(&table, old_keys);
        inserted_.emplace_back(&table, new_keys);
        for (const auto& hop : followersOf(session_.model(), table, &schema::Reference::on_update)) {
            const auto& key = hop.table->key;
            const auto part = static_cast<std::size_t>(std::ranges::find(key, hop.reference->name) - key.begin());
            if (part == key.size()) addRelinked(hop, old_keys);
            for (std::size_t i = 0; part < key.size() && i < old_keys.size(); ++i) {
                const auto before = lockReferrers(session_, hop, {&old_keys[i], 1});
                auto after = before;
                for (auto& each : after) each[part] = new_keys[i].front();
                if (!before.empty() && hop.table != &table) addRekeying(*hop.table, before, after);
            }
        }
    }

    /// Recomputes and notifies for the collected rows. Call it after the statement has run.
    void followUp() {
        const auto& derivations = dependenciesOf(session_).derivations;
        for (const auto& [table, keys] : deleted_) notify(session_, *table, Event::Delete, keys);
        for (const auto& [table, keys] : inserted_) afterInsert(session_, *table, keys);
        for (auto& [hop, keys] : relinked_) {
            const auto& gone = gone_[hop.table];
            std::erase_if(keys, [&](const Key& key) { return gone.contains(identityOf(key)); });
            afterUpdate(session_, *hop.table, keys, {hop.reference},
                        derivations.affectedBy(*hop.table, {hop.reference}));
        }
    }

private:
    void addRelinked(const Hop& hop, KeySpan targets) {
        if (dependenciesOf(session_).concern(*hop.table))
            relinked_.emplace_back(hop, lockReferrers(session_, hop, targets));
    }

    Session& session_;
    std::map<const Table*, std::unordered_set<std::string>> gone_;
    std::vector<std::pair<const Table*, Keys>> deleted_;
    std::vector<std::pair<const Table*, Keys>> inserted_;
    std::vector<std::pair<Hop, Keys>> relinked_;
};

/// Adds assignments for the derived properties that the UPDATE itself can compute. Returns those that must be
/// recomputed after it.
DerivedList addDerived(const Derivations& derivations, const Table& table, std::vector<Assignment>& assignments) {
    Properties written;
    for (const auto& each : assignments) written.insert(each.property);
    // Inlined in a dependent formula, RAND() would be evaluated again and differ from the value written.
    const bool repeatable = std::ranges::none_of(assignments, formula::isVolatile, &Assignment::value);
    Properties late;
    for (const auto* derived : derivations.affectedBy(table, written)) {
        if (written.contains(derived->property)) continue;
        const auto is_late = [&](const Input& input) { return !input.hops.empty() || late.contains(input.property); };
        const bool at_once = repeatable && std::ranges::none_of(derived->inputs, is_late);
        if (auto due = at_once ? dueAfter(*derived, assignments) : std::nullopt) {
            assignments.push_back(std::move(*due));
        } else {
            late.insert(derived->property);
        }
    }
    return late.empty() ? DerivedList() : derivations.affectedBy(table, late);
}

/// Expressions for the old key followed by the new key, or only for the old key if the update leaves it alone.
std::vector<ExprPtr> keysOfUpdate(const Table& table, const std::vector<Assignment>& assignments) {
    const auto old_key = keyColumns(table);
    auto columns = old_key;
    for (const auto& column : old_key) columns.push_back(withValues(column, assignments));
    if (std::ranges::any_of(columns, formula::isVolatile)) {
        throw Error(
            fmt::format("the rows of {} are followed by their keys, so a new key cannot come from a formula "
                        "that gives another value each time; pass the key as a value",
                        excerpt(table.name)));
    }
    return std::equal(old_key.begin(), old_key.end(), columns.begin() + std::ssize(old_key)) ? old_key : columns;
}

/// `rows` holds the values of keysOfUpdate. Cuts each down to its old key, and returns the new keys. Keys that change
/// are recorded in `cascade`.
Keys splitKeys(const Table& table, Keys& rows, Cascade& cascade) {
    const auto size = static_cast<std::ptrdiff_t>(table.key.size());
    Keys new_keys;
    Keys moved_from;
    Keys moved_to;
    for (auto& row : rows) {
        new_keys.emplace_back(row.end() - size, row.end());
        row.resize(table.key.size());
        if (row == new_keys.back()) continue;
        moved_from.push_back(row);
        moved_to.push_back(new_keys.back());
    }
    if (!moved_from.empty()) cascade.addRekeying(table, moved_from, moved_to);
    return new_keys;
}

/// Whether writing these properties matters beyond the row's own formulas.
bool concernsOthers(Session& session, const Table& table, const Properties& written) {
    const auto& derivations = dependenciesOf(session).derivations;
    const auto is_written = [&](const std::string& name) { return written.contains(&table.at(name)); };
    const auto may_close_cycle = [&](const Recursion& recursion) {
        return std::ranges::any_of(recursion.hops, [&](const Hop& hop) { return written.contains(hop.reference); });
    };
    return !table.indexers.empty() || derivations.isWatched(table, written) ||
           std::ranges::any_of(table.key, is_written) || std::ranges::any_of(derivations.recursions(), may_close_cycle);
}

bool readsOtherRowsOf(const Table& table, const Assignment& assignment) {
    return std::ranges::any_of(formula::fieldsOf(assignment.value), [&](const formula::Field& field) {
        return std::ranges::count(field.path, table.name, &formula::Join::table) > 0;
    });
}

}  // namespace

bool updateIsTracked(Session& session, const Table& table) {
    const auto concerned = [&](const Hop& hop) { return dependenciesOf(session).concern(*hop.table); };
    return dependenciesOf(session).concern(table) ||
           std::ranges::any_of(followersOf(session.model(), table, &schema::Reference::on_update), concerned);
}

Outcome updateTracked(Session& session, const BoundRequest& request, std::vector<Assignment> assignments,
                      const Parameters& parameters, const UpdateRows& update) {
    const auto& table = request.table;
    const auto& derivations = dependenciesOf(session).derivations;
    const auto stale = addDerived(derivations, table, assignments);
    Properties written;
    for (const auto& each : assignments) written.insert(each.property);
    auto& connection = session.connection();
    if (stale.empty() && !concernsOthers(session, table, written)) {
        return update(connection, request, assignments, parameters);
    }

    Outcome outcome;
    session.atomically([&] {
        Cascade cascade(session);
        auto keys = lockMatches(session, request, keysOfUpdate(table, assignments), parameters);
        const auto new_keys = splitKeys(table, keys, cascade);
        // If a value reads other rows of this table, use one statement: a later batch would see earlier writes.
        const bool at_once =
            std::ranges::any_of(assignments, [&](const auto& each) { return readsOtherRowsOf(table, each); });
        outcome = writeByKey(
            request, keys, parameters,
            [&](const BoundRequest& rows, const Parameters& values) {
                return update(connection, rows, assignments, values);
            },
            at_once ? keys.size() : batch_keys);
        afterUpdate(session, table, new_keys, written, stale);
        cascade.followUp();
    });
    return outcome;
}

bool removalIsTracked(Session& session, const Table& table) {
    const auto& dependencies = dependenciesOf(session);
    if (dependencies.notifications.empty() && dependencies.derivations.all().empty()) return false;
    std::set<const Table*> seen;
    return concernsDeletion(session, table, seen);
}

Outcome removeTracked(Session& session, const BoundRequest& request, const Parameters& parameters,
                      const WriteRows& remove) {
    Outcome outcome;
    session.atomically([&] {
        Cascade cascade(session);
        const auto keys = lockMatches(session, request, keyColumns(request.table), parameters);
        cascade.addDeletion(request.table, keys);
        outcome = writeByKey(request, keys, parameters, remove);
        cascade.followUp();
    });
    return outcome;
}

Outcome apply(Session& session, const Request& request, const ClearOverride& clear) {
    const BoundRequest bound(session.model(), request, Purpose::Update);
    const auto& table = bound.table;
    const auto& property = table.at(clear.property);
    if (property.derivation != schema::Derivation::Overridable) {
        throw ValueError(
            fmt::format("property {} is not @overridable, so it has no override to clear", excerpt(property.name)));
    }
    const std::string column(schema::overrides_column);
    const auto cleared = formula::patch(formula::column(column, formula::Type::of(formula::Kind::Json).orNull()),
                                        {{property.name, formula::literal({})}});
    const auto clear_rows = [&](const BoundRequest& rows, const Parameters& values) {
        SqlWriter writer(session.connection().dialect(), quoteName(table.name));
        return run(session.connection(),
                   fmt::format("UPDATE {} SET {} = {}{}", quoteName(table.name), quoteName(column),
                               writer.write(cleared), rows.whereSql(writer)),
                   values);
    };
    Outcome outcome;
    session.atomically([&] {
        const auto keys = lockMatches(session, bound, keyColumns(table), parametersOf(request));
        outcome = writeByKey(bound, keys, {}, clear_rows);
        refresh(session, table, keys, dependenciesOf(session).derivations.affectedBy(table, {&property}));
    });
    return outcome;
}

}  // namespace remold::sql
