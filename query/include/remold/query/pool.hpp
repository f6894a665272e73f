#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <string_view>

#include <remold/query/database.hpp>

namespace remold {

struct PoolOptions {
    /// The most connections. Each is opened when it is first needed.
    std::size_t size = 8;
    /// How long acquire waits for one to come back.
    std::chrono::milliseconds timeout{5000};
    /// As Database::onStatement, for every connection. It is called from many threads at once.
    StatementObserver on_statement;
    ShowValues show_values = ShowValues::No;
};

/// Every connection of a Pool stayed in use for its whole time-out.
class PoolTimeout : public Error {
public:
    using Error::Error;
};

/// Connections for the threads of a server. Safe to use from any of them. A copy is the same pool.
class Pool {
public:
    /// `url` is as for Database::open.
    explicit Pool(std::string_view url, PoolOptions options = {});
    /// Connects to where `database` is, and keeps that running if it is a private server.
    explicit Pool(const Database& database, PoolOptions options = {});

    /// A Database for this thread. Its connection goes back when it is gone, with all of its queries and transactions.
    /// Those who wait are served in turn. Throws PoolTimeout, or ServerError if it cannot connect.
    [[nodiscard]] Database acquire() const;

private:
    struct State;
    std::shared_ptr<State> state_;
};

}  // namespace remold
