#pragma once

#include <cstdint>
#include <functional>

#include <remold/query/database.hpp>

// Catches Ctrl-C, SIGTERM and SIGHUP instead of dying at once, so that the running statement is cancelled in the
// server, an open transaction is rolled back and the private server is stopped.
namespace remold::cli {

enum class CtrlC : std::uint8_t {
    Ends,     ///< Like SIGTERM: the first asks the program to end, and a second kills it.
    Cancels,  ///< Cancels the current work only, however often it is pressed.
};

void catchInterrupts(CtrlC meaning);

bool isInterrupted();
/// Whether the program should end, and not just drop the work at hand.
bool isAskedToEnd();
/// As if Ctrl-C had been pressed.
void interrupt();
/// Forgets a Ctrl-C that only cancels.
void clearInterrupt();

/// Waits until standard input can be read. False if an interrupt comes first.
bool waitForInput();

/// Runs `work`, and on an interrupt cancels its statements. Whatever it throws then becomes Error("cancelled").
void runCancellably(const Database& database, const std::function<void()>& work);

}  // namespace remold::cli
