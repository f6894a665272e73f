#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <remold/query/query.hpp>
#include <remold/query/server_error.hpp>
#include <remold/schema/schema.hpp>

namespace remold {

template <class T>
class TypedQuery;

/// Computed values could not be brought up to date. The writes that made them stale are committed, so do not repeat
/// those. The recomputation stays pending until a later write or Database::index.
class IndexError : public Error {
public:
    using Error::Error;
};

/// A batch of an @indexer's feed. Each key has a value for each property of the table's key.
struct ChangedKeys {
    std::string table;
    std::vector<std::vector<Value>> changed;  ///< Of rows that were inserted or updated, and are still there.
    std::vector<std::vector<Value>> deleted;
};

/// Covers every statement that its Database runs while it is open, and rolls back unless it is committed. After
/// Deadlock or ConnectionLost the server has rolled it back, and every call but rollback throws that error again.
class [[nodiscard]] Transaction {
public:
    Transaction(Transaction&& other) noexcept = default;
    Transaction& operator=(Transaction&&) = delete;
    ~Transaction();

    /// For a nested transaction, hands its changes to the enclosing one.
    void commit();
    /// Also ends the transactions nested in it. Does nothing if it has ended already.
    void rollback();

private:
    friend class Database;

    explicit Transaction(std::shared_ptr<sql::Session> session);

    std::shared_ptr<sql::Session> session_;
    std::uint64_t id_;
};

/// One connection to a database, and the schema that its last migration stored.
/// Use a Database, with its queries and transactions, from one thread at a time; separate ones are independent.
/// After a lost connection, the next call outside a transaction connects again.
class Database {
public:
    /// Connects to mysql://user:password@host:port/name. The [client] group of ~/.my.cnf fills in what is left out.
    static Database open(std::string_view url);
    /// Uses the private server in `folder`, setting it up and starting it if need be. The server stops when its last
    /// user has gone.
    static Database local(const std::filesystem::path& folder);

    Database(Database&&) noexcept = default;
    Database& operator=(Database&&) noexcept = default;
    ~Database() = default;

    [[nodiscard]] Query query(std::string table) const { return {session_, std::move(table)}; }
    /// For a struct from `remold generate`.
    template <class T>
    [[nodiscard]] TypedQuery<T> query() const {
        return TypedQuery<T>(*this);
    }

    /// The value of a formula that reads no table.
    template <class... Values>
    Value eval(std::string_view formula, Values&&... parameters) const {
        return evaluate(Formula(formula, std::forward<Values>(parameters)...));
    }

    /// Begins a transaction; inside another, a nested one that can be rolled back alone.
    Transaction transaction() const { return Transaction(session_); }

    /// Runs `work`, and puts off updating the computed values that depend on the rows it writes until the outermost
    /// dontIndex ends. If `work` throws, the values are still updated, and the exception is then rethrown.
    void dontIndex(const std::function<void()>& work) const;
    /// Runs the pending updates of computed values, such as those left by a crash. Returns the number of row changes.
    std::uint64_t index() const;
    /// As index, after recomputing every row: for writes that were made without Remold.
    std::uint64_t indexAll() const;
    /// Passes the changed keys of the tables with `@indexer(name)` to `handler`, and returns their number. A batch
    /// stays pending, and is delivered again, until the handler returns normally. The handler can use this Database.
    std::uint64_t readFeed(const std::string& name, const std::function<void(const ChangedKeys&)>& handler) const;

    /// The schema that is stored now. It has no tables in a database that was never migrated.
    Schema schema() const;
    /// The user, the server and the database as a URL, never with the password.
    std::string description() const;

private:
    friend class sql::Session;

    explicit Database(std::shared_ptr<sql::Session> session) : session_(std::move(session)) {}

    Value evaluate(const Formula& formula) const;

    std::shared_ptr<sql::Session> session_;
};

}  // namespace remold
