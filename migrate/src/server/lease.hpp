#pragma once

#include <mutex>
#include <thread>

#include "migrate/src/server/connection.hpp"

// In a Galera cluster, GET_LOCK and LOCK TABLES hold on one node only, and all nodes stop writing during any DDL.
namespace remold::migration {

/// The migration lock of a cluster: a row that its holder keeps renewing. Of two nodes that write it at once, only one
/// commits. It is given up on destruction, and taken over once it has not been renewed for some seconds.
class Lease {
public:
    /// Waits until it has the lease, and calls `waiting` with the holder meanwhile.
    Lease(const sql::Address& address, Monitor& monitor, const std::function<void(const std::string&)>& waiting);
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease();

    /// Throws Error if another process has taken it over. Otherwise it is safe for the next few seconds.
    void renew();

private:
    bool write(const std::string& holder, const std::string& condition);

    Connection connection_;
    std::string holder_;
    std::mutex mutex_;
    std::jthread heart_;
};

}  // namespace remold::migration
