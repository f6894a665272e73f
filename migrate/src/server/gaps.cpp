#include "migrate/src/server/gaps.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/table/helper_tables.hpp"
#include "query/src/client/error_codes.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto gap_search = 400ms;
constexpr auto gap_interval = 500us;
/// A try that is killed has queued for a millisecond or so, and so is not free of risk.
constexpr int most_killed_tries = 8;
constexpr auto time_between_killed_tries = 20ms;

/// For a server that takes a timeout of zero.
bool tryWithNoTimeout(RunContext& context, const std::string& statement) {
    auto& main = context.main;
    const auto wait = [&](std::int64_t seconds) {
        main.aside()->execute(fmt::format("SET lock_wait_timeout = {}", seconds));
    };
    const auto succeeds = [&] {
        try {
            main.execute(statement);
            return true;
        } catch (const ServerError& error) {
            if (!isLockConflict(error)) throw;
            return false;
        }
    };
    bool done = false;
    try {
        wait(0);
        for (const auto end = Clock::now() + gap_search; !(done = succeeds()) && Clock::now() < end;)
            std::this_thread::sleep_for(gap_interval);
    } catch (...) {
        if (!main.unlogged()->isLost()) wait(context.lock_wait);
        throw;
    }
    wait(context.lock_wait);
    return done;
}

/// The tables that some session holds. None where the account or the server does not show them.
std::vector<sql::TextRow> heldTables(Connection& connection) {
    try {
        return connection.unlogged()->rows(
            "SELECT DISTINCT OBJECT_NAME FROM performance_schema.metadata_locks WHERE OBJECT_TYPE = 'TABLE' "
            "AND OBJECT_SCHEMA = DATABASE()");
    } catch (const ServerError& error) {
        if (error.code() == sql::error_code::query_interrupted || connection.unlogged()->isLost()) throw;
        return {};
    }
}

bool tryWithWatchdog(RunContext& context, const std::string& statement, const std::set<std::string>& tables) {
    std::optional<std::set<std::string>> related;
    const auto is_needed = [&](const sql::TextRow& row) {
        if (!related) related = context.relatedTables(tables);
        // A writer holds the copies that its triggers reach.
        return tables.contains(*row[0]) || related->contains(*row[0]) || helperRole(*row[0]) == HelperRole::Shadow;
    };
    const auto end = Clock::now() + gap_search;
    for (int tries = 0; tries < most_killed_tries && Clock::now() < end;) {
        if (std::ranges::any_of(heldTables(context.main), is_needed)) {
            std::this_thread::sleep_for(gap_interval);
            continue;
        }
        if (!context.watchdog.canKill()) break;
        if (context.watchdog.tryWithoutWaiting(context.main, statement)) return true;
        ++tries;
        std::this_thread::sleep_for(time_between_killed_tries);
    }
    return false;
}

}  // namespace

void executeInGap(RunContext& context, const std::string& statement, const std::set<std::string>& tables) {
    const bool done = context.main.dialect().leastLockWait() == 0 ? tryWithNoTimeout(context, statement)
                                                                  : tryWithWatchdog(context, statement, tables);
    if (!done) context.main.execute(statement);
}

}  // namespace remold::migration
