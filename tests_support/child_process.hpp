#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests_support/temporary_folder.hpp"

namespace remold::testing {

struct ProcessOptions {
    std::string input;
    std::filesystem::path folder;  ///< The working folder; the test's own if empty.
    /// Changes to the test's environment; std::nullopt removes a variable. REMOLD_DB is never inherited.
    std::map<std::string, std::optional<std::string>> environment;
};

struct ProcessResult {
    int exit_code = 0;  ///< 128 and the signal's number for a process that was killed.
    std::string out;
    std::string err;
};

/// A running program, found through PATH. The destructor kills it unless it was waited for.
class ChildProcess {
public:
    explicit ChildProcess(std::vector<std::string> command, const ProcessOptions& options = {});
    ChildProcess(const ChildProcess&) = delete;
    ChildProcess& operator=(const ChildProcess&) = delete;
    ~ChildProcess();

    void signal(int number) const;
    /// What it has written so far.
    std::string out() const { return readFile(files_.path() / "out"); }
    std::string err() const { return readFile(files_.path() / "err"); }
    ProcessResult wait();

private:
    TemporaryFolder files_;
    int pid_ = 0;
};

inline ProcessResult run(std::vector<std::string> command, const ProcessOptions& options = {}) {
    return ChildProcess(std::move(command), options).wait();
}

}  // namespace remold::testing
