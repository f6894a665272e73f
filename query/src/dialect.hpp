#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace remold::sql {

/// Everything that differs between MySQL and MariaDB. No other code asks which of them it talks to.
class Dialect {
public:
    enum class Server : std::uint8_t { MariaDb, MySql };

    explicit Dialect(Server server = Server::MariaDb) : mariadb_(server == Server::MariaDb) {}

    /// How a replacement text names a group of its regular expression.
    std::string regexGroup(int number) const { return (mariadb_ ? "\\" : "$") + std::to_string(number); }

    /// MariaDB keeps a document as text, and its JSON_EXTRACT misses a key that is spelled with escapes.
    bool keepsJsonSpelling() const { return mariadb_; }

    /// The error with which the server ends a session: MariaDB's for KILL, MySQL's for being idle too long.
    unsigned sessionEndedError() const { return mariadb_ ? 1927 : 4031; }
    /// The error for a row that fails a CHECK constraint.
    unsigned checkFailedError() const { return mariadb_ ? 4025 : 3819; }

    /// Whether the error means that an ALTER cannot have the ALGORITHM or LOCK that it asks for.
    bool refusesAlgorithm(unsigned code) const { return code == 1845 || code == 1846 || (!mariadb_ && code == 4092); }

    /// MariaDB changes a column's CHECK without reading the rows, but copies the table for one of the table's.
    /// MySQL has only the latter kind.
    bool checksBelongToColumns() const { return mariadb_; }
    /// MySQL changes columns instantly only in an ALTER that touches no index.
    bool altersColumnsAlone() const { return !mariadb_; }
    /// MySQL copies the table to add a TEXT or JSON column that has a default.
    bool addsTextDefaultsInstantly() const { return mariadb_; }
    /// Asks that an ALTER read no rows.
    std::string_view quickAlter() const { return mariadb_ ? "ALGORITHM=NOCOPY" : "ALGORITHM=INSTANT"; }
    /// The least innodb_lock_wait_timeout.
    int leastLockWait() const { return mariadb_ ? 0 : 1; }
    /// Assignments for SET: no limit on a statement's time, and no stale figures in information_schema.
    std::string freshStatisticsNoTimeLimit() const {
        return mariadb_ ? "max_statement_time = 0" : "max_execution_time = 0, information_schema_stats_expiry = 0";
    }

    /// Every foreign key on the server, whatever the account may see of its tables. Reading it takes PROCESS.
    std::string_view allForeignKeys() const {
        return mariadb_ ? "information_schema.INNODB_SYS_FOREIGN" : "information_schema.INNODB_FOREIGN";
    }
    std::string_view statusTable() const {
        return mariadb_ ? "information_schema.GLOBAL_STATUS" : "performance_schema.global_status";
    }
    /// MariaDB gives COLUMN_DEFAULT as SQL; MySQL gives the value, and marks expressions in EXTRA.
    bool reportsDefaultsAsSql() const { return mariadb_; }
    /// The table, name and condition of each CHECK in the current database.
    std::string checksQuery() const {
        return mariadb_ ? "SELECT TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS "
                          "WHERE CONSTRAINT_SCHEMA = DATABASE()"
                        : "SELECT TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS "
                          "JOIN information_schema.TABLE_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME) "
                          "WHERE CONSTRAINT_SCHEMA = DATABASE() AND CONSTRAINT_TYPE = 'CHECK'";
    }

private:
    bool mariadb_;
};

}  // namespace remold::sql
