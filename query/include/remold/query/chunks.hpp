#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include <remold/formula/value.hpp>

namespace remold {

/// A row's place in an order: its values for each sort, and for the table's key if rows can tie. Empty for the start.
using Cursor = std::vector<Value>;

struct ChunkProgress {
    std::uint64_t rows = 0;  ///< Those that have matched in this call, all committed.
    Cursor position;         ///< The key up to which the table is done.
    std::string waiting;     ///< Why the write is paused; empty if it is not.
    bool done = false;
};

struct ChunkOptions {
    /// Chunks are sized to take this long, which is then about the longest that another write waits for one.
    std::chrono::milliseconds chunk_time{20};
    /// Between two chunks, as for replicas to keep up.
    std::chrono::milliseconds pause{0};
    /// Pause while more threads than this are running on the server. 0 for no limit.
    unsigned max_load = 0;
    /// Called after each chunk, and while it is paused. It can use the Database.
    std::function<void(const ChunkProgress&)> progress;
    std::stop_token stop;
    /// Where to go on: the position at which an earlier call stopped.
    Cursor after;
};

/// A write in chunks was asked to stop, or has met an error, which std::rethrow_if_nested gives. The chunks up to
/// progress() stand. After ConnectionLost the next one may, too.
class ChunksStopped : public Error {
public:
    ChunksStopped(const std::string& message, ChunkProgress progress)
        : Error(message), progress_(std::make_shared<const ChunkProgress>(std::move(progress))) {}

    const ChunkProgress& progress() const noexcept { return *progress_; }

private:
    std::shared_ptr<const ChunkProgress> progress_;
};

}  // namespace remold
