#include <limits>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_queries/fixtures/shop.hpp"
#include "tests_support/test_server.hpp"

namespace remold::testing {
namespace {

Record extremes() {
    return {{"n", -2147483648LL},
            {"small", 255},
            {"big", std::numeric_limits<std::int64_t>::min()},
            {"huge", std::numeric_limits<std::uint64_t>::max()},
            {"amount", Decimal("-9999.90")},
            {"exact", Decimal("1234567890123456789012345678.000000000001")},
            {"ratio", 0.1 + 0.2},
            {"flag", false},
            {"code", "é😀\\"},
            {"text", std::string("null \"\x1F\t\n\0'/", 12)},
            {"day", Date{2024, 2, 29}},
            {"moment", Datetime{{2024, 2, 29}, 13, 5, 0, 120'000}},
            {"doc", Json{R"({"a": [1, null]})"}}};
}

BOOST_FIXTURE_TEST_SUITE(inserting, Shop)

BOOST_AUTO_TEST_CASE(every_type_comes_back_exactly) {
    onBothStorages([](const Query& table) {
        const auto inserted = table.insert(extremes());
        const auto updated = table.insert({});
        table.where("id = ?", updated).update(extremes());
        for (const auto id : {inserted, updated}) {
            const auto row = table.where("id = ?", id).first().value();
            for (const auto& [name, value] : extremes()) BOOST_TEST(row[name] == value);
            BOOST_TEST(row["amount"].text() == "-9999.90");
        }
    });
}

BOOST_AUTO_TEST_CASE(insert_and_update_store_the_same_document) {
    const auto table = db.query("in_data");
    const auto inserted = table.insert(extremes());
    const auto updated = table.insert({});
    table.where("id = ?", updated).update(extremes());
    for (const auto& entry : extremes()) {
        const auto stored = [&](std::uint64_t id) {
            return plain(fmt::format("SELECT JSON_EXTRACT(_data, '$.{}') FROM in_data WHERE id = {}", entry.first, id));
        };
        BOOST_TEST(stored(inserted) == stored(updated));
    }
    BOOST_TEST(plain("SELECT DISTINCT JSON_EXTRACT(_data, '$.amount', '$.flag', '$.moment') FROM in_data") ==
               R"(["-9999.90", false, "2024-02-29 13:05:00.120"])");
}

BOOST_AUTO_TEST_CASE(data_is_null_when_it_has_no_keys) {
    categories.insert({});
    const auto id = categories.insert({{"title", "x"}});
    BOOST_TEST(plain("SELECT _data FROM categories ORDER BY id") == R"(NULL; {"title": "x"})");
    categories.where("id = ?", id).update({{"title", nullptr}});
    BOOST_TEST(plain("SELECT _data FROM categories") == "NULL; NULL");
}

BOOST_AUTO_TEST_CASE(defaults_fill_what_is_left_out) {
    onBothStorages([](const Query& table) {
        table.insertMany({{}, {{"stock", 1}}});
        BOOST_TEST(show(table.select("stock").orderBy("id")) == "5; 1");
    });
    const auto tokens = db.query("tokens");
    BOOST_TEST(tokens.where("id = ?", tokens.insert({{"uses", nullptr}})).value("uses").isNull());
    tokens.insertMany(std::vector<Record>(250));
    BOOST_TEST(tokens.where("LENGTH(token) = 36 AND issued > '2020-01-01'").select("token").distinct().count() == 251U);
}

BOOST_AUTO_TEST_CASE(the_generated_key_is_returned) {
    const auto id = products.insert({{"sku", "A-1"}, {"price", 9}});
    BOOST_TEST(products.where("id = ?", id).value<std::string>("sku") == "A-1");
    BOOST_TEST(products.insert({{"id", nullptr}, {"sku", "A-2"}}) > id);
    BOOST_TEST(db.query("Lines").insert({{"Order", "o"}, {"line", 7}}) == 0U);
}

BOOST_AUTO_TEST_CASE(a_bad_value_names_its_property) {
    onBothStorages([](const Query& table) {
        const auto refusal = [&](const Record& record) { return errorOf<ValueError>([&] { table.insert(record); }); };
        BOOST_TEST(refusal({{"small", 256}}) ==
                   "property 'small' (int? @tiny @unsigned) cannot hold 256: the range is 0 to 255");
        BOOST_TEST(refusal({{"n", "1"}}) == "property 'n' (int?) cannot hold '1': it is a string");
        BOOST_TEST(refusal({{"stock", nullptr}}) == "property 'stock' (int) cannot hold NULL: it is required");
        BOOST_TEST(refusal({{"stock", -1}}) == "property 'stock' would break its @check(stock >= 0)");
        BOOST_TEST(refusal({{"state", "gone"}}) == "property 'state' would break its @select('draft', 'live')");
        BOOST_TEST(refusal({{"n", 1}, {"n", 2}}) == "property 'n' is given twice");
        BOOST_TEST(table.count() == 0U);
    });
    BOOST_TEST(errorOf<ValueError>([&] { products.insert({}); }) ==
               "property 'sku' is required and has no @default; give it a value");
    BOOST_TEST(errorOf([&] {
                   products.insert({{"skus", "A"}});
               }) == "table 'products' has no property 'skus'; did you mean 'sku'?");
    BOOST_TEST(errorOf<ValueError>([&] {
                   products.insert({{"gross", 1}});
               }) == "property 'gross' is @virtual and cannot be written; make it @overridable to allow that");
    BOOST_TEST(errorOf<ValueError>([&] {
                   db.query("tokens").update({{"twice", 1}});
               }) == "property 'twice' is @computed and cannot be written; make it @overridable to allow that");
}

BOOST_AUTO_TEST_CASE(errors_of_keys_keep_their_code) {
    const auto refusal = [](const auto& write) -> std::string {
        try {
            write();
        } catch (const ServerError& error) {
            const std::string message = error.what();
            return fmt::format("{} {}", error.code(), message.substr(0, message.find(':')));
        }
        return "(nothing was thrown)";
    };
    const Record line = {{"Order", "o"}, {"line", 1}};
    db.query("Lines").insert(line);
    products.insert({{"sku", "A"}, {"category", categories.insert({})}});
    BOOST_TEST(refusal([&] {
                   products.insert({{"sku", "a"}});
               }) == "1062 another row of 'products' has the same 'sku'");
    BOOST_TEST(refusal([&] { db.query("Lines").insert(line); }) ==
               "1062 another row of 'Lines' has the same 'Order' and 'line'");
    BOOST_TEST(refusal([&] {
                   products.update({{"category", 999'999}});
               }) == "1452 property 'category' refers to no row of 'categories'");
    BOOST_TEST(refusal([&] { categories.remove(); }) ==
               "1451 other rows still refer to this row of 'categories'; change them first, or use @on_delete");
}

BOOST_AUTO_TEST_CASE(a_rule_on_the_generated_key_is_checked_too) {
    const auto id = categories.insert({});
    const std::string breach = "property 'parent' would break its @check(parent <> id)";
    // MySQL 9.7 checks the foreign key before the row has its id, and so is the first to refuse.
    const auto refusal = errorOf([&] { categories.insert({{"parent", id + 1}}); });
    BOOST_TEST((refusal == breach || (onMySql() && refusal.starts_with("property 'parent' refers to no row"))),
               refusal);
    BOOST_TEST(errorOf<ValueError>([&] {
                   categories.update({{"parent", id}});
               }) == fmt::format("{} in the row with id {}", breach, id));
    BOOST_TEST(show(categories.select("parent")) == "NULL");
}

BOOST_AUTO_TEST_CASE(many_rows_go_in_wholly_or_not_at_all) {
    onBothStorages([](const Query& table) {
        std::vector<Record> records;
        records.reserve(5001);
        for (int i = 0; i < 5001; ++i) records.push_back({{"n", i}, {"text", std::string(i < 100 ? 60'000 : 1, 'x')}});
        BOOST_TEST(table.insertMany({}) == 0U);
        BOOST_TEST(table.insertMany(records) == 5001U);
        BOOST_TEST(show(table.select("SUM(n)", "SUM(LENGTH(text))")) == "12502500, 6004901");

        records[4000] = {{"stock", -1}};
        BOOST_TEST(errorOf<ValueError>([&] { table.insertMany(records); }) ==
                   "record 4001 of 5001: property 'stock' would break its @check(stock >= 0)");
        records[3000] = {{"n", true}};
        BOOST_TEST(errorOf<ValueError>([&] { table.insertMany(records); }) ==
                   "record 3001 of 5001: property 'n' (int?) cannot hold true: it is a bool");
        BOOST_TEST(table.count() == 5001U);
    });
}

BOOST_AUTO_TEST_CASE(any_bytes_in_a_name_or_a_value_stay_data) {
    const auto table = db.query("it's a `table` ?");
    const std::vector<std::pair<std::string, std::string>> names = {{"select `?` 'é'; --", "`select ``?`` 'é'; --`"},
                                                                    {"key's ? $.*", "`key's ? $.*`"}};
    std::string ascii;
    for (int c = 0; c < 128; ++c) ascii += static_cast<char>(c);
    for (const auto& [name, spelled] : names) {
        for (const std::string& text : {ascii, std::string("'); DROP TABLE products; -- "), std::string("\\"),
                                        std::string("\", \"title\": \"x")}) {
            table.insert({{name, text}});
            BOOST_TEST(table.where(spelled + " = ?", text)
                           .select(Formula(spelled + " + ? AS " + spelled, text))
                           .bulkUpdate() == 1U);
            const auto row = table.first().value();
            BOOST_TEST(row[name] == Value(text + text));
            BOOST_TEST(row["title"].isNull());
            BOOST_TEST(table.remove() == 1U);
        }
    }
    std::string bytes;
    for (int c = 0; c < 256; ++c) bytes += static_cast<char>(c);
    BOOST_TEST(db.eval("?", bytes) == Value(bytes));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
