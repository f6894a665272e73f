#include "query/src/client/connection.hpp"

#include <csignal>
#include <list>
#include <unordered_map>
#include <utility>

#include <errmsg.h>
#include <fmt/format.h>
#include <mysql.h>
#include <mysqld_error.h>

#include "formula/src/values/text.hpp"
#include "query/src/client/binary_protocol.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/sql_text.hpp"

namespace remold::sql {
namespace {

// All of a server's sessions share max_prepared_stmt_count, which is 16,382 by default, for 151 connections.
constexpr std::size_t max_cached_statements = 100;
// A prepared statement takes many times its text in the server's memory.
constexpr std::size_t max_cached_bytes = std::size_t{2} << 20;
// The flag in server_status, which the two client libraries spell differently.
constexpr unsigned more_results = 8;

template <auto close>
struct Closer {
    void operator()(auto* handle) const { close(handle); }
};
using MysqlPtr = std::unique_ptr<MYSQL, Closer<mysql_close>>;
using ResultPtr = std::unique_ptr<MYSQL_RES, Closer<mysql_free_result>>;
using StatementPtr = std::unique_ptr<MYSQL_STMT, Closer<mysql_stmt_close>>;

MysqlPtr newMysql() {
    static const bool initialised = [] {
        // Writing to a broken TLS connection raises SIGPIPE, which must not end the program. The client library ignores
        // the signal even if the program has its own handler, so such a handler is put back.
        struct sigaction action {};
        sigaction(SIGPIPE, nullptr, &action);
        const bool done = mysql_library_init(0, nullptr, nullptr) == 0;
        if (action.sa_handler == SIG_DFL) action.sa_handler = SIG_IGN;
        sigaction(SIGPIPE, &action, nullptr);
        return done;
    }();
    MysqlPtr mysql(initialised ? mysql_init(nullptr) : nullptr);
    if (!mysql) throw Error("cannot initialise the MySQL client library");
    return mysql;
}

const char* orNull(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

void setNumber(MYSQL* mysql, mysql_option option, unsigned number) {
    mysql_options(mysql, option, &number);
}

void configureTls(MYSQL* mysql, const Address& address) {
    const auto mode =
        address.ssl_mode == SslMode::Preferred && address.usesSocket() ? SslMode::Disabled : address.ssl_mode;
#ifdef MARIADB_PACKAGE_VERSION_ID
    const Flag encrypt = mode != SslMode::Disabled;
    const Flag verify_identity = mode == SslMode::VerifyIdentity;
    mysql_options(mysql, MYSQL_OPT_SSL_ENFORCE, &encrypt);
    mysql_options(mysql, MYSQL_OPT_SSL_VERIFY_SERVER_CERT, &verify_identity);
#else
    setNumber(mysql, MYSQL_OPT_SSL_MODE, SSL_MODE_DISABLED + static_cast<unsigned>(mode));
    // Without TLS, caching_sha2_password encrypts the password with the server's public key. libmariadb always requests
    // that key; libmysqlclient has to be told to.
    const Flag ask_for_key = true;
    mysql_options(mysql, MYSQL_OPT_GET_SERVER_PUBLIC_KEY, &ask_for_key);
#endif
    if (mode == SslMode::Disabled) return;
    if (mode >= SslMode::VerifyCa) mysql_options(mysql, MYSQL_OPT_SSL_CA, orNull(address.ssl_ca));
    mysql_options(mysql, MYSQL_OPT_SSL_CERT, orNull(address.ssl_cert));
    mysql_options(mysql, MYSQL_OPT_SSL_KEY, orNull(address.ssl_key));
}

std::string_view connectAdvice(unsigned code) {
    if (error_code::isConnectionLimit(code)) return "; close others, or raise the limit. A migration takes three";
    switch (code) {
        case ER_ACCESS_DENIED_ERROR:
            return "; check the user and the password, in the URL or in ~/.my.cnf";
        case ER_BAD_DB_ERROR:
            return "; check its name, or create it with CREATE DATABASE";
        case CR_CONNECTION_ERROR:
        case CR_CONN_HOST_ERROR:
            return "; check that the server is running there";
        default:
            return "";
    }
}

MysqlPtr connect(const Address& address) {
    auto handle = newMysql();
    auto* mysql = handle.get();
    const auto set_timeout = [&](mysql_option option, std::chrono::seconds timeout) {
        if (timeout.count() > 0) setNumber(mysql, option, static_cast<unsigned>(timeout.count()));
    };
    set_timeout(MYSQL_OPT_CONNECT_TIMEOUT, address.connect_timeout);
    set_timeout(MYSQL_OPT_READ_TIMEOUT, address.read_timeout);
    set_timeout(MYSQL_OPT_WRITE_TIMEOUT, address.write_timeout);
    setNumber(mysql, MYSQL_OPT_LOCAL_INFILE, 0);
    setNumber(mysql, MYSQL_OPT_PROTOCOL, address.usesSocket() ? MYSQL_PROTOCOL_SOCKET : MYSQL_PROTOCOL_TCP);
    mysql_options(mysql, MYSQL_SET_CHARSET_NAME, "utf8mb4");
    configureTls(mysql, address);

    const auto refuse = [&](std::string_view reason, unsigned code) {
        throw ServerError(fmt::format("cannot connect to {}: {}{}", address.describe(), reason, connectAdvice(code)),
                          code);
    };
    if (mysql_real_connect(mysql, address.usesSocket() ? "localhost" : orNull(address.host), orNull(address.user),
                           address.password ? address.password->c_str() : nullptr, orNull(address.database),
                           address.port, orNull(address.socket), CLIENT_FOUND_ROWS) == nullptr) {
        refuse(mysql_error(mysql), mysql_errno(mysql));
    }
    // libmariadb falls back to plain text where the server offers no TLS.
    if (address.ssl_mode >= SslMode::Required && mysql_get_ssl_cipher(mysql) == nullptr) {
        refuse("the server offers no TLS, which ssl-mode demands", CR_SSL_CONNECTION_ERROR);
    }
    return handle;
}

/// The most recently used prepared statements, by their text.
class StatementCache {
public:
    struct Entry {
        std::string sql;
        StatementPtr statement;
        std::vector<std::size_t> kinds;  ///< The type of each parameter so far, as an index into Value::data().
    };

    Entry* find(std::string_view sql) {
        const auto found = positions_.find(sql);
        if (found == positions_.end()) return nullptr;
        entries_.splice(entries_.begin(), entries_, found->second);
        return &*found->second;
    }

    Entry* add(const std::string& sql, StatementPtr statement) {
        while (!entries_.empty() &&
               (entries_.size() >= max_cached_statements || bytes_ + sql.size() > max_cached_bytes)) {
            bytes_ -= entries_.back().sql.size();
            positions_.erase(entries_.back().sql);
            entries_.pop_back();
        }
        entries_.push_front({sql, std::move(statement)});
        positions_.emplace(entries_.front().sql, entries_.begin());
        bytes_ += sql.size();
        return &entries_.front();
    }

private:
    std::list<Entry> entries_;
    std::unordered_map<std::string_view, std::list<Entry>::iterator> positions_;
    std::size_t bytes_ = 0;
};

/// Records the type of each non-NULL parameter. Returns false if one differs from an earlier run of the statement.
bool adoptKinds(std::vector<std::size_t>& kinds, std::span<const Value* const> values) {
    kinds.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (values[i]->isNull()) continue;
        const auto kind = values[i]->data().index();
        if (const auto earlier = std::exchange(kinds[i], kind); earlier != 0 && earlier != kind) return false;
    }
    return true;
}

/// Marks the connection as busy while rows arrive, and discards the rest of them if the visitor throws.
class Reading {
public:
    explicit Reading(bool& busy, MYSQL_STMT* statement = nullptr) : busy_(busy), statement_(statement) { busy_ = true; }
    Reading(const Reading&) = delete;
    Reading& operator=(const Reading&) = delete;
    ~Reading() {
        if (statement_ != nullptr) mysql_stmt_free_result(statement_);
        busy_ = false;
    }

private:
    bool& busy_;
    MYSQL_STMT* statement_;
};

}  // namespace

struct Connection::Handle {
    MysqlPtr mysql;
    Dialect dialect;
    std::uint64_t id = 0;
    bool busy = false;
    bool lost = false;
    StatementCache statements;
    ParameterBuffers parameters;
    ResultBuffers results;
    std::vector<Value> row;
    Observer observer;

