#pragma once

#include <chrono>
#include <string>

#include <remold/migrate/migrate.hpp>

namespace remold::cli {

/// "products: 412,000 of about 1,000,000 rows (41%), 251,000 rows/s, 2 s left"
std::string progressText(const Progress& progress);

/// Shows progress on standard error: a bar that redraws itself on a terminal, and otherwise a line now and then.
class ProgressDisplay {
public:
    ProgressDisplay();
    ProgressDisplay(const ProgressDisplay&) = delete;
    ProgressDisplay& operator=(const ProgressDisplay&) = delete;
    ~ProgressDisplay() { clear(); }

    void show(const Progress& progress);
    /// Takes the bar away, to make room for other output.
    void clear();

private:
    bool terminal_;
    bool drawn_ = false;
    std::string waiting_;
    std::chrono::steady_clock::time_point next_;
};

}  // namespace remold::cli
