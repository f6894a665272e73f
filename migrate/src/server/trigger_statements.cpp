#include "migrate/src/server/trigger_statements.hpp"

#include <thread>

#include <fmt/format.h>

#include "migrate/src/server/gaps.hpp"
#include "migrate/src/server/table_locks.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;
using sql::quoteText;

constexpr int sendings_to_a_cluster = 5;
constexpr std::chrono::milliseconds time_to_open_a_table{100};
constexpr std::string_view empty_body = "_remold_dropped: BEGIN END";

/// How the server says that it has only half parsed the table's triggers.
bool foundTriggersBroken(const ServerError& error) {
    return error.code() == sql::error_code::syntax_error;
}

std::optional<std::string> bodyOf(Connection& connection, const Statement& ddl) {
    return connection.aside()->value(
        fmt::format("SELECT ACTION_STATEMENT FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() "
                    "AND EVENT_OBJECT_TABLE = {} AND TRIGGER_NAME = {}",
                    quoteText(ddl.table), quoteText(ddl.trigger)));
}

std::string commentOf(Connection& connection, const std::string& table) {
    const auto query = fmt::format(
        "SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
        quoteText(table));
    return connection.aside()->value(query).value_or("");
}

/// One success on each node is enough. Only this node's can be seen.
void sendToEveryNode(const std::function<void()>& send) {
    bool succeeded = false;
    for (int sending = 1; sending <= sendings_to_a_cluster; ++sending) {
        std::this_thread::sleep_for(time_to_open_a_table);
        try {
            send();
            succeeded = true;
        } catch (const ServerError& error) {
            if (!foundTriggersBroken(error) || (sending == sendings_to_a_cluster && !succeeded)) throw;
        }
    }
}

class TriggerChange {
public:
    TriggerChange(RunContext& context, const Statement& ddl) : context_(context), main_(context.main), ddl_(ddl) {}

    void run(bool under_lock) {
        const bool creates = ddl_.kind == Ddl::Kind::CreateTrigger;
        if (!main_.dialect().missesNewTriggers() || (!creates && !bodyOf(main_, ddl_))) return send(under_lock);
        comment_ = commentOf(main_, ddl_.table);
        if (context_.clustered) return creates ? createInCluster() : dropInCluster();
        const auto work = [&] { creates ? createUnderLock() : dropUnderLock(); };
        if (under_lock) return work();
        auto tables = context_.referringTables({ddl_.table});
        tables.insert(ddl_.table);
        withTablesLocked(context_, tables, work);
    }

private:
    void send(bool under_lock) {
        inItsSettings([&] {
            if (!under_lock && !context_.clustered) return executeInGap(context_, ddl_.sql, {ddl_.table});
            main_.execute(ddl_.sql);
        });
    }

    void createUnderLock() {
        try {
            send(true);
        } catch (const ServerError& error) {
            if (!foundTriggersBroken(error)) throw;
            reopenTable();
            send(true);
        }
        reopenTable();
    }

    void dropUnderLock() {
        reopenTable();
        send(true);
    }

    void createInCluster() {
        const auto replace = "CREATE OR REPLACE" + ddl_.sql.substr(ddl_.sql.find(' '));
        sendToEveryNode([&] {
            inItsSettings([&] { main_.execute(replace); });
            reopenTable();
        });
    }

    /// A DROP cannot be repeated. So the trigger is first emptied, and put where it is parsed last: a node that has
    /// parsed only some then keeps the empty trigger, and loses no other.
    void dropInCluster() {
        const auto empty = fmt::format("CREATE OR REPLACE TRIGGER {} AFTER DELETE ON {} FOR EACH ROW {}",
                                       quoteName(ddl_.trigger), quoteName(ddl_.table), empty_body);
        sendToEveryNode([&] { main_.aside()->execute(empty); });
        std::this_thread::sleep_for(time_to_open_a_table);
        send(false);
    }

    /// A trigger keeps the settings of the session that creates it.
    void inItsSettings(const std::function<void()>& create) {
        if (ddl_.settings.empty()) return create();
        const auto sql_mode = *main_.aside()->value("SELECT @@sql_mode");
        const auto restore = [&] {
            main_.aside()->execute(
                fmt::format("SET NAMES utf8mb4 COLLATE {}, sql_mode = {}", sql::text_collation, quoteText(sql_mode)));
        };
        try {
            main_.aside()->execute("SET " + ddl_.settings);
            create();
        } catch (...) {
            if (!main_.unlogged()->isLost()) restore();
            throw;
        }
        restore();
    }

    /// Has the triggers parsed anew, and noticed by prepared statements, which would else fail with error 1146. With a
    /// weaker lock, a cluster's node can wait for ever on a table that an aborted writer has closed late.
    void reopenTable() {
        main_.aside()->execute(
            fmt::format("ALTER TABLE {} COMMENT {}, LOCK=EXCLUSIVE", quoteName(ddl_.table), quoteText(comment_)));
    }

    RunContext& context_;
    Connection& main_;
    const Statement& ddl_;
    std::string comment_;  ///< The table's.
};

}  // namespace

void executeTriggerStatement(RunContext& context, const Statement& ddl, bool under_lock) {
    TriggerChange(context, ddl).run(under_lock);
}

bool isTriggerAtWork(Connection& connection, const Statement& ddl) {
    const auto body = bodyOf(connection, ddl);
    return body && *body != empty_body;
}

}  // namespace remold::migration