    /// Runs a statement by `work`, and tells the observer.
    template <class Work>
    void observed(std::string_view sql, std::span<const Value* const> values, const Work& work) {
        if (!observer.call) return work();
        requireIdle();
        const auto start = std::chrono::steady_clock::now();
        try {
            work();
        } catch (...) {
            tell({.sql = sql, .failed = true}, values, start);
            throw;
        }
        tell({.sql = sql}, values, start);
    }

    void tell(StatementEvent event, std::span<const Value* const> values,
              std::chrono::steady_clock::time_point start) noexcept {
        // Values go into the SQL itself only where there are too many for placeholders.
        constexpr std::size_t longest_without_values = 20'000;
        const Reading reading(busy);
        try {
            event.elapsed = std::chrono::ceil<std::chrono::microseconds>(std::chrono::steady_clock::now() - start);
            std::string masked;
            if (observer.show_values == ShowValues::Yes) {
                for (const auto* value : values) event.values.push_back(*value);
            } else if (event.sql.size() > longest_without_values) {
                event.sql = masked = withoutValues(event.sql);
            }
            const auto call = observer.call;
            call(event);
        } catch (...) {
            return;  // The caller must learn what became of the statement, not of its observer.
        }
    }

    bool endsSession(unsigned code) const {
        switch (code) {
            case CR_SERVER_GONE_ERROR:
            case CR_SERVER_LOST:
            case CR_SERVER_LOST_EXTENDED:
            case CR_SSL_CONNECTION_ERROR:
            case ER_SERVER_SHUTDOWN:
            case ER_NET_PACKET_TOO_LARGE:
            case ER_NET_READ_ERROR:
            case ER_NET_READ_INTERRUPTED:
            case ER_NET_ERROR_ON_WRITE:
            case ER_NET_WRITE_INTERRUPTED:
                return true;
            default:
                return code == dialect.sessionEndedError();
        }
    }

