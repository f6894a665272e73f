// Creates a table, fills it, and changes every row with one formula. Usage: products [FOLDER]

#include <iostream>

#include <remold/remold.hpp>

int main(int argc, char** argv) try {
    auto db = remold::Database::local(argc > 1 ? argv[1] : ".remold");
    remold::migrate(db, remold::Schema::parse(R"(
        table products {
            sku: string @explicit @length(32) @unique
            description: string? @explicit
            price: decimal(10, 2)
        }
    )"));

    // Never committed, so the example leaves no rows behind.
    const auto transaction = db.transaction();
    db.query("products").insert({{"sku", "A-1"}, {"price", 9}});
    db.query("products").insert({{"sku", "B-2"}, {"price", remold::Decimal("24.5")}, {"description", "Lamp"}});

    db.query("products").select("description ?? '-' AS description").bulkUpdate();

    for (const auto& row : db.query("products").where("price > ?", 5).orderBy("price DESC").get()) {
        std::cout << row["sku"] << ' ' << row["price"] << ' ' << row.get<std::string>("description") << '\n';
    }
} catch (const remold::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
