#include "migrate/src/run/snapshots.hpp"

#include <algorithm>
#include <random>

#include <fmt/format.h>

#include "migrate/src/server/archive.hpp"
#include "migrate/src/table/ddl.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;

/// The server refreshes its list of transactions only if nobody has read it for 100 ms.
constexpr auto look_interval = 110ms;
/// Ordinary transactions end by themselves within moments, and are not worth a notice.
constexpr int silent_looks = 15;
const std::string probe = "_remold_probe";
const std::string awaited = "a snapshot that is older than the copies";

/// Sessions, each with the second in which its transaction began.
using Transactions = std::set<std::pair<std::string, std::string>>;

/// Those that can have a lasting snapshot. Nothing if the server has given an outdated list, which shows in its not
/// having this very query.
std::optional<Transactions> listTransactions(Connection& connection) {
    const auto marker = fmt::format("{:08x}", std::random_device()());
    connection.execute("START TRANSACTION WITH CONSISTENT SNAPSHOT");
    std::vector<sql::TextRow> rows;
    try {
        rows = connection.rows(fmt::format(
            "SELECT trx_query LIKE '%{}%', trx_mysql_thread_id, trx_started FROM information_schema.INNODB_TRX "
            "WHERE trx_mysql_thread_id <> 0 AND trx_isolation_level NOT LIKE 'READ %'",
            marker));
    } catch (const ServerError&) {
        if (!connection.unlogged().isLost()) connection.execute("COMMIT");
        throw;
    }
    connection.execute("COMMIT");
    if (std::erase_if(rows, [](const sql::TextRow& row) { return row[0] == "1"; }) == 0) return std::nullopt;
    Transactions transactions;
    for (const auto& row : rows) transactions.emplace(*row[1], row[2].value_or(""));
    return transactions;
}

void awaitListedTransactions(RunContext& context) {
    Wait wait(context.monitor, context.records);
    std::optional<Transactions> older;
    for (int looks = 0;; ++looks, context.monitor.pause(look_interval)) {
        if (const auto now = listTransactions(context.records)) {
            if (!older) older = now;
            std::erase_if(*older, [&](const auto& each) { return !now->contains(each); });
            if (older->empty()) return;
        }
        if (looks < silent_looks) continue;
        wait.blockedAt(awaited,
                       older ? "the transaction of " + describeSession(context.records, older->begin()->first)
                             : "some session; another client keeps information_schema.INNODB_TRX from being refreshed");
    }
}

/// InnoDB purges a deleted row only when no snapshot can see it any more, and counts it in its estimates until then.
/// That shows without any privilege, and on a replica too; but purging can lag, so the list is the better way.
void awaitPurge(RunContext& context, const std::vector<sql::Connection*>& servers) {
    constexpr int deleted_rows = 50;
    auto& records = context.records;
    // As many rows stay, since MariaDB caps an estimate at the size of the table. The last one tells this probe from an
    // earlier one.
    std::string rows;
    for (int i = 0; i < deleted_rows; ++i) rows += fmt::format("{0}(FALSE, {1}), (TRUE, {1})", i == 0 ? "" : ", ", i);
    const auto marker = std::random_device()() / 4 + deleted_rows;
    clearSnapshotProbe(context);
    records.execute(fmt::format("CREATE TABLE {} (gone BOOL, id INT, PRIMARY KEY (gone, id)) ENGINE=InnoDB", probe));
    records.execute(fmt::format("INSERT INTO {} VALUES {}", probe, rows));
    records.execute(fmt::format("DELETE FROM {} WHERE gone = TRUE", probe));
    records.execute(fmt::format("INSERT INTO {} VALUES (FALSE, {})", probe, marker));

    const auto has_purged = [&](sql::Connection& server) {
        // A replica may not have come that far.
        if (!server.attempt("DO (SELECT COUNT(*) FROM " + probe + ")") ||
            server.rows(fmt::format("SELECT 1 FROM {} WHERE id = {}", probe, marker)).empty())
            return false;
        const auto plan =
            server.rows(fmt::format("EXPLAIN FORMAT=TRADITIONAL SELECT id FROM {} WHERE gone = TRUE", probe));
        return std::stoi(plan.at(0).at(server.dialect().explainedRowsColumn()).value_or("0")) < deleted_rows / 5;
    };
    Wait wait(context.monitor, records);
    for (auto* server : servers) {
        for (int looks = 0; !has_purged(*server); ++looks) {
            if (looks > 3 * silent_looks)
                wait.blockedAt(awaited, server == &records.unlogged()
                                            ? "another session; naming it takes the PROCESS privilege"
                                            : "a session on a replica");
            context.monitor.pause(look_interval);
        }
    }
    clearSnapshotProbe(context);
}

}  // namespace

void awaitSnapshots(RunContext& context) {
    std::vector<sql::Connection> replicas;
    for (const auto& url : context.monitor.options().replicas) replicas.emplace_back(sql::Address::parse(url));
    std::vector<sql::Connection*> unlisted;
    unlisted.reserve(replicas.size());
    for (auto& replica : replicas) unlisted.push_back(&replica);
    try {
        awaitListedTransactions(context);
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        unlisted.push_back(&context.records.unlogged());  // The list takes PROCESS.
    }
    if (!unlisted.empty()) awaitPurge(context, unlisted);
}

void clearSnapshotProbe(RunContext& context) {
    if (tableExists(context.records, probe)) context.records.execute(dropTableSql(probe));
}

}  // namespace remold::migration
