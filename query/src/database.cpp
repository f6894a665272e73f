#include <remold/query/database.hpp>

#include <fmt/format.h>

#include "query/src/session.hpp"

namespace remold {

Transaction::Transaction(std::shared_ptr<sql::Session> session)
    : session_(std::move(session)), id_(session_->begin()) {}

Transaction::~Transaction() {
    rollback();
}

void Transaction::commit() {
    if (!session_) throw Error("cannot commit: the transaction was moved from");
    session_->commit(id_);
}

void Transaction::rollback() {
    if (session_) session_->rollback(id_);
}

Database Database::open(std::string_view url) {
    auto address = sql::Address::parse(url);
    if (address.database.empty()) {
        throw Error(
            fmt::format("{} names no database; add one after the host: mysql://user@host/name", address.describe()));
    }
    return Database(std::make_shared<sql::Session>(std::move(address)));
}

Database Database::local(const std::filesystem::path& folder) {
    auto server = std::make_unique<sql::LocalServer>(folder);
    auto address = server->address();
    return Database(std::make_shared<sql::Session>(std::move(address), std::move(server)));
}

Schema Database::schema() const {
    return session_->currentSchema();
}

std::string Database::description() const {
    return session_->address().describe();
}

}  // namespace remold
