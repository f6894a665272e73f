// A small order system. Eight threads try to sell more than is in stock, while a migration changes their tables.
// Usage: orders [FOLDER]    It starts a private server in that folder, which has to be new.

#include <atomic>
#include <chrono>
#include <future>
#include <random>
#include <thread>
#include <vector>

#include <fmt/format.h>

#include <remold/remold.hpp>

namespace {

using remold::Database;
using remold::Decimal;

constexpr int sellers = 8;
constexpr int first_stock = 400;

/// The second version widens the orders' key, and gives money more digits. The program's formulas fit both.
remold::Schema schemaWith(std::string_view key_size, int money_digits) {
    return remold::Schema::parse(fmt::format(R"(
        table products @plain {{
            sku: string @length(16)
            price: decimal({1}, 2)
            stock: int
            @key(sku)
        }}
        table orders @plain {{
            id: int {0} @auto_increment
            placed: datetime(6)
            total: decimal({1}, 2)
            @key(id)
        }}
        table order_lines @plain {{
            order: ref(orders) @on_delete(cascade)
            product: ref(products)
            quantity: int @check(quantity > 0)
            @key(order, product)
        }})",
                                             key_size, money_digits));
}

struct Line {
    std::string sku;
    int quantity = 0;
};

struct SoldOut {};

/// Two baskets can lock their products in opposite orders. The server then undoes one, and it runs again.
void placeOrder(const Database& db, const std::vector<Line>& basket) {
    db.transaction([&] {
        Decimal total;
        for (const auto& [sku, quantity] : basket) {
            const auto product = db.query("products").forUpdate().find(sku).value();
            const int left = product.get<int>("stock") - quantity;
            if (left < 0) throw SoldOut();
            db.query("products").where("sku = ?", sku).update({{"stock", left}});
            total += product.get<Decimal>("price") * quantity;
        }
        const auto order = db.query("orders").insert({{"placed", std::chrono::system_clock::now()}, {"total", total}});
        for (const auto& [sku, quantity] : basket)
            db.query("order_lines").insert({{"order", order}, {"product", sku}, {"quantity", quantity}});
    });
}

/// Sells until nothing is left. Returns how many things it has sold.
int sell(const remold::Pool& pool, unsigned seed, const std::atomic<bool>& migrated) {
    std::minstd_rand random(seed);
    const auto some = [&] { return 1 + static_cast<int>(random() % 3); };
    int sold = 0;
    for (;;) {
        // Leaves some of the stock for after the migration.
        do {
            if (!migrated) std::this_thread::sleep_for(std::chrono::milliseconds(sold));
        } while (!migrated && sold > first_stock / sellers);
        const auto db = pool.acquire();
        std::vector<Line> basket;
        for (const auto& row : db.query("products").where("stock > 0").orderBy("sku").get())
            basket.push_back({row.get<std::string>("sku"), some()});
        if (basket.empty()) return sold;
        if (random() % 16 == 0) std::swap(basket.front(), basket.back());
        try {
            placeOrder(db, basket);
            for (const auto& line : basket) sold += line.quantity;
        } catch (const SoldOut&) {
            continue;
        }
    }
}

}  // namespace

int main(int argc, char** argv) try {
    auto db = Database::local(argc > 1 ? argv[1] : ".remold");
    remold::migrate(db, schemaWith("", 8));
    db.query("products")
        .upsertMany({{{"sku", "lamp"}, {"price", Decimal("24.50")}, {"stock", first_stock}},
                     {{"sku", "bulb"}, {"price", Decimal("1.99")}, {"stock", first_stock}}});

    const remold::Pool pool(db, {.size = sellers});
    std::atomic<bool> migrated = false;
    std::vector<std::future<int>> threads;
    threads.reserve(sellers);
    for (unsigned seed = 1; seed <= sellers; ++seed)
        threads.push_back(std::async(std::launch::async, sell, pool, seed, std::cref(migrated)));

    remold::migrate(db, schemaWith("@long", 14));
    const auto by_then = db.query("orders").count();
    migrated = true;
    int sold = 0;
    for (auto& thread : threads) sold += thread.get();

    for (const auto& row :
         db.query("products").select("sku", "stock", "SUM(order_lines.quantity) AS sold").orderBy("sku").get())
        fmt::print("{}\n", row);
    fmt::print("{} things sold, for {}\n", sold, db.query("orders").value<Decimal>("SUM(total)"));
    fmt::print("{} orders came before the migration ended, and {} after\n", by_then,
               db.query("orders").count() - by_then);
} catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
}
