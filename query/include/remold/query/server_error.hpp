#pragma once

#include <string>

#include <remold/formula/error.hpp>

namespace remold {

/// An error from the server or its client library.
class ServerError : public Error {
public:
    ServerError(const std::string& message, unsigned code) : Error(message), code_(code) {}

    /// The server's number for it, such as 1062 for a duplicate key.
    unsigned code() const noexcept { return code_; }

private:
    unsigned code_;
};

/// The server rolled the whole transaction back to break a deadlock. Running it again is safe.
class Deadlock : public ServerError {
public:
    using ServerError::ServerError;
};

/// Another transaction held a lock for too long, or at all for Query::noWait. The statement is undone.
class LockTimeout : public ServerError {
public:
    using ServerError::ServerError;
};

/// The connection broke. An open transaction is rolled back; a commit that was under way may or may not have happened.
class ConnectionLost : public ServerError {
public:
    using ServerError::ServerError;
};

}  // namespace remold
