// The same queries through Remold, the C API with prepared statements, and SOCI. bench/run loads the table first.
// Usage: bench_queries URL [BENCHMARK OPTION...]

#include <mysql.h>

#include <array>
#include <iostream>
#include <numeric>
#include <thread>

#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <soci/soci.h>

#include <remold/remold.hpp>

#include "query/src/client/address.hpp"
#include "query/src/sql/writer.hpp"
#include "schema/src/scope.hpp"

extern "C" void register_factory_mysql();  // NOLINT(readability-identifier-naming): SOCI's name.

namespace {

constexpr int inserted_rows = 100'000;
constexpr int batch_rows = 1'000;
constexpr int looked_up_rows = 1'000;
/// Inserted rows are told from the loaded ones by this.
constexpr int new_qty = -1;
constexpr int first_upserted_id = 100'000'000;

/// A prepared statement of the C API.
class Statement {
public:
    Statement(MYSQL* connection, const std::string& sql) : handle_(mysql_stmt_init(connection), mysql_stmt_close) {
        check(mysql_stmt_prepare(get(), sql.data(), sql.size()));
    }

    MYSQL_STMT* get() const { return handle_.get(); }

    void execute(std::vector<MYSQL_BIND> parameters) const {
        check(mysql_stmt_bind_param(get(), parameters.data()));
        check(mysql_stmt_execute(get()));
    }

    void check(int status) const {
        if (status != 0) throw remold::Error(mysql_stmt_error(get()));
    }

private:
    std::unique_ptr<MYSQL_STMT, decltype(&mysql_stmt_close)> handle_;
};

MYSQL_BIND bound(enum_field_types type, void* buffer, std::size_t size = 0, unsigned long* length = nullptr) {
    MYSQL_BIND bind{};
    bind.buffer_type = type;
    bind.buffer = buffer;
    bind.buffer_length = size;
    bind.length = length;
    return bind;
}

/// Fetches (sku, qty) into what a program would keep: a string and an int. Returns the last qty.
int fetchAll(const Statement& statement) {
    std::array<char, 129> sku{};
    unsigned long length = 0;
    int qty = 0;
    std::array columns = {bound(MYSQL_TYPE_STRING, sku.data(), sku.size(), &length), bound(MYSQL_TYPE_LONG, &qty)};
    statement.check(mysql_stmt_execute(statement.get()));
    statement.check(mysql_stmt_bind_result(statement.get(), columns.data()));
    while (mysql_stmt_fetch(statement.get()) == 0) {
        benchmark::DoNotOptimize(std::string(sku.data(), length));
        benchmark::DoNotOptimize(qty);
    }
    return qty;
}

void use(const remold::Row& row) {
    benchmark::DoNotOptimize(row.get<std::string>("sku"));
    benchmark::DoNotOptimize(row.get<int>("qty"));
}

class Contest {
public:
    explicit Contest(const std::string& url)
        : address_(remold::sql::Address::parse(url)),
          db_(remold::Database::open(url)),
          raw_(mysql_init(nullptr), mysql_close),
          soci_("mysql", fmt::format("db={} user={} unix_socket='{}' charset=utf8mb4", address_.database, address_.user,
                                     address_.socket)) {
        mysql_options(raw_.get(), MYSQL_SET_CHARSET_NAME, "utf8mb4");
        if (mysql_real_connect(raw_.get(), nullptr, address_.user.c_str(), nullptr, address_.database.c_str(), 0,
                               address_.socket.c_str(), 0) == nullptr) {
            throw remold::Error(mysql_error(raw_.get()));
        }
    }

    void roundTrip(benchmark::State& state) {
        for ([[maybe_unused]] auto each : state) run("DO 1");
    }

    void lookupRaw(benchmark::State& state) {
        const Statement statement(raw_.get(), "SELECT sku, qty FROM products WHERE id = ?");
        int id = 0;
        auto parameter = bound(MYSQL_TYPE_LONG, &id);
        statement.check(mysql_stmt_bind_param(statement.get(), &parameter));
        for ([[maybe_unused]] auto each : state) {
            id = id % looked_up_rows + 1;
            fetchAll(statement);
        }
    }

    void lookupRemold(benchmark::State& state) {
        int id = 0;
        for ([[maybe_unused]] auto each : state) {
            id = id % looked_up_rows + 1;
            use(db_.query("products").select("sku", "qty").where("id = ?", id).get().at(0));
        }
    }

    void lookupSoci(benchmark::State& state) {
        int id = 0;
        int qty = 0;
        std::string sku;
        soci::statement statement = (soci_.prepare << "SELECT sku, qty FROM products WHERE id = :id", soci::into(sku),
                                     soci::into(qty), soci::use(id));
        for ([[maybe_unused]] auto each : state) {
            id = id % looked_up_rows + 1;
            statement.execute(true);
        }
    }

