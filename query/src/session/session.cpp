#include "query/src/session/session.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <thread>

#include <fmt/format.h>

#include "query/src/client/error_codes.hpp"

namespace remold::sql {
namespace {

constexpr int deadlock_attempts = 10;

/// In the order of Isolation.
constexpr std::array isolation_levels = {"", "READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"};

std::string savepoint(std::size_t depth) {
    return fmt::format("SAVEPOINT remold_{}", depth);
}

/// Keeps the type and the code, so that a handler that retries the transaction still recognises the error.
[[noreturn]] void refuseAborted(const std::exception_ptr& cause) {
    const auto message = [](const Error& error) {
        return fmt::format("the transaction is undone and must be begun again, after: {}", error.what());
    };
    try {
        std::rethrow_exception(cause);
    } catch (const Deadlock& error) {
        throw Deadlock(message(error), error.code());
    } catch (const ConnectionLost& error) {
        throw ConnectionLost(message(error), error.code());
    } catch (const ServerError& error) {
        throw ServerError(message(error), error.code());
    }
}

}  // namespace

Session::Session(Address address, std::unique_ptr<LocalServer> server)
    : server_(std::move(server)), address_(std::move(address)), connection_(address_) {}

Connection& Session::connection() {
    if (aborted_by_) refuseAborted(aborted_by_);
    if ((connection_.isLost() || abandoned_) && !inTransaction() && !connection_.isBusy()) {
        if (server_) server_->revive();
        connection_ = Connection(address_);
        connection_.observe(observer_);
        abandoned_ = false;
    }
    return connection_;
}

void Session::reconnectIfLost() {
    try {
        connection().execute("DO 0");
    } catch (const ConnectionLost&) {
        connection();
    }
}

/// Runs `work`, and records whether an error in it ended the transaction. Unnoticed, later statements would autocommit.
void Session::watched(const std::function<void()>& work) {
    try {
        work();
    } catch (const ServerError&) {
        if (inTransaction() && !aborted_by_ && !connection_.isBusy()) {
            aborted_by_ = std::current_exception();
            if (!connection_.isLost() && connection_.hasTransaction()) aborted_by_ = nullptr;
        }
        throw;
    }
}

void Session::observe(Observer observer) {
    observer_ = std::move(observer);
    connection_.observe(observer_);
}

std::uint64_t Session::begin(Isolation isolation) {
    if (isolation != Isolation::Default) {
        if (inTransaction()) throw Error("a nested transaction has the isolation of the outermost one; give it there");
        connection().execute(fmt::format("SET TRANSACTION ISOLATION LEVEL {}",
                                         isolation_levels.at(static_cast<std::size_t>(isolation))));
    }
    watched([&] { connection().execute(inTransaction() ? savepoint(transactions_.size()) : "START TRANSACTION"); });
    transactions_.push_back(++last_transaction_);
    return last_transaction_;
}

void Session::commit(std::uint64_t id) {
    if (std::ranges::count(transactions_, id) == 0) throw Error("cannot commit: the transaction has already ended");
    if (id != transactions_.back()) throw Error("cannot commit: a nested transaction is still open; end that first");
    const auto depth = transactions_.size() - 1;
    watched([&] { connection().execute(depth == 0 ? "COMMIT" : "RELEASE " + savepoint(depth)); });
    transactions_.pop_back();
    if (depth == 0) version_locked_ = false;
}

void Session::rollback(std::uint64_t id) {
    const auto depth = static_cast<std::size_t>(std::ranges::find(transactions_, id) - transactions_.begin());
    if (depth == transactions_.size()) return;
    transactions_.resize(depth);
    version_locked_ = false;  // Going back to a savepoint can release locks too.
    try {
        if (depth == 0) {
            aborted_by_ = nullptr;
            connection_.execute("ROLLBACK");
        } else if (!aborted_by_) {
            connection_.execute("ROLLBACK TO " + savepoint(depth));
        }
    } catch (const Error&) {
        // What could not be undone must never be committed.
        if (depth == 0) {
            abandoned_ = true;
        } else {
            aborted_by_ = std::current_exception();
        }
    }
}

void Session::atomically(const std::function<void()>& work) {
    const auto id = begin();
    try {
        watched(work);
        commit(id);
    } catch (...) {
        rollback(id);
        throw;
    }
}

void Session::reloadSchema() {
    watched([&] { stored_ = readStoredSchema(connection(), stateRead()); });
    compiled_.clear();
    dependencies_.reset();
    lease_end_ = {};
}

/// Returns whether the schema had changed.
bool Session::refresh() {
    if (version_locked_) return false;
    const auto started = Clock::now();
    const auto now = readStoredVersion(connection(), stateRead());
    const bool moved = now.version != stored_.version || now.swapping != stored_.swapping;
    if (moved) reloadSchema();
    // Before the first migration there may be no row to lock.
    version_locked_ = inTransaction() && now.version != 0;
    lease_end_ = stored_.swapping ? Clock::time_point() : started + schema_lease;
    return moved;
}

const Schema& Session::currentSchema() {
    watched([&] { refresh(); });
    return stored_.schema;
}

void Session::requireSettledLayout() const {
    if (!stored_.swapping) return;
    throw Error(
        "a migration was cut off while it was swapping the tables' layout; run `remold migrate` again to finish it");
}

/// In a Galera cluster locks do not reach other nodes, so a cut-over only sets `swapping`, and this polls until the
/// flag clears. Never inside a transaction, whose lock on the state row would keep the cut-over from finishing.
void Session::awaitSwap() {
    constexpr std::chrono::seconds longest_swap{10};
    if (!stored_.swapping || inTransaction() || !isClusterNode(connection())) return;
    for (const auto end = Clock::now() + longest_swap; stored_.swapping && Clock::now() < end; refresh()) {
        std::this_thread::sleep_for(schema_lease);
    }
}

void Session::read(const std::function<void()>& work) {
    if (inTransaction()) return readOnce(work);
    if (stored_.version == 0 || stored_.swapping) refresh();
    for (;;) {
        awaitSwap();
        requireSettledLayout();
        try {
            work();
        } catch (const ConnectionLost&) {
            throw;
        } catch (const Error&) {
            if (connection_.isBusy() || !refresh()) throw;
            continue;
        }
        if (Clock::now() < lease_end_ || !refresh()) return;
    }
}

void Session::readOnce(const std::function<void()>& work) {
    if (!inTransaction()) return atomically([&] { readOnce(work); });
    watched([&] {
        refresh();
        requireSettledLayout();
        work();
    });
}

void Session::retryDeadlocks(const std::function<void()>& work) const {
    for (int attempt = 1;; ++attempt) {
        try {
            return work();
        } catch (const Deadlock&) {
            if (inTransaction() || attempt == deadlock_attempts) throw;
            // By chance, so that the same two do not meet again.
            thread_local std::minstd_rand random(std::random_device{}());
            std::this_thread::sleep_for(std::chrono::microseconds(random() % (1000U << attempt)));
        }
    }
}

void Session::refuseHiddenDeadlock() {
    if (connection_.dialect().hidesDeadlocksInCascades() && !connection_.hasTransaction())
        throw Deadlock("a deadlock within a cascade has undone the transaction", error_code::deadlock);
}

void Session::write(const std::function<void()>& work) {
    retryDeadlocks([&] {
        for (;;) {
            try {
                return readOnce([&] {
                    work();
                    refuseHiddenDeadlock();
                });
            } catch (const Error&) {
                if (!stored_.swapping) throw;
                awaitSwap();
                if (stored_.swapping) throw;
            }
        }
    });
}

void Session::runForeign(const std::function<void()>& statement) {
    constexpr std::string_view advice = "use Database::transaction, and run DDL outside one";
    if (!inTransaction()) {
        statement();
        if (!connection_.hadTransaction()) return;
        connection_.execute("ROLLBACK");
        throw Error(fmt::format("the statement began a transaction, which is rolled back; {}", advice));
    }
    readOnce([&] {
        statement();
        if (connection_.hadTransaction()) return refuseHiddenDeadlock();
        // Unnoticed, the statements after it would each commit alone.
        aborted_by_ = std::make_exception_ptr(
            Error(fmt::format("a statement has committed or undone the open transaction; {}", advice)));
        std::rethrow_exception(aborted_by_);
    });
}

}  // namespace remold::sql
