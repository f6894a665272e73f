#include "query/src/computed/indexer.hpp"

#include <bit>
#include <unordered_set>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/computed/cycles.hpp"
#include "query/src/computed/recompute.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::sql {
namespace {

using formula::excerpt;
using formula::ExprPtr;
using formula::Op;
using schema::Table;

/// Sequence numbers, by notification table.
using Pending = std::map<std::string, std::vector<std::uint64_t>>;

/// The indexer is often the smaller transaction in a deadlock, and so the one that the server undoes.
constexpr int deadlock_rounds = 10;

/// Writes check for cycles themselves, so the indexing after a write checks again only from this round on.
constexpr std::uint64_t first_suspicious_round = 8;

/// An indexer's oldest notifications, except those in `skipped`. The read takes no locks, so it waits for no writer.
Pending oldest(Session& session, const std::string& indexer, const Pending& skipped = {}) {
    Pending pending;
    session.read([&] {
        pending.clear();
        const auto& tables = dependenciesOf(session).notifications;
        std::vector<std::string> parts;
        for (std::size_t i = 0; i < tables.size(); ++i) {
            if (tables[i].indexer != indexer) continue;
            const auto skip = skipped.find(tables[i].table.name);
            const auto sequence = quoteName(sequence_column);
            parts.push_back(fmt::format(
                "(SELECT {0}, {1} FROM {2}{3} ORDER BY {1} LIMIT {4})", i, sequence, quoteName(tables[i].table.name),
                skip == skipped.end() ? ""
                                      : fmt::format(" WHERE {} NOT IN ({})", sequence, fmt::join(skip->second, ", ")),
                batch_keys));
        }
        if (parts.empty()) return;
        for (const auto& row : session.connection().rows(fmt::to_string(fmt::join(parts, " UNION ALL ")))) {
            pending[tables[std::stoull(*row[0])].table.name].push_back(std::stoull(*row[1]));
        }
    });
    return pending;
}

/// Lists the sequence numbers instead of giving a range: an uncommitted writer may hold a number in between.
std::string fromSql(const NotificationTable& notifications, std::span<const std::uint64_t> numbers) {
    return fmt::format(" FROM {} FORCE INDEX (PRIMARY) WHERE {} IN ({})", quoteName(notifications.table.name),
                       quoteName(sequence_column), fmt::join(numbers, ", "));
}

Keys keysIn(Session& session, const NotificationTable& notifications, std::span<const std::uint64_t> numbers,
            std::string_view lock) {
    auto keys = selectRows(session.connection(), notifications.table.name, keyColumns(*notifications.subject), {},
                           [&](SqlWriter& /*writer*/) { return fromSql(notifications, numbers).append(lock); });
    removeRepeats(keys);
    return keys;
}

void discard(Session& session, const NotificationTable& notifications, std::span<const std::uint64_t> numbers) {
    session.connection().execute("DELETE " + quoteName(notifications.table.name) + fromSql(notifications, numbers));
}

/// Recomputes the rows whose formulas read the rows of `table` with these keys.
std::uint64_t refreshDependents(Session& session, const Table& table, KeySpan keys) {
    const auto& derivations = dependenciesOf(session).derivations;
    // Each route is a chain of references that ends at `table`, with the properties whose formulas follow that chain.
    std::vector<std::pair<std::vector<Hop>, Properties>> routes;
    for (const auto& derived : derivations.all()) {
        for (const auto& input : derived.inputs) {
            if (input.hops.empty() || input.table != &table) continue;
            auto route = std::ranges::find(routes, input.hops, [](const auto& each) { return each.first; });
            if (route == routes.end()) route = routes.insert(route, {input.hops, {}});
            route->second.insert(derived.property);
        }
    }
    std::uint64_t changed = 0;
    for (const auto& [hops, properties] : routes) {
        const auto& reader = *hops.front().table;
        const auto last_reference =
            storedValue(*hops.back().reference, pathOf(session.model(), std::span(hops).first(hops.size() - 1)));
        const auto rows = selectRows(session.connection(), reader.name, keyColumns(reader),
                                     among({last_reference}, keys), exclusive_lock);
        if (!rows.empty()) changed += refresh(session, reader, rows, derivations.affectedBy(reader, properties));
    }
    return changed;
}

/// The rows after `last`, in the order of the key.
Filter after(const std::vector<ExprPtr>& columns, const Key& last) {
    ExprPtr condition;
    for (std::size_t i = last.size(); i-- > 0;) {
        const std::vector operands = {columns[i], formula::literal(last[i], columns[i]->type)};
        const auto greater = formula::operation(Op::Greater, operands);
        condition =
            condition ? joined(Op::Or, {greater, joined(Op::And, {formula::operation(Op::Equal, operands), condition})})
                      : greater;
    }
    return {condition};
}

class Indexer {
public:
    /// With `for_all`, a failure on any notification is reported; otherwise only one on this session's own.
    Indexer(Session& session, bool for_all) : session_(session), for_all_(for_all) {
        if (session.inTransaction()) throw Error("indexing commits as it goes; end the open transaction first");
    }