    [[noreturn]] void fail(unsigned code, const char* reason) {
        const auto message = fmt::format("{} (error {})", formula::printable(reason), code);
        if (code == ER_LOCK_DEADLOCK) throw Deadlock(message, code);
        if (code == error_code::lock_wait_timeout || code == error_code::lock_nowait) throw LockTimeout(message, code);
        if (!endsSession(code)) throw ServerError(message, code);
        lost = true;
        throw ConnectionLost(message, code);
    }
    [[noreturn]] void fail() { fail(mysql_errno(mysql.get()), mysql_error(mysql.get())); }
    [[noreturn]] void fail(MYSQL_STMT* statement) {
        if (mysql_stmt_errno(statement) == 0) fail();
        fail(mysql_stmt_errno(statement), mysql_stmt_error(statement));
    }

    void requireIdle() {
        if (busy) {
            throw Error(
                "the connection is still sending rows to a visitor; run this after the visitor has returned, "
                "or on a second connection");
        }
        if (lost) fail(CR_SERVER_GONE_ERROR, "The connection to the server was lost earlier");
    }

    /// The result is null for a statement that has none.
    ResultPtr send(std::string_view sql) {
        requireIdle();
        if (mysql_real_query(mysql.get(), sql.data(), sql.size()) != 0) fail();
        ResultPtr result(mysql_use_result(mysql.get()));
        if (!result && mysql_field_count(mysql.get()) != 0) fail();
        return result;
    }