    void readRaw(benchmark::State& state) {
        const Statement statement(raw_.get(), "SELECT sku, qty FROM products");
        for ([[maybe_unused]] auto each : state) fetchAll(statement);
    }

    void readRemold(benchmark::State& state) {
        for ([[maybe_unused]] auto each : state) db_.query("products").select("sku", "qty").each(use);
    }

    /// Many rows a statement, in one transaction, as Remold does it.
    void insertRaw(benchmark::State& state) {
        const Statement statement(raw_.get(),
                                  fmt::format("INSERT INTO products (sku, qty) VALUES {}",
                                              fmt::join(std::vector<std::string>(batch_rows, "(?, ?)"), ", ")));
        auto skus = newSkus();
        int qty = new_qty;
        for ([[maybe_unused]] auto each : state) {
            run("START TRANSACTION");
            std::vector<MYSQL_BIND> parameters;
            for (auto& sku : skus) {
                parameters.insert(parameters.end(),
                                  {bound(MYSQL_TYPE_STRING, sku.data(), sku.size()), bound(MYSQL_TYPE_LONG, &qty)});
                if (parameters.size() == std::size_t{2} * batch_rows) statement.execute(std::exchange(parameters, {}));
            }
            run("COMMIT");
            removeInserted(state);
        }
    }

    void insertRemold(benchmark::State& state) {
        std::vector<remold::Record> records;
        records.reserve(inserted_rows);
        for (int i = 0; i < inserted_rows; ++i) records.push_back({{"sku", newSku(i)}, {"qty", new_qty}});
        for ([[maybe_unused]] auto each : state) {
            db_.query("products").insertMany(records);
            removeInserted(state);
        }
    }

    /// Every other record meets a row with its key.
    void upsertRaw(benchmark::State& state) {
        const Statement statement(raw_.get(),
                                  fmt::format("INSERT INTO products (id, sku, qty) VALUES {} ON DUPLICATE KEY UPDATE "
                                              "sku = VALUES(sku), qty = VALUES(qty)",
                                              fmt::join(std::vector<std::string>(batch_rows, "(?, ?, ?)"), ", ")));
        std::vector<int> ids(inserted_rows);
        std::iota(ids.begin(), ids.end(), first_upserted_id);
        auto skus = newSkus();
        for ([[maybe_unused]] auto each : state) {
            insertHalf(state);
            run("START TRANSACTION");
            std::vector<MYSQL_BIND> parameters;
            int qty = new_qty;
            for (std::size_t i = 0; i < ids.size(); ++i) {
                parameters.insert(parameters.end(), {bound(MYSQL_TYPE_LONG, &ids[i]),
                                                     bound(MYSQL_TYPE_STRING, skus[i].data(), skus[i].size()),
                                                     bound(MYSQL_TYPE_LONG, &qty)});
                if (parameters.size() == std::size_t{3} * batch_rows) statement.execute(std::exchange(parameters, {}));
            }
            run("COMMIT");
            removeInserted(state);
        }
    }

    void upsertRemold(benchmark::State& state) {
        const auto records = upserted(1, new_qty);
        for ([[maybe_unused]] auto each : state) {
            insertHalf(state);
            db_.query("products").upsertMany(records);
            removeInserted(state);
        }
    }

    void lockedRaw(benchmark::State& state) {
        const Statement read(raw_.get(), "SELECT sku, qty FROM products WHERE id = ? FOR UPDATE");
        const Statement write(raw_.get(), "UPDATE products SET qty = ? WHERE id = ?");
        int id = 0;
        auto parameter = bound(MYSQL_TYPE_LONG, &id);
        read.check(mysql_stmt_bind_param(read.get(), &parameter));
        for ([[maybe_unused]] auto each : state) {
            id = id % looked_up_rows + 1;
            run("START TRANSACTION");
            int qty = fetchAll(read) + 1;
            write.execute({bound(MYSQL_TYPE_LONG, &qty), parameter});
            run("COMMIT");
        }
    }

    void lockedRemold(benchmark::State& state) {
        int id = 0;
        for ([[maybe_unused]] auto each : state) {
            id = id % looked_up_rows + 1;
            db_.transaction([&] {
                const auto product = db_.query("products").where("id = ?", id);
                const auto row = product.select("sku", "qty").forUpdate().get().at(0);
                use(row);
                product.update({{"qty", row.get<int>("qty") + 1}});
            });
        }
    }

    void updateRaw(benchmark::State& state) {
        for ([[maybe_unused]] auto each : state) {
            run("UPDATE products SET qty = qty + 1 WHERE id <= 100000");
            awaitPurge(state);
        }
    }

