#include "migrate/src/server/privileges.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
namespace code = sql::error_code;

/// The server looks at the account before it looks for the table, which does not exist. No list of grants is as exact,
/// with roles, partial revokes and each release's own privileges for this.
unsigned refusalOfTrigger(Connection& connection) {
    try {
        connection.execute("CREATE TRIGGER _remold_absent BEFORE INSERT ON _remold_absent FOR EACH ROW DO 0");
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError& error) {
        return error.code();
    }
    return 0;
}

std::optional<std::string> triggerNote(RunContext& context, const Plan& plan) {
    if (context.clustered || plan.cut_over.replacements.empty()) return std::nullopt;
    const auto refusal = refusalOfTrigger(context.records);
    const bool lacks_grant = refusal == code::table_access_denied;
    if (!plan.uses_triggers) {
        if (!lacks_grant || context.records.dialect().showsTriggersToWriters()) return std::nullopt;
        return "without the TRIGGER privilege this account cannot see whether a table has triggers; "
               "the copy that replaces one would lack them";
    }
    if (!lacks_grant && refusal != code::binlog_needs_super) return std::nullopt;
    const bool needs_trust = context.records.value("SELECT @@log_bin AND NOT @@log_bin_trust_function_creators") == "1";
    return fmt::format(
        "this account may not create the triggers that converting beside writers takes, so `remold migrate` would "
        "refuse. {} for {}{}{}, or stop the application's writes and use --offline",
        needs_trust ? "The binary log is on: ask" : "Ask", lacks_grant ? "the TRIGGER privilege" : "",
        lacks_grant && needs_trust ? " and " : "", needs_trust ? "log_bin_trust_function_creators = 1" : "");
}

bool locksOtherEngineWithGtids(Connection& connection, const Plan& plan) {
    const auto mode = connection.rows("SHOW VARIABLES LIKE 'enforce_gtid_consistency'");
    if (mode.empty() || mode[0][1] != "ON") return false;
    const auto others = connection.rows(
        "SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND ENGINE <> 'InnoDB'");
    return std::ranges::any_of(others, [&](const sql::TextRow& row) { return plan.cut_over.locks.contains(*row[0]); });
}

}  // namespace

std::vector<std::string> privilegeNotes(RunContext& context, const Plan& plan, const Request& request) {
    auto& records = context.records;
    std::vector<std::string> notes;
    if (auto note = triggerNote(context, plan)) notes.push_back(std::move(*note));
    if (plan.cut_over.replacements.empty()) return notes;

    const auto account = *records.value("SELECT CURRENT_USER()");
    const auto at = account.rfind('@');
    if (records.value("SELECT 1 FROM information_schema.USER_PRIVILEGES WHERE PRIVILEGE_TYPE = 'SUPER' AND GRANTEE = " +
                      sql::quoteText(fmt::format("'{}'@'{}'", account.substr(0, at), account.substr(at + 1)))))
        return notes;
    for (const auto& [table, details] : request.facts.tables) {
        for (const auto& trigger : details.triggers) {
            if (trigger.definer == account) continue;
            notes.push_back(
                fmt::format("this run also needs the privilege {}, to give the trigger {} its definer {} again",
                            records.dialect().definerPrivilege(), excerpt(trigger.name), excerpt(trigger.definer)));
        }
    }
    for (const auto& [database, table] : plan.cut_over.foreign_locks) {
        notes.push_back(
            fmt::format("this run also needs the privileges SELECT, ALTER and LOCK TABLES in the database {}, whose "
                        "table {} refers to a copied one",
                        excerpt(database), excerpt(table)));
    }
    if (locksOtherEngineWithGtids(records, plan))
        notes.emplace_back(
            "this run also needs the privilege SESSION_VARIABLES_ADMIN, to lock a table that is not InnoDB while GTIDs "
            "are on");
    return notes;
}

}  // namespace remold::migration
