#pragma once

#include <chrono>
#include <stdexcept>
#include <thread>

namespace remold::testing {

/// Waits for what another thread or process is sure to bring about. The limit only keeps a failure from hanging.
template <class Condition>
void waitUntil(const Condition& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (!condition()) {
        if (std::chrono::steady_clock::now() > deadline) throw std::runtime_error("the awaited condition never held");
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
}

}  // namespace remold::testing
