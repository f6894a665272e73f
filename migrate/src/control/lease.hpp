#pragma once

#include <mutex>
#include <thread>

#include "migrate/src/control/connection.hpp"

// In a Galera cluster, GET_LOCK and LOCK TABLES hold on one node only, and all nodes stop writing during any DDL.
namespace remold::migration {

/// The migration lock for a cluster: a row that its holder keeps updating. If two nodes write it at once, only one
/// commits. The destructor releases it, and another process can take it over after some seconds without renewal.
class Lease {
public:
    /// Waits for the lease, calling `waiting` meanwhile with a description of the current holder.
    Lease(const sql::Address& address, Monitor& monitor, const std::function<void(const std::string&)>& waiting);
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease();

    /// Throws Error if another process has taken the lease over. Otherwise the lease is safe for the next few seconds.
    void renew();

private:
    bool write(const std::string& holder, const std::string& condition);

    Connection connection_;
    std::string holder_;
    std::mutex mutex_;
    std::jthread heart_;
};

}  // namespace remold::migration