    /// Null after the last row.
    MYSQL_ROW fetch(MYSQL_RES* result) {
        auto* fields = mysql_fetch_row(result);
        if (fields == nullptr && mysql_errno(mysql.get()) != 0) fail();
        return fields;
    }

    StatementPtr newStatement(const std::string& sql) {
        StatementPtr statement(mysql_stmt_init(mysql.get()));
        if (!statement) fail();
        if (mysql_stmt_prepare(statement.get(), sql.data(), sql.size()) != 0) fail(statement.get());
        return statement;
    }

    MYSQL_STMT* prepare(const std::string& sql, std::span<const Value* const> values) {
        auto* entry = statements.find(sql);
        if (entry == nullptr) entry = statements.add(sql, newStatement(sql));
        if (dialect.fixesParameterTypes() && !adoptKinds(entry->kinds, values)) {
            entry->statement = newStatement(sql);
            entry->kinds.clear();
            adoptKinds(entry->kinds, values);
        }
        return entry->statement.get();
    }

    MYSQL_STMT* run(const std::string& sql, std::span<const Value* const> values) {
        requireIdle();
        auto* statement = prepare(sql, values);
        if (mysql_stmt_param_count(statement) != values.size()) {
            throw Error(fmt::format("the statement takes {} parameters, not {}", mysql_stmt_param_count(statement),
                                    values.size()));
        }
        // After DDL on its tables the server prepares a statement again, but gives up if a few more follow at once, as
        // in a migration. The statement has then not run.
        constexpr int most_attempts = 20;
        for (int attempt = 1;; ++attempt) {
            if (!values.empty() && mysql_stmt_bind_param(statement, parameters.bind(values))) fail(statement);
            if (mysql_stmt_execute(statement) == 0) return statement;
            if (mysql_stmt_errno(statement) != ER_NEED_REPREPARE || attempt == most_attempts) fail(statement);
        }
    }

    bool fetch(MYSQL_STMT* statement) {
        const int status = mysql_stmt_fetch(statement);
        if (status == 1) fail(statement);
        return status != MYSQL_NO_DATA;
    }

