#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

// The operating system's part in running a local server.
namespace remold::sql {

/// An open file, created if need be, that can be locked with flock. The lock ends with the object or its process.
class LockFile {
public:
    explicit LockFile(const std::filesystem::path& path);
    LockFile(const LockFile&) = delete;
    LockFile& operator=(const LockFile&) = delete;
    ~LockFile();

    void lockShared();
    void lockAlone();
    /// Tries for an exclusive lock without waiting. Any shared lock is released, even on failure.
    bool tryLockAlone();

    /// The process that startDaemon() tied to this file, if it is alive. 0 for one in another pid namespace.
    std::optional<int> daemon() const;

private:
    void lock(int operation);

    std::filesystem::path path_;
    int descriptor_;
};

/// A program to run in a session of its own, with none of the caller's descriptors or signal settings.
struct Launch {
    std::vector<std::string> command;  ///< The program's path, then its arguments.
    std::filesystem::path folder;      ///< Its working folder.
    std::filesystem::path log;         ///< Its output is appended here.
};

/// Whether it exited with 0.
bool runToEnd(const Launch& launch);

/// Starts a process that outlives the caller, and that locks `lock_path` for exactly as long as it lives.
/// Unlike a pid file, the lock cannot go stale or come to name another process.
void startDaemon(const Launch& launch, const std::filesystem::path& lock_path);

/// Finds programs with these names in PATH, and then in folders such as /usr/sbin, where servers are installed but
/// which an ordinary user's PATH leaves out.
std::vector<std::filesystem::path> findPrograms(std::initializer_list<std::string_view> names);

}  // namespace remold::sql
