#include <remold/query/pool.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>

#include "query/src/session/session.hpp"

namespace remold {

struct Pool::State {
    State(sql::Address where, PoolOptions given, std::shared_ptr<sql::Session> keeper = nullptr)
        : address(std::move(where)), options(std::move(given)), server_keeper(std::move(keeper)) {
        if (options.size == 0) throw Error("a pool needs a size of at least 1");
        // A longer wait would overflow the clock.
        options.timeout = std::min<std::chrono::milliseconds>(options.timeout, std::chrono::years(100));
    }

    /// Takes one of the pool's places. Returns an idle session, or nullptr if there is none.
    std::unique_ptr<sql::Session> enter() {
        std::unique_lock lock(mutex);
        const auto turn = queue.emplace(queue.end());
        const bool served =
            changed.wait_for(lock, options.timeout, [&] { return turn == queue.begin() && in_use < options.size; });
        queue.erase(turn);
        changed.notify_all();
        if (!served) {
            throw PoolTimeout(fmt::format(
                "all {} connections of the pool stayed in use for {} ms; hold them for less long, or raise its size",
                options.size, options.timeout.count()));
        }
        ++in_use;
        if (idle.empty()) return nullptr;
        auto session = std::move(idle.back());
        idle.pop_back();
        return session;
    }

    void leave(std::unique_ptr<sql::Session> session) {
        if (session) session->observe({});
        const std::scoped_lock lock(mutex);
        if (session) idle.push_back(std::move(session));
        --in_use;
        changed.notify_all();
    }

    sql::Address address;
    PoolOptions options;
    std::shared_ptr<sql::Session> server_keeper;

    std::mutex mutex;
    std::condition_variable changed;
    std::list<std::monostate> queue;
    std::vector<std::unique_ptr<sql::Session>> idle;
    std::size_t in_use = 0;
};

Pool::Pool(std::string_view url, PoolOptions options)
    : state_(std::make_shared<State>(sql::Address::ofDatabase(url), std::move(options))) {}

Pool::Pool(const Database& database, PoolOptions options)
    : state_(std::make_shared<State>(database.session_->address(), std::move(options), database.session_)) {}

Database Pool::acquire() const {
    auto session = state_->enter();
    try {
        // The server closes a connection that has been idle for long, and a failover leaves one read-only.
        if (session) session->reconnectIfLost();
        if (!session) session = std::make_unique<sql::Session>(state_->address);
        session->observe({state_->options.on_statement, state_->options.show_values});
    } catch (...) {
        state_->leave(nullptr);
        throw;
    }
    return Database({session.release(),
                     [state = state_](sql::Session* back) { state->leave(std::unique_ptr<sql::Session>(back)); }});
}

}  // namespace remold
