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

class TriggerCreation {
public:
    TriggerCreation(RunContext& context, const Statement& ddl) : context_(context), main_(context.main), ddl_(ddl) {
        const auto live = main_.aside()
                              ->rows(fmt::format("SELECT @@sql_mode, TABLE_COMMENT FROM information_schema.TABLES "
                                                 "WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
                                                 quoteText(ddl.table)))
                              .at(0);
        sql_mode_ = *live[0];
        comment_ = live[1].value_or("");
    }

    void run() {
        if (context_.clustered) {
            const auto replace = "CREATE OR REPLACE" + ddl_.sql.substr(ddl_.sql.find(' '));
            sendToEveryNode([&] {
                inItsSettings([&] { main_.execute(replace); });
                reopenTable();
            });
        } else if (main_.dialect().missesNewTriggers()) {
            auto tables = context_.referringTables({ddl_.table});
            tables.insert(ddl_.table);
            withTablesLocked(context_, tables, [&] { createUnderLock(); });
        } else {
            inItsSettings([&] { executeInGap(context_, ddl_.sql, {ddl_.table}); });
        }
    }

private:
    void createUnderLock() {
        const auto create = [&] { inItsSettings([&] { main_.execute(ddl_.sql); }); };
        try {
            create();
        } catch (const ServerError& error) {
            // A KILL that has met the parsing of the table's triggers leaves them broken, until it is opened anew.
            if (!foundTriggersBroken(error)) throw;
            reopenTable();
            create();
        }
        reopenTable();
    }

    /// A trigger keeps the settings of the session that creates it.
    void inItsSettings(const std::function<void()>& create) {
        if (ddl_.settings.empty()) return create();
        const auto restore = [&] {
            main_.aside()->execute(
                fmt::format("SET NAMES utf8mb4 COLLATE {}, sql_mode = {}", sql::text_collation, quoteText(sql_mode_)));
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

    /// A prepared statement that misses a new trigger fails with error 1146 on the trigger's tables every time. The
    /// server does notice an ALTER, even one that changes nothing. With a weaker lock, a cluster's node can wait for
    /// ever on a table that an aborted writer has closed late.
    void reopenTable() {
        main_.aside()->execute(
            fmt::format("ALTER TABLE {} COMMENT {}, LOCK=EXCLUSIVE", quoteName(ddl_.table), quoteText(comment_)));
    }

    RunContext& context_;
    Connection& main_;
    const Statement& ddl_;
    std::string sql_mode_;
    std::string comment_;
};

/// A DROP cannot be repeated, so the trigger is emptied first. A node that misses the DROP keeps one that does nothing.
void dropInCluster(Connection& main, const Statement& ddl) {
    if (bodyOf(main, ddl)) {
        sendToEveryNode([&] {
            main.aside()->execute(fmt::format("CREATE OR REPLACE TRIGGER {} BEFORE DELETE ON {} FOR EACH ROW {}",
                                              quoteName(ddl.trigger), quoteName(ddl.table), empty_body));
        });
        std::this_thread::sleep_for(time_to_open_a_table);
    }
    main.execute(ddl.sql);
}

}  // namespace

void executeTriggerStatement(RunContext& context, const Statement& ddl, bool under_lock) {
    if (ddl.kind == Ddl::Kind::CreateTrigger) {
        TriggerCreation(context, ddl).run();
    } else if (context.clustered) {
        dropInCluster(context.main, ddl);
    } else if (under_lock) {
        context.main.execute(ddl.sql);
    } else {
        executeInGap(context, ddl.sql, {ddl.table});
    }
}

bool isTriggerAtWork(Connection& connection, const Statement& ddl) {
    const auto body = bodyOf(connection, ddl);
    return body && *body != empty_body;
}

}  // namespace remold::migration
