#include "migrate/src/run/throttler.hpp"

#include <algorithm>
#include <limits>

#include <fmt/format.h>

#include "migrate/src/server/replication.hpp"
#include "query/src/chunks/pace.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::poll_interval;

}  // namespace

Throttler::Throttler(RunContext& context, std::uint64_t run, std::string step, std::uint64_t rows)
    : context_(context), run_(run), step_(std::move(step)) {
    for (const auto& url : context.monitor.options().replicas) replicas_.push_back({replicaAddress(url)});
    note(rows);
}

void Throttler::note(std::uint64_t rows) {
    const std::scoped_lock lock(noting_);
    if (!replicas_.empty()) unseen_.push_back({rows, Clock::now()});
}

void Throttler::wait(Connection& primary, const std::function<void(const std::string&)>& waiting) {
    context_.monitor.awaitResume();
    if (replicas_.empty() && context_.monitor.maxLoad() == 0) return;
    const std::scoped_lock lock(waiting_);
    if (Clock::now() < next_look_) return;
    for (auto reason = reasonToPause(primary); !reason.empty(); reason = reasonToPause(primary)) {
        waiting(reason);
        context_.monitor.sleep(poll_interval);
        context_.monitor.awaitResume();
    }
    next_look_ = Clock::now() + poll_interval;
}

std::string Throttler::reasonToPause(Connection& primary) {
    auto slowest = std::numeric_limits<std::uint64_t>::max();
    for (auto& replica : replicas_) {
        if (auto reason = lagOf(replica, slowest); !reason.empty()) return reason;
    }
    {
        const std::scoped_lock lock(noting_);
        std::erase_if(unseen_, [&](const Checkpoint& checkpoint) { return checkpoint.rows <= slowest; });
    }
    return loadOf(primary);
}

std::string Throttler::lagOf(Replica& replica, std::uint64_t& slowest) {
    const auto name = "replica " + replica.address.describe();
    std::optional<std::string> rows;
    try {
        if (!replica.connection) replica.connection.emplace(replica.address);
        rows = replica.connection
                   ->rows(fmt::format("SELECT SUM(rows_done) FROM _remold_lanes WHERE run = {} AND step = {}", run_,
                                      sql::quoteText(step_)))
                   .at(0)[0];
    } catch (const ServerError& error) {
        replica.connection.reset();
        return fmt::format("{} cannot be asked: {}", name, error.what());
    }
    if (!rows) return name + " is stopped or behind: it has not reached the start of the conversion";
    const std::uint64_t seen = std::stoull(*rows);
    slowest = std::min(slowest, seen);

    const std::scoped_lock lock(noting_);
    const auto oldest =
        std::ranges::find_if(unseen_, [&](const Checkpoint& checkpoint) { return checkpoint.rows > seen; });
    if (oldest == unseen_.end()) return "";
    const std::chrono::duration<double> lag = Clock::now() - oldest->time;
    return lag <= context_.monitor.maxLag() ? ""
                                            : fmt::format("{} is stopped or behind, by {:.1f} s", name, lag.count());
}

std::string Throttler::loadOf(Connection& primary) const {
    const auto limit = context_.monitor.maxLoad();
    // Our other workers count too, but they finish their chunks and pause within moments.
    return limit == 0 ? "" : sql::overload(primary.aside()->rows(sql::load_query), limit);
}

}  // namespace remold::migration