    void recomputeAll(const std::string& name) {
        Key last;
        for (bool more = true; more;) {
            Keys keys;
            transact([&] {
                const auto& table = session_.model().at(name);
                const auto stale = dependenciesOf(session_).derivations.of(table);
                if (stale.empty()) return std::uint64_t{0};
                std::vector<std::string> order;
                for (const auto& part : table.key) order.push_back(quoteName(*table.at(part).column));
                keys = selectRows(
                    session_.connection(), name, keyColumns(table), after(keyColumns(table), last),
                    fmt::format(" ORDER BY {} LIMIT {}{}", fmt::join(order, ", "), batch_keys, exclusive_lock));
                return refresh(session_, table, keys, stale);
            });
            more = keys.size() == batch_keys;
            if (more) last = keys.back();
        }
    }

    std::uint64_t drain() {
        for (std::uint64_t round = 1;; ++round) {
            const auto pending = oldest(session_, "", stuck_);
            if (pending.empty()) break;
            const bool suspicious = std::has_single_bit(round) && (for_all_ || round >= first_suspicious_round);
            for (const auto& [table, numbers] : pending) {
                // Notifications left by other sessions may be in a cycle already, so check those at once.
                workOff(table, numbers, suspicious || (round == 1 && !isOwn(table, numbers.front())));
            }
        }
        session_.backlog().recorded.clear();
        if (!fault_.empty()) throw Error(fault_);
        return changed_;
    }

private:
    bool isOwn(const std::string& table, std::uint64_t number) const {
        const auto& recorded = session_.backlog().recorded;
        return recorded.contains(table) && recorded.at(table) <= number;
    }

    void transact(const std::function<std::uint64_t()>& work) {
        for (int round = 1;; ++round) {
            try {
                std::uint64_t changed = 0;
                session_.write([&] { changed = work(); });
                changed_ += changed;
                return;
            } catch (const Deadlock&) {
                if (round == deadlock_rounds) throw;
            }
        }
    }

    /// Processes a batch. If a value or constraint error stops it, bisects to find the notifications at fault and
    /// leaves only those pending, so that they hold up no others.
    void workOff(const std::string& table, std::span<const std::uint64_t> numbers, bool seeks_cycles) {
        std::string fault;
        try {
            return transact([&] { return consume(table, numbers, seeks_cycles); });
        } catch (const ValueError& error) {
            fault = error.what();
        } catch (const ServerError& error) {
            const auto code = error.code();
            if (code != error_code::duplicate_key && code != error_code::no_referenced_row &&
                code != session_.connection().dialect().checkFailedError())
                throw;
            fault = error.what();
        }
        if (numbers.size() > 1) {
            workOff(table, numbers.first(numbers.size() / 2), seeks_cycles);
            return workOff(table, numbers.subspan(numbers.size() / 2), seeks_cycles);
        }
        stuck_[table].push_back(numbers.front());
        if (fault_.empty() && (for_all_ || isOwn(table, numbers.front()))) fault_ = fault;
    }