    void updateRemold(benchmark::State& state) {
        for ([[maybe_unused]] auto each : state) {
            db_.query("products").select("qty + 1 AS qty").where("id <= 100000").bulkUpdate();
            awaitPurge(state);
        }
    }

    void compileShort(benchmark::State& state) { compile(state, 1); }
    void compileLong(benchmark::State& state) { compile(state, 10); }

private:
    static std::string newSku(int number) { return fmt::format("z{:031}", number); }

    static std::vector<std::string> newSkus() {
        std::vector<std::string> skus;
        skus.reserve(inserted_rows);
        for (int i = 0; i < inserted_rows; ++i) skus.push_back(newSku(i));
        return skus;
    }

    static std::vector<remold::Record> upserted(int step, int qty) {
        std::vector<remold::Record> records;
        for (int i = 0; i < inserted_rows; i += step)
            records.push_back({{"id", first_upserted_id + i}, {"sku", newSku(i)}, {"qty", qty}});
        return records;
    }

    void insertHalf(benchmark::State& state) const {
        state.PauseTiming();
        db_.query("products").insertMany(upserted(2, 0));
        state.ResumeTiming();
    }

    void run(const char* sql) {
        if (mysql_query(raw_.get(), sql) != 0) throw remold::Error(mysql_error(raw_.get()));
    }

    /// So that one iteration's clearing up does not slow the next.
    void awaitPurge(benchmark::State& state, const char* first = "DO 1") {
        state.PauseTiming();
        run(first);
        const auto backlog = [&] {
            return db_.sql("SELECT COUNT FROM information_schema.INNODB_METRICS WHERE NAME = 'trx_rseg_history_len'")
                .at(0)
                .values()
                .front()
                .as<int>();
        };
        if (mysql_query(raw_.get(), "SET GLOBAL innodb_max_purge_lag_wait = 0") != 0) {
            // MySQL has no such setting, and shortens its list of transactions only now and then.
            for (int waits = 0; waits < 10 && backlog() > 0; ++waits)
                std::this_thread::sleep_for(std::chrono::milliseconds(100));
        }
        state.ResumeTiming();
    }

    void removeInserted(benchmark::State& state) { awaitPurge(state, "DELETE FROM products WHERE sku LIKE 'z%'"); }

    /// From text to SQL, with no cache.
    void compile(benchmark::State& state, std::size_t copies) const {
        constexpr std::string_view hundred =
            "qty * 2 + 1 > 100 AND (description ?? 'none') LIKE 'A dependable%' OR LENGTH(sku) = 32 AND qty < 250";
        static_assert(hundred.size() == 100);
        const auto text = fmt::to_string(fmt::join(std::vector(copies, hundred), " OR "));
        const auto schema = db_.schema();
        const remold::schema::TableScope scope(schema.model(), schema.model().at("products"));
        for ([[maybe_unused]] auto each : state) {
            const auto ir = remold::formula::bind(remold::formula::parse(text), {text, ""}, scope);
            benchmark::DoNotOptimize(remold::sql::SqlWriter(remold::sql::Dialect(), "`products`").write(ir));
        }
    }

    remold::sql::Address address_;
    remold::Database db_;
    std::unique_ptr<MYSQL, decltype(&mysql_close)> raw_;
    soci::session soci_;
};

}  // namespace

int main(int argc, char** argv) try {
    benchmark::Initialize(&argc, argv);
    if (argc != 2) throw remold::Error("usage: bench_queries URL [BENCHMARK OPTION...]");
    register_factory_mysql();
    Contest contest(argv[1]);
    const auto add = [&](const char* name, void (Contest::*measure)(benchmark::State&)) {
        benchmark::RegisterBenchmark(name, [&contest, measure](benchmark::State& state) {
            (contest.*measure)(state);
        })->UseRealTime();
    };
    add("roundTrip", &Contest::roundTrip);
    add("lookupRaw", &Contest::lookupRaw);
    add("lookupRemold", &Contest::lookupRemold);
    add("lookupSoci", &Contest::lookupSoci);
    add("readRaw", &Contest::readRaw);
    add("readRemold", &Contest::readRemold);
    add("insertRaw", &Contest::insertRaw);
    add("insertRemold", &Contest::insertRemold);
    add("upsertRaw", &Contest::upsertRaw);
    add("upsertRemold", &Contest::upsertRemold);
    add("lockedRaw", &Contest::lockedRaw);
    add("lockedRemold", &Contest::lockedRemold);
    add("updateRaw", &Contest::updateRaw);
    add("updateRemold", &Contest::updateRemold);
    add("compileShort", &Contest::compileShort);
    add("compileLong", &Contest::compileLong);
    benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
