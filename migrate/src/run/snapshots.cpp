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
constexpr int most_outdated_lists = 10;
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
        if (!connection.unlogged()->isLost()) connection.execute("COMMIT");
        throw;
    }
    connection.execute("COMMIT");
    if (std::erase_if(rows, [](const sql::TextRow& row) { return row[0] == "1"; }) == 0) return std::nullopt;
    Transactions transactions;
    for (const auto& row : rows) transactions.emplace(*row[1], row[2].value_or(""));
    return transactions;
}

/// The runs in all of a server's databases take turns, or they would keep each other's lists outdated for ever.
std::optional<Transactions> listInTurn(RunContext& context) {
    auto& records = context.records;
    const std::string lock = "'remold_transactions'";
    while (records.value(fmt::format("SELECT GET_LOCK({}, 1)", lock)) != "1") context.monitor.checkStop();
    const auto release = [&] { records.execute(fmt::format("DO RELEASE_LOCK({})", lock)); };
    std::optional<Transactions> list;
    try {
        for (int looks = 0; !(list = listTransactions(records)) && looks < most_outdated_lists; ++looks)
            std::this_thread::sleep_for(look_interval);
    } catch (...) {
        if (!records.unlogged()->isLost()) release();
        throw;
    }
    release();
    return list;
}

/// False if some other client keeps the server from refreshing its list.
bool awaitListedTransactions(RunContext& context) {
    Wait wait(context.monitor, context.records);
    std::optional<Transactions> older;
    for (int looks = 0;; ++looks, context.monitor.sleep(look_interval)) {
        context.monitor.awaitResume();
        const auto now = listInTurn(context);
        if (!now) return false;
        if (!older) older = now;
        std::erase_if(*older, [&](const auto& each) { return !now->contains(each); });
        if (older->empty()) return true;
        if (looks >= silent_looks)
            wait.blockedAt(awaited, "the transaction of " + describeSession(context.records, older->begin()->first));
    }
}

/// InnoDB purges a deleted row only when no snapshot can see it any more, and counts it in its estimates until then.
/// That shows without any privilege, and on a replica too; but purging can lag, so the list is the better way.
void awaitPurge(RunContext& context, bool on_primary, std::span<sql::Connection> replicas) {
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
    const auto await = [&](const std::function<bool()>& is_purged, const std::string& blocker) {
        for (int looks = 0; !is_purged(); ++looks) {
            if (looks > 3 * silent_looks) wait.blockedAt(awaited, blocker);
            context.monitor.sleep(look_interval);
            context.monitor.awaitResume();
        }
    };
    if (on_primary)
        await([&] { return has_purged(*records.unlogged()); },
              "another session; naming it takes the PROCESS privilege");
    for (auto& replica : replicas) await([&] { return has_purged(replica); }, "a session on a replica");
    clearSnapshotProbe(context);
}

}  // namespace

void awaitSnapshots(RunContext& context) {
    std::vector<sql::Connection> replicas;
    for (const auto& url : context.monitor.options().replicas) replicas.emplace_back(sql::Address::parse(url));
    bool is_listed = false;
    try {
        is_listed = awaitListedTransactions(context);
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        is_listed = false;  // The list takes PROCESS.
    }
    if (!is_listed || !replicas.empty()) awaitPurge(context, !is_listed, replicas);
}

void clearSnapshotProbe(RunContext& context) {
    if (tableExists(context.records, probe)) context.records.execute(dropTableSql(probe));
}

}  // namespace remold::migration
