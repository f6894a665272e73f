#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <string>

#include "query/src/client/connection.hpp"

// How work on a whole table is spread out, by a migration and by Query::inChunks alike.
namespace remold::sql {

/// How long a chunk that locks its rows should take, and so the longest that a write waits for one.
inline constexpr std::chrono::milliseconds short_chunk_time{20};

/// How often a paused run looks whether it can go on.
inline constexpr std::chrono::milliseconds poll_interval{100};

/// The number of rows for the next chunk, such that each takes about the same time.
class ChunkSize {
public:
    static constexpr std::uint64_t fewest = 2;

    /// In a cluster a chunk is applied by every node, and aborts the transactions there that touch its rows.
    ChunkSize(std::chrono::duration<double> time, bool clustered, std::uint64_t first = 500)
        : time_(time), most_(clustered ? 500 : 100'000), rows_(first) {}

    std::uint64_t rows() const { return rows_; }

    /// What the smallest chunk takes, as for a long list or a slow commit, every chunk takes. The rows get as long
    /// again.
    void took(std::chrono::duration<double> time) {
        if (rows_ <= fewest || time < overhead_) overhead_ = time;
        const double wanted =
            std::ceil(static_cast<double>(rows_) * std::min(std::max(time_, 2 * overhead_) / time, 2.0));
        rows_ = std::clamp(static_cast<std::uint64_t>(wanted), fewest, most_);
    }

    /// After a conflict over a lock. False if the chunk was of one row already.
    bool halve() {
        if (rows_ == 1) return false;
        rows_ /= 2;
        return true;
    }

private:
    std::chrono::duration<double> time_;
    std::chrono::duration<double> overhead_{};
    std::uint64_t most_;
    std::uint64_t rows_;
};

/// Asks for the number of running threads.
inline constexpr const char* load_query = "SHOW GLOBAL STATUS LIKE 'Threads_running'";

/// Why to pause, given the result of load_query; empty if the server has at most `limit` threads running beside that
/// one.
std::string overload(const std::vector<TextRow>& load, unsigned limit);

}  // namespace remold::sql