    template <class Visit>
    void readRows(MYSQL_STMT* statement, std::span<const formula::Type> types, const Visit& visit) {
        if (!results.bind(statement, types)) fail(statement);
        while (fetch(statement)) {
            if (!results.decode(statement, types, row)) fail(statement);
            visit(row);
        }
    }
};

Connection::Connection(const Address& address) : handle_(std::make_unique<Handle>()) {
    handle_->mysql = connect(address);
    // Ask the server itself, because a proxy's handshake reports the proxy's own version and connection id. Only
    // MariaDB executes a /*M! comment, which tells the vendors apart.
    const auto server = rows("SELECT 0 /*M! + 1 */, VERSION(), CONNECTION_ID()").at(0);
    auto& dialect = handle_->dialect;
    dialect = Dialect::of(server[0] == "1" ? Dialect::Vendor::MariaDb : Dialect::Vendor::MySql, server[1].value_or(""));
    handle_->id = std::stoull(server[2].value_or("0"));
    execute(dialect.sessionSetup());
    if (!dialect.hasClassicHashes() && attempt("DO MD5(''), SHA1('')")) dialect = dialect.withClassicHashes();
}

Connection::Connection(Connection&&) noexcept = default;
Connection& Connection::operator=(Connection&&) noexcept = default;
Connection::~Connection() = default;

const Dialect& Connection::dialect() const {
    return handle_->dialect;
}

std::uint64_t Connection::id() const {
    return handle_->id;
}

bool Connection::isLost() const {
    return handle_->lost;
}

bool Connection::isBusy() const {
    return handle_->busy;
}

bool Connection::hasTransaction() {
    execute("DO 0");  // Refreshes server_status, which an error packet does not carry.
    return hadTransaction();
}

bool Connection::hadTransaction() const {
    return (handle_->mysql->server_status & SERVER_STATUS_IN_TRANS) != 0;
}

void Connection::observe(Observer observer) {
    handle_->observer = std::move(observer);
}

Outcome Connection::execute(std::string_view sql) {
    Outcome outcome;
    handle_->observed(sql, {}, [&] {
        if (const auto result = handle_->send(sql)) {
            while (handle_->fetch(result.get()) != nullptr) ++outcome.rows;
        } else {
            outcome = {mysql_affected_rows(handle_->mysql.get()), mysql_insert_id(handle_->mysql.get())};
        }
    });
    return outcome;
}

bool Connection::attempt(std::string_view sql) {
    try {
        execute(sql);
        return true;
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        return false;
    }
}

std::vector<TextRow> Connection::rows(std::string_view sql) {
    std::vector<TextRow> all;
    eachRow(sql, [&](const TextRow& row) { all.push_back(row); });
    return all;
}

void Connection::eachRow(std::string_view sql, const std::function<void(const TextRow&)>& visit) {
    handle_->observed(sql, {}, [&] {
        const auto result = handle_->send(sql);
        if (!result) return;
        const Reading reading(handle_->busy);
        TextRow row(mysql_num_fields(result.get()));
        while (auto* fields = handle_->fetch(result.get())) {
            const auto* lengths = mysql_fetch_lengths(result.get());
            for (std::size_t i = 0; i < row.size(); ++i) {
                row[i] = fields[i] != nullptr ? std::optional(std::string_view(fields[i], lengths[i])) : std::nullopt;
            }
            visit(row);
        }
    });
}

Outcome Connection::execute(const std::string& sql, std::span<const Value* const> parameters) {
    Outcome outcome;
    handle_->observed(sql, parameters, [&] {
        auto* statement = handle_->run(sql, parameters);
        if (mysql_stmt_field_count(statement) == 0) {
            outcome = {mysql_stmt_affected_rows(statement), mysql_stmt_insert_id(statement)};
            return;
        }
        const Reading reading(handle_->busy, statement);
        if (mysql_stmt_store_result(statement) != 0) handle_->fail(statement);
        outcome = {mysql_stmt_num_rows(statement)};
    });
    return outcome;
}

void Connection::eachRow(const std::string& sql, std::span<const Value* const> parameters,
                         std::span<const formula::Type> types, const std::function<void(std::vector<Value>&)>& visit) {
    handle_->observed(sql, parameters, [&] {
        auto* statement = handle_->run(sql, parameters);
        const Reading reading(handle_->busy, statement);
        if (mysql_stmt_field_count(statement) != types.size()) {
            throw Error(
                fmt::format("the statement gives {} columns, not {}", mysql_stmt_field_count(statement), types.size()));
        }
        handle_->readRows(statement, types, visit);
    });
}

std::uint64_t Connection::eachUntypedRow(const std::string& sql, std::span<const Value* const> parameters,
                                         const std::function<void(const Names&, std::vector<Value>&)>& visit) {
    std::uint64_t count = 0;
    handle_->observed(sql, parameters, [&] {
        auto* statement = handle_->run(sql, parameters);
        for (int next = 0; next == 0;) {
            if (const ResultPtr columns{
                    mysql_stmt_field_count(statement) == 0 ? nullptr : mysql_stmt_result_metadata(statement)}) {
                const auto names = std::make_shared<std::vector<std::string>>();
                std::vector<formula::Type> types;
                for (const auto& field :
                     std::span(mysql_fetch_fields(columns.get()), mysql_num_fields(columns.get()))) {
                    names->emplace_back(field.name);
                    types.push_back(typeOfField(field));
                }
                handle_->readRows(statement, types, [&](std::vector<Value>& row) {
                    visit(names, row);
                    ++count;
                });
            } else if (count == 0) {
                count = mysql_stmt_affected_rows(statement);
            }
            next = (handle_->mysql->server_status & more_results) != 0 ? mysql_stmt_next_result(statement) : -1;
            if (next > 0) handle_->fail(statement);
        }
    });
    return count;
}

}  // namespace remold::sql
