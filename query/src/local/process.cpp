#include "query/src/local/process.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <system_error>

#include <fmt/format.h>

#include <remold/formula/error.hpp>

namespace remold::sql {
namespace {

constexpr int cannot_run = 127;

[[noreturn]] void failed(std::string_view action, const std::filesystem::path& path) {
    const auto reason = std::generic_category().message(errno);
    throw Error(fmt::format("cannot {} {}: {}", action, path.string(), reason));
}

template <class Call>
auto uninterrupted(const Call& call) {
    auto result = call();
    while (result < 0 && errno == EINTR) result = call();
    return result;
}

struct flock wholeFile() {
    struct flock range {};
    range.l_type = F_WRLCK;
    range.l_whence = SEEK_SET;
    return range;
}

std::vector<char*> argumentsOf(const Launch& launch) {
    std::vector<char*> arguments;
    arguments.reserve(launch.command.size() + 1);
    for (const auto& argument : launch.command) arguments.push_back(const_cast<char*>(argument.c_str()));
    arguments.push_back(nullptr);
    return arguments;
}

/// Runs in a forked child of a program that may have threads, so it makes only async-signal-safe calls.
[[noreturn]] void become(const Launch& launch, char* const* arguments, const char* lock_path) {
    setsid();
    umask(S_IRWXG | S_IRWXO);
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t no_signals;
    sigemptyset(&no_signals);
    sigprocmask(SIG_SETMASK, &no_signals, nullptr);

    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    dup2(open(launch.log.c_str(), O_WRONLY | O_CREAT | O_APPEND, S_IRUSR | S_IWUSR), STDOUT_FILENO);
    dup2(STDOUT_FILENO, STDERR_FILENO);

    int kept = STDERR_FILENO;
    if (lock_path != nullptr) {
        // An fcntl lock, because unlike flock it reveals the holder's pid. It is taken before the inherited descriptors
        // are closed, so the caller's locks last until then, even if the caller is killed now.
        kept = open(lock_path, O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
        auto range = wholeFile();
        if (fcntl(kept, F_SETLK, &range) != 0) _exit(cannot_run);
    }
    for (int descriptor = STDERR_FILENO + 1; descriptor < kept; ++descriptor) close(descriptor);
    closefrom(kept + 1);
    if (chdir(launch.folder.c_str()) == 0) execv(arguments[0], arguments);
    _exit(cannot_run);
}

/// The exit status is unknown, and taken as good, in a program that ignores SIGCHLD.
bool awaitSuccess(pid_t child) {
    int status = 0;
    uninterrupted([&] { return waitpid(child, &status, 0); });
    return status == 0;
}

}  // namespace

LockFile::LockFile(const std::filesystem::path& path)
    : path_(path), descriptor_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR)) {
    if (descriptor_ < 0) failed("open", path);
}

LockFile::~LockFile() {
    close(descriptor_);
}

void LockFile::lock(int operation) {
    if (uninterrupted([&] { return flock(descriptor_, operation); }) != 0) failed("lock", path_);
}

void LockFile::lockShared() {
    lock(LOCK_SH);
}

void LockFile::lockAlone() {
    lock(LOCK_EX);
}

bool LockFile::tryLockAlone() {
    lock(LOCK_UN);
    return flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
}

std::optional<int> LockFile::daemon() const {
    auto range = wholeFile();
    if (fcntl(descriptor_, F_GETLK, &range) != 0) failed("test the lock on", path_);
    return range.l_type == F_UNLCK ? std::nullopt : std::optional(range.l_pid);
}

bool runToEnd(const Launch& launch) {
    const auto arguments = argumentsOf(launch);
    const pid_t child = fork();
    if (child < 0) failed("start", launch.command.front());
    if (child == 0) become(launch, arguments.data(), nullptr);
    return awaitSuccess(child);
}

void startDaemon(const Launch& launch, const std::filesystem::path& lock_path) {
    const auto arguments = argumentsOf(launch);
    // The second fork leaves no zombie behind in the caller.
    const pid_t child = fork();
    if (child == 0) {
        std::array<int, 2> locked{};
        if (pipe(locked.data()) != 0) _exit(cannot_run);
        const pid_t grandchild = fork();
        if (grandchild == 0) become(launch, arguments.data(), lock_path.c_str());
        // The read returns when the daemon closes its inherited descriptors, by which time it holds its lock.
        close(locked[1]);
        char byte = 0;
        uninterrupted([&] { return read(locked[0], &byte, 1); });
        _exit(grandchild < 0 ? cannot_run : 0);
    }
    if (child < 0 || !awaitSuccess(child)) failed("start", launch.command.front());
}

std::vector<std::filesystem::path> findPrograms(std::initializer_list<std::string_view> names) {
    const char* path = std::getenv("PATH");
    std::istringstream folders(
        fmt::format("{}:/usr/sbin:/usr/bin:/usr/libexec:/usr/local/sbin:/usr/local/bin", path != nullptr ? path : ""));
    std::vector<std::filesystem::path> found;
    for (std::string folder; std::getline(folders, folder, ':');) {
        for (const auto name : names) {
            const auto program = std::filesystem::path(folder) / name;
            if (program.is_absolute() && access(program.c_str(), X_OK) == 0) found.push_back(program);
        }
    }
    return found;
}

}  // namespace remold::sql
