#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_queries/fixtures/shop.hpp"

namespace remold::testing {
namespace {

BOOST_FIXTURE_TEST_SUITE(updating, Shop)

BOOST_AUTO_TEST_CASE(writes_return_the_rows_that_matched) {
    onBothStorages([](const Query& table) {
        table.insertMany({{{"n", 1}}, {{"n", 2}}, {{"n", 3}, {"title", "kept"}}});
        BOOST_TEST(table.where("n >= ?", 2).update({{"n", 2}, {"text", "x"}}) == 2U);
        BOOST_TEST(table.select("text ?? '-' AS text").bulkUpdate() == 3U);
        BOOST_TEST(show(table.select("n", "text", "title").orderBy("id")) == "1, -, NULL; 2, x, NULL; 2, x, kept");
        BOOST_TEST(table.where("n = 2").remove() == 2U);
        BOOST_TEST(table.where("n = 2").update({{"n", nullptr}}) == 0U);
    });
}

BOOST_AUTO_TEST_CASE(every_formula_sees_the_row_as_it_was) {
    onBothStorages([](const Query& table) {
        table.insert({{"n", 1}, {"m", 2}, {"text", "t"}, {"title", "T"}});
        const auto all = table.select("n", "m", "big", "text", "title");
        BOOST_TEST(table.select("m AS n", "n AS m").bulkUpdate() == 1U);
        BOOST_TEST(show(all) == "2, 1, NULL, t, T");
        table.select("n + 10 AS n", "n AS m", "m AS big").bulkUpdate();
        BOOST_TEST(show(all) == "12, 2, 1, t, T");
        table.select("title AS text", "text AS title").bulkUpdate();
        BOOST_TEST(show(all) == "12, 2, 1, T, t");
    });
}

BOOST_AUTO_TEST_CASE(several_keys_are_set_where_data_is_null) {
    products.insert({{"sku", "A"}});
    products.select("sku AS title", "2 AS weight").bulkUpdate();
    BOOST_TEST(show(products.select("title", "weight")) == "A, 2");
}

BOOST_AUTO_TEST_CASE(writes_follow_references_even_into_their_own_table) {
    categories.insertMany({{{"id", 1}, {"title", "a"}},
                           {{"id", 2}, {"title", "b"}, {"parent", 1}},
                           {{"id", 3}, {"title", "c"}, {"parent", 2}}});
    BOOST_TEST(categories.select("(parent.title ?? '') + title AS title").bulkUpdate() == 3U);
    BOOST_TEST(show(categories.select("title").orderBy("id")) == "a; ab; bc");
    BOOST_TEST(categories.where("parent.title = ?", "a").update({{"title", "x"}}) == 1U);
    BOOST_TEST(categories.where("parent.parent.title = 'a'").remove() == 1U);
    BOOST_TEST(show(categories.select("title").orderBy("id")) == "a; x");
}

BOOST_AUTO_TEST_CASE(text_that_is_longer_than_the_server_expects_is_written_whole) {
    onBothStorages([](const Query& table) {
        table.insertMany({{{"id", 1}}, {{"id", 2}, {"ratio", -1.2345678901234567e-15}, {"code", "\1\1\1"}}});
        // An offset makes the values pass through a temporary table.
        const auto second = table.orderBy("id").offset(1);
        second.select("CONVERT(ratio, 'string') AS text", "JSON_OBJECT('k', code) AS doc").bulkUpdate();
        BOOST_TEST(show(second.select("text", "doc")) ==
                   R"(-0.0000000000000012345678901234568, {"k": "\u0001\u0001\u0001"})");
        BOOST_TEST(show(table.where("id = 2 OR id = 1").select("CONVERT(ratio, 'string')").distinct()) ==
                   "NULL; -0.0000000000000012345678901234568");

        const std::string controls(60, '\1');
        second.update({{"text", controls}});
        for (const auto* json : {"JSON_ARRAY(?)", "JSON_OBJECT('k', ?)", "JSON_SET(PARSE_JSON('{}'), '$.k', ?)"}) {
            auto formula = std::string(json);
            const auto selected = table.select(formula.replace(formula.find('?'), 1, "LEFT(text, 60)"));
            BOOST_TEST(show(selected.distinct()) == show(selected));
        }
    });
}

BOOST_AUTO_TEST_CASE(order_limit_and_offset_choose_the_rows) {
    onBothStorages([](const Query& table) {
        table.insertMany({{{"n", 9}}, {{"n", 10}}, {{"n", 8}}, {{"n", 11}}});
        const auto highest = table.orderBy("n DESC");
        BOOST_TEST(highest.limit(1).update({{"m", 1}}) == 1U);
        BOOST_TEST(highest.offset(1).limit(1).update({{"m", 2}}) == 1U);
        BOOST_TEST(highest.offset(3).remove() == 1U);
        BOOST_TEST(show(highest.select("n", "m")) == "11, 1; 10, 2; 9, NULL");
        BOOST_TEST(highest.limit(2).remove() == 2U);
        BOOST_TEST(show(table.select("n")) == "9");
    });
}

BOOST_AUTO_TEST_CASE(any_key_will_do) {
    const auto lines = db.query("Lines");
    lines.insertMany({{{"Order", "x"}, {"line", 1}, {"a", 1}},
                      {{"Order", "x"}, {"line", 2}, {"a", 2}},
                      {{"Order", "y"}, {"line", 1}, {"b", 3}}});
    BOOST_TEST(lines.select("b AS a", "a AS b", "line + 10 AS line").bulkUpdate() == 3U);
    BOOST_TEST(show(lines.orderBy("`Order`", "line")) == "x, 11, NULL, 1; x, 12, NULL, 2; y, 11, 3, NULL");
    BOOST_TEST(errorOf<ValueError>([&] { lines.select("b AS line").bulkUpdate(); }) ==
               "property 'line' (int) cannot hold NULL in the row with Order 'y', line 11: it is required");
}

BOOST_AUTO_TEST_CASE(a_table_with_no_key_takes_all_that_needs_none) {
    const auto log = db.query("log");
    log.insertMany({{{"a", 1}, {"category", categories.insert({{"title", "four"}})}}, {{"a", 2}}});
    BOOST_TEST(log.select("a AS b", "LENGTH(category.title) AS a").bulkUpdate() == 2U);
    BOOST_TEST(show(log.select("a", "b").orderBy("b")) == "4, 1; NULL, 2");
    BOOST_TEST(errorOf([&] { log.select("a AS b", "b AS a").bulkUpdate(); }) ==
               "table 'log' has no key, which this write needs to tell its rows apart; give it a @key");
    BOOST_TEST(log.where("category.title = 'four'").remove() == 1U);
}

BOOST_AUTO_TEST_CASE(extra_places_round_half_away_from_zero) {
    onBothStorages([](const Query& table) {
        table.insert({{"ratio", 2.5}, {"exact", Decimal("-1.005")}, {"n", 1}});
        table.select("ratio AS n", "-ratio AS m", "exact AS amount", "n / 0 AS big", "'2024-02-29' AS day")
            .bulkUpdate();
        BOOST_TEST(show(table.select("n", "m", "amount", "big", "day")) == "3, -3, -1.01, NULL, 2024-02-29");
    });
}

BOOST_AUTO_TEST_CASE(one_bad_row_fails_the_whole_statement) {
    onBothStorages([](const Query& table) {
        table.insertMany({{{"id", 1}, {"n", 1}, {"m", 1}, {"text", "ok"}}, {{"id", 2}, {"n", 256}, {"text", "long"}}});
        const auto before = show(table);
        const auto refusal = [&](const char* formula) {
            auto message = errorOf<ValueError>([&] { table.select("'x' AS title", formula).bulkUpdate(); });
            BOOST_TEST(errorOf<ValueError>([&] { table.select("n AS big", "big AS n", formula).bulkUpdate(); }) ==
                       message);
            return message;
        };
        BOOST_TEST(
            refusal("n AS small") ==
            "property 'small' (int? @tiny @unsigned) cannot hold 256 in the row with id 2: the range is 0 to 255");
        BOOST_TEST(refusal("1 - n AS huge") ==
                   "property 'huge' (int? @long @unsigned) cannot hold -255 in the row with id 2: the range is 0 to "
                   "18446744073709551615");
        BOOST_TEST(refusal("n + 9743.995 AS amount") ==
                   "property 'amount' (decimal(6, 2)?) cannot hold 9999.995 in the row with id 2: the range is "
                   "-9999.99 to 9999.99");
        BOOST_TEST(
            refusal("text AS code") ==
            "property 'code' (string? @length(3)) cannot hold 'long' in the row with id 2: the most is 3 characters");
        BOOST_TEST(
            refusal("text + '  ' AS code") ==
            "property 'code' (string? @length(3)) cannot hold 'ok  ' in the row with id 1: the most is 3 characters");
        BOOST_TEST(refusal("m AS stock") ==
                   "property 'stock' (int) cannot hold NULL in the row with id 2: it is required");
        BOOST_TEST(refusal("5 - n AS stock") ==
                   "property 'stock' would break its @check(stock >= 0) in the row with id 2");
        BOOST_TEST(errorOf<ValueError>([&] {
                       table.update({{"state", "gone"}});
                   }) == "property 'state' would break its @select('draft', 'live') in the row with id 1");
        BOOST_TEST(show(table) == before);

        BOOST_TEST(table.where("id = 1").select("n AS small", "m AS stock").bulkUpdate() == 1U);
        BOOST_TEST(table.where("id = 3").select("256 AS small").bulkUpdate() == 0U);
    });
}

BOOST_AUTO_TEST_CASE(a_document_that_grows_too_deep_never_takes_other_keys_with_it) {
    onBothStorages([](const Query& table) {
        table.insert({{"title", "kept"}, {"doc", Json{"1"}}});
        BOOST_CHECK_THROW(for (int depth = 0; depth < 200; ++depth) table.select("JSON_ARRAY(doc) AS doc").bulkUpdate(),
                          ServerError);
        BOOST_TEST(show(table.select("title", "doc IS NULL")) == "kept, false");
    });
}

BOOST_AUTO_TEST_CASE(a_random_value_is_checked_as_it_is_written) {
    onBothStorages([](const Query& table) {
        table.insertMany(std::vector<Record>(100));
        BOOST_TEST(table.select("IF(RAND() < 0.5, 1, 2 + id - id) AS small").bulkUpdate() == 100U);
        BOOST_TEST(show(table.groupBy("small").orderBy("small")) == "1; 2");
        BOOST_CHECK_THROW(table.select("IF(RAND() < 0.5, 1, 300) AS small").bulkUpdate(), ValueError);
    });
}

BOOST_AUTO_TEST_CASE(a_write_that_makes_no_sense_is_refused) {
    const auto table = db.query("in_data");
    const auto fault = [&](const char* formula) {
        const auto message = errorOf<FormulaError>([&] { table.select(formula).bulkUpdate(); });
        return message.substr(0, message.find('\n'));
    };
    BOOST_TEST(fault("text AS n") == "'n' is of type int, but this formula gives string; use CONVERT(..., 'int')");
    BOOST_TEST(fault("day AS n") == "'n' is of type int, but this formula gives date");
    BOOST_TEST(fault("1 AS smal") ==
               "table 'in_data' has no property 'smal'; did you mean 'small'? (AS names the property to write)");
    BOOST_CHECK_THROW(table.select("SUM(n) AS n").bulkUpdate(), FormulaError);
    BOOST_TEST(errorOf([&] { table.bulkUpdate(); }) ==
               "bulkUpdate has nothing to write; select formulas first, as in select(\"price * 2 AS price\")");
    BOOST_TEST(errorOf([&] { table.update({}); }) == "update has nothing to write; give it a property and a value");
    BOOST_TEST(errorOf([&] { table.groupBy("n").remove(); }) ==
               "a write changes rows, not groups; leave out groupBy, having and distinct");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
