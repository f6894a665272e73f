#pragma once

#include <deque>
#include <mutex>

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// Holds a backfill back while the run is paused, a replica lags or the server is busy. Safe to use from any thread.
///
/// A replica's lag is the age of the oldest chunk whose checkpoint it lacks. That holds for a stopped replica and for
/// one further down a chain, needs no privilege but SELECT, and trusts no clock but this one.
class Throttler {
public:
    /// The backfill's key ranges must be in the journal already. `rows` is how many it has done so far.
    Throttler(RunContext& context, std::uint64_t run, std::string step, std::uint64_t rows);

    /// Call after each chunk commits, with the backfill's total rows so far.
    void note(std::uint64_t rows);

    /// Returns once there is no reason to pause. Until then it calls `waiting` now and then, with the reason.
    void wait(Connection& primary, const std::function<void(const std::string&)>& waiting);

private:
    using Clock = std::chrono::steady_clock;

    struct Replica {
        sql::Address address;
        std::optional<sql::Connection> connection;
    };

    struct Checkpoint {
        std::uint64_t rows = 0;
        Clock::time_point time;
    };

    std::string reasonToPause(Connection& primary);
    std::string lagOf(Replica& replica, std::uint64_t& slowest);
    std::string loadOf(Connection& primary) const;

    RunContext& context_;
    std::uint64_t run_;
    std::string step_;
    std::vector<Replica> replicas_;
    std::mutex waiting_;  ///< One worker polls, and the others wait behind it.
    Clock::time_point next_look_;
    std::mutex noting_;
    std::deque<Checkpoint> unseen_;  ///< Checkpoints that at least one replica has yet to apply.
};

}  // namespace remold::migration
