#pragma once

#include "migrate/src/control/lease.hpp"
#include "migrate/src/control/steering.hpp"
#include "migrate/src/control/watchdog.hpp"
#include "migrate/src/server/journal.hpp"

namespace remold::migration {

/// The connections that a command works with.
struct RunContext {
    /// Throws Error if `database` is in a transaction, whose locks the migration would wait for in vain.
    RunContext(const Database& database, const MigrateOptions& options);

    /// Readies a connection to copy rows. Under READ COMMITTED, INSERT ... SELECT locks none of the rows that it reads.
    void setUp(Connection& connection) const;

    /// Takes the migration lock, waiting for any running migration, and holds it for as long as `main` lives. The lock
    /// belongs to the session that runs the DDL, so after a crash it is free only once the server has finished the last
    /// statement.
    void lock();
    /// The session that holds the migration lock, if any.
    std::optional<std::string> lockHolder();

    /// Throws Error if the server is read-only.
    void requireWritable();
    /// From now on an operator can see and steer what this command does. See Steering for `continues`.
    void beSteered(bool continues);

    /// Tries `attempt` until it does not throw Busy. Each time its statements may wait in line for longer, and there
    /// is a longer pause in which the application catches up.
    void retryWhileBusy(const std::function<void()>& attempt);
    /// The same for `work` that uses `main`, and that can be cut off for a pause and begun again.
    void retryOnLocks(const std::string& what, const std::function<void()>& work);

    /// The other tables that have a foreign key to one of these. An ALTER waits for their transactions too, at a point
    /// where it already blocks the application's access to the altered table.
    std::set<std::string> referringTables(const std::set<std::string>& tables);

    /// The same with the tables that these refer to.
    std::set<std::string> relatedTables(const std::set<std::string>& tables);

    /// Whether the two names mean the same table to this server.
    bool sameTable(const std::string& a, const std::string& b) const;

    sql::Session& session;  ///< The caller's session.
    sql::Address address;
    Monitor monitor;
    Connection main;
    Connection records;  ///< For the journal, which must be writable even while `main` is under LOCK TABLES.
    Journal journal;
    bool clustered;        ///< Whether the server is a node of a Galera cluster.
    bool folds_names;      ///< Whether the server runs with lower_case_table_names.
    bool logs_statements;  ///< Whether the binary log is in STATEMENT format, which rules out READ COMMITTED.
    Watchdog watchdog;
    std::optional<Lease> lease;  ///< In a cluster, held together with the migration lock.
    std::optional<Steering> steering;
    /// The server's own limit for a wait of `main` in line, in seconds.
    std::int64_t lock_wait = 1;
};

/// "table 'products'"
std::string tableLabel(const std::string& table);

}  // namespace remold::migration
