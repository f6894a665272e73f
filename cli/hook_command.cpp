#include "cli/hook_command.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <memory>
#include <system_error>
#include <thread>

#include "cli/terminal/output.hpp"

namespace remold::cli {
namespace {

/// Returns 0, or the number of the error.
int spawn(pid_t& child, const std::string& command, int input) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
    // Standard output may have to be one JSON document.
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    // A hook that had the run's sockets would keep its sessions open after its death.
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    sigset_t ignored;
    sigemptyset(&ignored);
    sigaddset(&ignored, SIGPIPE);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &ignored);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);

    std::array<std::string, 3> words = {"sh", "-c", command};
    const std::array<char*, 4> arguments = {words[0].data(), words[1].data(), words[2].data(), nullptr};
    const int error = posix_spawn(&child, "/bin/sh", &files, &attributes, arguments.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

bool failedToStart(int error) {
    printError("cannot run the hook: " + std::generic_category().message(error));
    return false;
}

}  // namespace

bool runHook(const std::string& command, const Status& status, const std::stop_token& stop) {
    // Unlike a pipe, a file takes all of it whether or not the hook reads.
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> input(std::tmpfile(), std::fclose);
    if (!input || std::fputs((status.json() + "\n").c_str(), input.get()) < 0 || std::fflush(input.get()) != 0)
        return failedToStart(errno);
    lseek(fileno(input.get()), 0, SEEK_SET);

    pid_t child = 0;
    if (const int error = spawn(child, command, fileno(input.get())); error != 0) return failedToStart(error);
    int outcome = 0;
    pid_t ended = 0;
    while ((ended = waitpid(child, &outcome, WNOHANG)) == 0) {
        if (stop.stop_requested()) kill(-child, SIGKILL);
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return ended == child && WIFEXITED(outcome) && WEXITSTATUS(outcome) == 0;
}

}  // namespace remold::cli
