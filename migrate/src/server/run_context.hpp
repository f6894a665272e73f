#pragma once

#include "migrate/src/server/journal.hpp"
#include "migrate/src/server/lease.hpp"
#include "migrate/src/server/lock_retry.hpp"

namespace remold::migration {

/// The connections that a command works with.
struct RunContext {
    /// Throws Error if `database` is in a transaction, whose locks the migration would wait for in vain.
    RunContext(const Database& database, const MigrateOptions& options);

    /// Keeps other migrations out for as long as `main` lives; waits for one that is running. The lock belongs to the
    /// session that runs the DDL, so after a crash it is free only once the server has finished the last statement.
    void lock();
    /// Who holds that lock, if anyone does.
    std::optional<std::string> lockHolder();

    /// Tries `work`, which uses `main`, until it gets the locks that it needs.
    void retryOnLocks(const std::string& what, const std::function<void()>& work);

    /// The other tables that have a foreign key to one of these. An ALTER waits for their transactions too, and does so
    /// when it has already shut the application out of its own table.
    std::set<std::string> referringTables(const std::set<std::string>& tables);

    /// Whether the server takes the two names for one.
    bool sameTable(const std::string& a, const std::string& b) const;

    sql::Session& session;  ///< The caller's.
    sql::Address address;
    Monitor monitor;
    Connection main;
    Connection records;  ///< For the journal, which is written while `main` is under LOCK TABLES too.
    Journal journal;
    bool clustered;    ///< Whether the server is a node of a Galera cluster.
    bool folds_names;  ///< Whether it runs with lower_case_table_names.
    Watchdog watchdog;
    std::optional<Lease> lease;  ///< Held with the lock, in a cluster.
};

/// "table 'products'"
std::string tableLabel(const std::string& table);

}  // namespace remold::migration
