// Written against the public headers of format 1. Usage: program FOLDER
#include <iostream>

#include <remold/remold.hpp>

namespace {

void query(const remold::Database& db) {
    const remold::Query products = db.query("products");
    auto transaction = db.transaction();
    products.insertMany({{{"color", "255"}, {"price", remold::Decimal("9.50")}}, {{"color", "black"}, {"price", 20}}});
    transaction.commit();
    products.select("price * 2 AS price").where("price < ?", 10).bulkUpdate();
    products.where("color = ?", "black").update({{"title", "Lamp"}});
    for (const remold::Row& row : products.select("title ?? '-' AS name", "price").orderBy("price DESC").limit(5).get())
        std::cout << row.get<std::string>("name") << ' ' << row["price"] << '\n';
    std::cout << products.count() << ' ' << db.eval("? + 1", 41).as<int>() << '\n';
}

void change(const remold::Database& db) {
    const auto schema = remold::Schema::parse("table products { color: int? @explicit  price: decimal(10, 2) }");
    remold::MigrateOptions options;
    options.strict = true;
    try {
        remold::migrate(db, schema, options);
    } catch (const remold::Refused& refused) {
        std::cout << "refused " << refused.report().losses.at(0).kind << '\n';
    }
    const remold::Report planned = remold::plan(db, schema);
    std::cout << (planned.tables.at(0).mode == remold::TableImpact::Mode::Online ? "online " : "other ")
              << remold::migrate(db, schema).losses.at(0).samples.at(0).old_value << '\n';
    std::cout << (remold::standing(db, schema) == remold::Standing::Current ? "current " : "other ");
    remold::rollback(db);
    std::cout << db.query("products").where("id = 2").value<std::string>("color") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    const auto db = remold::Database::local(argv[1]);
    remold::migrate(db, remold::Schema::parse("table products { color: string? @explicit  price: decimal(10, 2) }"));
    query(db);
    change(db);
}
