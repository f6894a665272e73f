#include <remold/query/database.hpp>

#include <fmt/format.h>

#include "formula/src/binding/binder.hpp"
#include "query/src/compile/select.hpp"
#include "query/src/computed/indexer.hpp"
#include "query/src/session/session.hpp"

namespace remold {

Transaction::Transaction(std::shared_ptr<sql::Session> session)
    : session_(std::move(session)), id_(session_->begin()) {}

Transaction::~Transaction() {
    rollback();
}

void Transaction::commit() {
    if (!session_) throw Error("cannot commit: the transaction was moved from");
    session_->commit(id_);
    sql::indexOwnWrites(*session_);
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

Value Database::evaluate(const Formula& formula) const {
    const auto value =
        formula::bind(formula::parse(formula.text), {formula.text}, formula::Scope(), {formula.parameters});
    sql::Parameters parameters;
    for (const auto& parameter : formula.parameters) parameters.push_back(&parameter);
    return sql::evaluate(session_->connection(), {&value, 1}, parameters).front();
}

void Database::dontIndex(const std::function<void()>& work) const {
    std::exception_ptr failure;
    ++session_->backlog().deferrals;
    try {
        work();
    } catch (...) {
        failure = std::current_exception();
    }
    --session_->backlog().deferrals;
    try {
        sql::indexOwnWrites(*session_);
    } catch (const IndexError&) {
        // If `work` failed, its error matters more than this one. The indexing stays pending either way.
        if (!failure) throw;
    }
    if (failure) std::rethrow_exception(failure);
}

std::uint64_t Database::index() const {
    return sql::indexTables(*session_, {});
}

std::uint64_t Database::indexAll() const {
    return sql::indexTables(*session_, schema().tableNames());
}

std::uint64_t Database::readFeed(const std::string& name,
                                 const std::function<void(const ChangedKeys&)>& handler) const {
    return sql::readFeed(*session_, name, handler);
}

Schema Database::schema() const {
    return session_->currentSchema();
}

std::string Database::description() const {
    return session_->address().describe();
}

}  // namespace remold
