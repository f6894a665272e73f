#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "query/src/client/address.hpp"
#include "query/src/local/process.hpp"

namespace remold::sql {

struct ServerStatus {
    int pid = 0;
    std::filesystem::path socket;
    std::string url;  ///< Of the database `remold`. Safe to show, as there is no password.
};

/// A handle on the private server in a folder. Any number of processes may use the server at once; the first sets it up
/// and starts it, and the last stops it. Failures throw Error.
class LocalServer {
public:
    /// `arguments` are passed to the server after Remold's own, if this call is the one that starts it.
    explicit LocalServer(const std::filesystem::path& folder, std::vector<std::string> arguments = {});
    LocalServer(const LocalServer&) = delete;
    LocalServer& operator=(const LocalServer&) = delete;
    ~LocalServer();

    /// Of the database `remold`.
    const Address& address() const { return address_; }
    /// Starts the server again if it has died.
    void revive() const;

    /// Starts the server if need be, and leaves it running until stop().
    static ServerStatus start(const std::filesystem::path& folder, std::vector<std::string> arguments = {});
    /// Shuts the server down cleanly, even if it is in use, and waits for it to exit. Returns whether it was running.
    static bool stop(const std::filesystem::path& folder);
    /// Nothing if it is not running. Neither this nor stop() creates the folder.
    static std::optional<ServerStatus> status(const std::filesystem::path& folder);

private:
    std::filesystem::path folder_;
    std::vector<std::string> arguments_;
    Address address_;
    LockFile users_;
};

}  // namespace remold::sql