    /// Deletes the notifications in the transaction that does their work. A concurrent indexer waits for their locks,
    /// and then finds them gone.
    std::uint64_t consume(const std::string& table, std::span<const std::uint64_t> numbers, bool seeks_cycles) {
        const auto& dependencies = dependenciesOf(session_);
        const auto* notifications = dependencies.find(table);
        if (notifications == nullptr) return 0;  // A migration has just renamed the table.
        const auto keys = keysIn(session_, *notifications, numbers, exclusive_lock);
        if (keys.empty()) return 0;
        discard(session_, *notifications, numbers);
        for (const auto& recursion : dependencies.derivations.recursions()) {
            if (seeks_cycles) refuseCycles(session_, recursion, *notifications->subject, keys, Reach::Ancestors);
        }
        return refreshDependents(session_, *notifications->subject, keys);
    }

    Session& session_;
    bool for_all_;
    std::uint64_t changed_ = 0;
    Pending stuck_;
    std::string fault_;
};

/// Turns every Error into IndexError. The write is already committed, and a Deadlock would make the caller repeat it.
std::uint64_t reporting(std::string_view lead, const std::function<std::uint64_t()>& work) {
    try {
        return work();
    } catch (const Error& error) {
        throw IndexError(fmt::format("{}computed values are not up to date: {}", lead, error.what()));
    }
}

void requireIndexer(Session& session, const std::string& indexer) {
    std::vector<std::string> known;
    for (const auto& table : session.currentSchema().model().tables) {
        known.insert(known.end(), table.indexers.begin(), table.indexers.end());
    }
    if (std::ranges::count(known, indexer) > 0) return;
    throw Error(
        fmt::format("no table has an @indexer named {}{}", excerpt(indexer), formula::suggestion(indexer, known)));
}

/// Splits keys into changed and deleted by whether the row exists now. Inserts, updates and deletes are recorded in
/// three separate tables, so the order of a key's events is not known.
ChangedKeys sortOut(Session& session, const Table& table, const Keys& keys) {
    ChangedKeys batch{table.name};
    if (keys.empty()) return batch;
    batch.changed = selectRows(session.connection(), table.name, keyColumns(table), among(keyColumns(table), keys), "");
    std::unordered_set<std::string> present;
    for (const auto& key : batch.changed) present.insert(identityOf(key));
    std::ranges::copy_if(keys, std::back_inserter(batch.deleted),
                         [&](const Key& key) { return !present.contains(identityOf(key)); });
    return batch;
}

}  // namespace

void indexOwnWrites(Session& session) {
    const auto& backlog = session.backlog();
    if (backlog.recorded.empty() || backlog.deferrals > 0 || session.inTransaction()) return;
    reporting("the write is committed, but ", [&] { return Indexer(session, false).drain(); });
}

std::uint64_t indexTables(Session& session, const std::vector<std::string>& tables) {
    Indexer indexer(session, true);
    return reporting("", [&] {
        session.readOnce([&] {
            const auto is_named = [&](const Hop& hop) { return std::ranges::count(tables, hop.table->name) > 0; };
            for (const auto& recursion : dependenciesOf(session).derivations.recursions()) {
                if (std::ranges::any_of(recursion.hops, is_named)) refuseCycles(session, recursion);
            }
        });
        for (const auto& table : tables) indexer.recomputeAll(table);
        return indexer.drain();
    });
}

std::uint64_t readFeed(Session& session, const std::string& indexer,
                       const std::function<void(const ChangedKeys&)>& handler) {
    if (session.inTransaction()) throw Error("a feed holds only committed changes; end the open transaction first");
    requireIndexer(session, indexer);
    std::uint64_t count = 0;
    for (auto pending = oldest(session, indexer); !pending.empty(); pending = oldest(session, indexer)) {
        for (const auto& entry : pending) {
            ChangedKeys batch;
            session.readOnce([&] {
                const auto* source = dependenciesOf(session).find(entry.first);
                if (source != nullptr)
                    batch = sortOut(session, *source->subject, keysIn(session, *source, entry.second, ""));
            });
            if (batch.changed.empty() && batch.deleted.empty()) continue;
            handler(batch);
            count += batch.changed.size() + batch.deleted.size();
            session.write([&] {
                if (const auto* source = dependenciesOf(session).find(entry.first))
                    discard(session, *source, entry.second);
            });
        }
    }
    return count;
}

}  // namespace remold::sql
