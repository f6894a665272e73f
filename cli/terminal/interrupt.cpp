#include "cli/terminal/interrupt.hpp"

#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <future>

#include <fmt/format.h>

#include "cli/terminal/output.hpp"
#include "query/src/session/session.hpp"

namespace remold::cli {
namespace {

constexpr auto signals = {SIGINT, SIGTERM, SIGHUP};
constexpr std::chrono::milliseconds watch_interval{50};

std::atomic<bool> cancel_requested = false;
std::atomic<bool> end_requested = false;

/// The session's own connection is blocked on its statement, so KILL QUERY goes over a second one.
void cancelOnInterrupt(const sql::Address& address, const sql::SessionId& session, const std::future<void>& finished) {
    try {
        std::optional<sql::Connection> side;
        // Again and again, as a KILL that arrives between two statements does nothing.
        while (finished.wait_for(watch_interval) == std::future_status::timeout) {
            if (!isInterrupted()) continue;
            if (!side) side.emplace(address);
            if (!side->killQuery(session))
                throw Error("a second connection does not lead to the same server, as behind a proxy");
        }
    } catch (const Error& error) {
        printError(fmt::format("cannot cancel the statement: {}", error.what()));
    }
}

}  // namespace

void catchInterrupts(CtrlC meaning) {
    for (const int number : signals) {
        struct sigaction action {};
        sigaction(number, nullptr, &action);
        if (action.sa_handler == SIG_IGN) continue;  // As under nohup.
        if (number == SIGINT && meaning == CtrlC::Cancels) {
            action.sa_handler = [](int /*number*/) { cancel_requested = true; };
            action.sa_flags = SA_RESTART;
        } else {
            action.sa_handler = [](int /*number*/) { end_requested = true; };
            // A second signal kills the process, except for SIGHUP, which a closing terminal sends twice.
            action.sa_flags = number == SIGHUP ? SA_RESTART : static_cast<int>(SA_RESTART | SA_RESETHAND);
        }
        sigaction(number, &action, nullptr);
    }
}

bool isInterrupted() {
    return cancel_requested || end_requested;
}

bool isAskedToEnd() {
    return end_requested;
}

void interrupt() {
    cancel_requested = true;
}

void clearInterrupt() {
    cancel_requested = false;
}

bool waitForInput() {
    // Signals are unblocked only inside ppoll, so none can be missed between testing the flag and waiting.
    sigset_t blocked;
    sigset_t before;
    sigemptyset(&blocked);
    for (const int number : signals) sigaddset(&blocked, number);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
    while (!isInterrupted() && ppoll(&input, 1, nullptr, &before) < 0 && errno == EINTR) continue;
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    return !isInterrupted();
}

void runCancellably(const Database& database, const std::function<void()>& work) {
    if (isInterrupted()) throw Error("cancelled");
    auto& session = sql::Session::of(database);
    // Declared in this order so that, on any way out, the promise is broken first and the watcher is then waited for.
    std::future<void> watcher;
    std::promise<void> finished;
    watcher = std::async(std::launch::async, cancelOnInterrupt, session.address(), session.connection().identify(),
                         finished.get_future());
    try {
        work();
    } catch (const ConnectionLost&) {
        throw;  // A commit may have happened, and "cancelled" would imply that it did not.
    } catch (const IndexError&) {
        throw;  // The write is committed, and must not be repeated.
    } catch (const Error&) {
        if (isInterrupted()) throw Error("cancelled");
        throw;
    }
}

}  // namespace remold::cli
