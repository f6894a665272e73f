// A formula has one value: on each server, wherever its properties are stored, and whether it is read or written.
// REMOLD_FORMULAS says how many are drawn, and REMOLD_FIRST_SEED where to start. See peerServer() for the other server.

#include <array>
#include <iostream>
#include <list>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>
#include <nlohmann/json.hpp>

#include <remold/remold.hpp>

#include "formula/src/types/signature.hpp"
#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"
#include "query/src/compile/execution.hpp"
#include "tests_queries/fixtures/random_formulas.hpp"
#include "tests_support/environment.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {
namespace {

using formula::Kind;

/// A value for each row, or the one word "error".
using Results = std::vector<std::string>;

/// The same for values that mean the same, as JSON does in any spelling.
std::string meaningOf(const Value& value) {
    if (const auto* json = std::get_if<Json>(&value.data())) {
        const auto parsed = nlohmann::json::parse(json->text, nullptr, false);
        return parsed.is_discarded() ? "no JSON: " + json->text : parsed.dump();
    }
    return std::holds_alternative<std::string>(value.data()) ? "'" + value.text() + "'" : value.text();
}

/// The rows of edgeRows() on one server.
class EdgeServer {
public:
    explicit EdgeServer(const sql::Address& address) : database_(address) {
        auto db = database_.open();
        migrate(db, edgeSchema());
        for (const auto* table : {"in_columns", "in_data"}) db.query(table).insertMany(edgeRows());
    }

    std::string name() { return database_.connection().dialect().name(); }

    Results read(const formula::ExprPtr& value, const std::string& table) {
        return attempt([&] {
            sql::SqlWriter writer(database_.connection().dialect(), table);
            return select(fmt::format("SELECT {} FROM {} ORDER BY id", writer.write(value), table), value->type);
        });
    }

    /// By a strict write, into a column that has room for any value of the type.
    Results store(const formula::ExprPtr& value, const std::string& table) {
        return attempt([&] {
            auto& connection = database_.connection();
            const auto target = tableFor(value->type);
            sql::SqlWriter writer(connection.dialect(), table);
            connection.execute(
                fmt::format("REPLACE INTO {} SELECT id, {} FROM {}", target, writer.writeWhole(value), table));
            return select(fmt::format("SELECT value FROM {} ORDER BY id", target), value->type);
        });
    }

private:
    static Results attempt(const std::function<Results()>& work) {
        try {
            return work();
        } catch (const ConnectionLost&) {
            throw;
        } catch (const Error& error) {
            BOOST_TEST_MESSAGE(formula::excerpt(error.what(), 200));
            return {"error"};
        }
    }

    Results select(const std::string& text, const formula::Type& type) {
        Results results;
        sql::eachRow(database_.connection(), {text}, {}, {&type, 1}, [&](std::vector<Value>& row) {
            results.push_back(row[0].isNull() && !type.nullable ? "NULL, which its type rules out" : meaningOf(row[0]));
        });
        return results;
    }

    std::string tableFor(const formula::Type& type) {
        static const std::map<Kind, std::string> plain = {{Kind::Float, "DOUBLE"}, {Kind::String, "LONGTEXT"},
                                                          {Kind::Date, "DATE"},    {Kind::Datetime, "DATETIME(6)"},
                                                          {Kind::Json, "JSON"},    {Kind::Raw, "LONGBLOB"},
                                                          {Kind::Bool, "TINYINT"}};
        const auto column =
            plain.contains(type.kind) ? plain.at(type.kind) : fmt::format("DECIMAL(65, {})", type.scale);
        const auto [known, is_new] = tables_.emplace(column, fmt::format("results_{}", tables_.size()));
        if (is_new)
            database_.connection().execute(
                fmt::format("CREATE TABLE {} (id INT PRIMARY KEY, value {}) CHARSET utf8mb4", known->second, column));
        return known->second;
    }

    TestDatabase database_;
    std::map<std::string, std::string> tables_;
};

/// Whether it depends on how the server keeps JSON; see the manual. MySQL sorts the keys, and makes floats of the
/// numbers that it parses, which shows for long ones. Such a formula is compared within each server only.
bool spellsJson(const formula::ExprPtr& value) {
    const auto calls = [](const formula::Expr& node, std::string_view name) {
        const auto* call = std::get_if<formula::Call>(&node.node);
        return call != nullptr && call->function->name == name;
    };
    const auto makes_text = [](const formula::Expr& node, Kind from) {
        return std::holds_alternative<formula::Convert>(node.node) && node.type.kind == Kind::String &&
               node.operands[0]->type.kind == from;
    };
    return formula::contains(value, [&](const formula::Expr& node) {
        if (calls(node, "PARSE_JSON"))
            return contains(node.operands[0], [&](const auto& each) {
                return makes_text(each, Kind::Float) || makes_text(each, Kind::Decimal) ||
                       makes_text(each, Kind::Int) || calls(each, "HEX") || calls(each, "SHA2") ||
                       calls(each, "REPEAT");
            });
        if (calls(node, "JSON_CONTAINS"))
            return contains(node.operands[1],
                            [&](const auto& each) { return calls(each, "JSON_ARRAY") || calls(each, "JSON_SET"); });
        const auto lists_keys = [](const formula::Expr& each) {
            const auto* literal = std::get_if<formula::Literal>(&each.node);
            return literal != nullptr && literal->value.text() == "$.*";
        };
        const bool shows_order = makes_text(node, Kind::Json) || calls(node, "JSON_KEYS") ||
                                 (calls(node, "JSON_EXTRACT") && lists_keys(*node.operands[1]));
        return shows_order && contains(node.operands[0], [&](const auto& each) {
                   return calls(each, "PARSE_JSON") || calls(each, "JSON_SET");
               });
    });
}

/// The manual lets such a product be read, and fail where it is stored.
bool mayPass65Digits(const formula::ExprPtr& value) {
    return formula::contains(value, [](const formula::Expr& node) {
        return isOperation(node, formula::Op::Multiply) && node.type.kind == Kind::Decimal &&
               node.operands[0]->type.precision + node.operands[1]->type.precision > formula::max_precision;
    });
}

std::string differenceOf(const Results& a, const Results& b) {
    const auto [ours, theirs] = std::ranges::mismatch(a, b);
    return fmt::format("row {}: {} against {}", ours - a.begin() + 1, formula::excerpt(*ours, 100),
                       formula::excerpt(*theirs, 100));
}

BOOST_AUTO_TEST_SUITE(one_value)

BOOST_AUTO_TEST_CASE(random_formulas_give_the_same_everywhere) {
    std::list<EdgeServer> servers;
    servers.emplace_back(testServer());
    if (const auto* peer = peerServer()) servers.emplace_back(*peer);

    const auto count = numberIn("REMOLD_FORMULAS", 2'000);
    RandomFormulas formulas(numberIn("REMOLD_FIRST_SEED", 1));
    std::uint64_t errors = 0;
    std::uint64_t spelled = 0;
    for (std::uint64_t i = 0; i < count; ++i) {
        const auto text = formulas.next();
        BOOST_TEST_MESSAGE("formula: " << text);
        const std::array<std::string, 2> tables = {"in_columns", "in_data"};
        const std::array values = {bindOverEdges(text, tables[0]), bindOverEdges(text, tables[1])};
        const bool is_spelled = spellsJson(values[0]);
        std::pair<std::string, Results> first;
        const auto agrees = [&](const std::string& way, const Results& results) {
            if (first.first.empty()) first = {way, results};
            if (results == first.second) return true;
            if (way.starts_with("stored") && results == Results{"error"} && mayPass65Digits(values[0])) return true;
            BOOST_ERROR(fmt::format("{}  differs in {}; {} against {}", text, differenceOf(first.second, results),
                                    first.first, way));
            return false;
        };
        for (auto& server : servers) {
            if (is_spelled) first = {};
            const auto way = [&](std::string_view verb, std::size_t table) {
                return fmt::format("{} from {} on {}", verb, tables.at(table), server.name());
            };
            if (!agrees(way("read", 0), server.read(values[0], tables[0])) ||
                !agrees(way("read", 1), server.read(values[1], tables[1])) ||
                !agrees(way("stored", i % 2), server.store(values.at(i % 2), tables.at(i % 2))))
                break;
        }
        errors += first.second.front() == "error" ? 1U : 0U;
        spelled += is_spelled ? 1U : 0U;
    }
    std::cout << fmt::format("{} formulas on {} servers: {} are errors, and {} spell JSON\n", count, servers.size(),
                             errors, spelled);
    BOOST_TEST(errors <= count / 50);
    if (count >= 2'000) BOOST_TEST(fmt::to_string(fmt::join(formulas.undrawn(), "; ")) == "");
}

// The numbers in a row differ, but would be equal as floats or as 64 bits.
BOOST_AUTO_TEST_CASE(in_and_between_compare_long_numbers_pair_by_pair) {
    TestDatabase database;
    auto db = database.open();
    migrate(db, edgeSchema());
    const auto row = [](std::int64_t big, std::uint64_t huge, const char* exact, double ratio) {
        return Record{{"big", big}, {"huge", huge}, {"exact", Decimal(exact)}, {"ratio", ratio}};
    };
    const std::vector rows = {row(-1, UINT64_MAX, "-1", 0x1p64), row(INT64_MIN, 1ULL << 63U, "0.1", 0x1p63),
                              row((1LL << 53U) + 1, 1ULL << 53U, "9007199254740992.5", 0x1p53)};
    for (const auto* table : {"in_columns", "in_data"}) db.query(table).insertMany(rows);
    const auto values = [&](const char* table, const std::vector<std::string>& formulas) {
        std::string all;
        for (const auto& each : db.query(table).select(formulas).orderBy("id").get()) {
            for (const auto& value : each.values()) all += value.text() + " ";
        }
        return all;
    };
    BOOST_TEST(values("in_columns", {"huge = big", "big = 9007199254740992e0", "big > huge"}) ==
               "false false false false false false false true true ");
    const std::vector<std::string> terms = {
        "big", "huge", "exact", "ratio", "-1", "18446744073709551615", "9007199254740992e0", "9007199254740992",
        "NULL"};
    for (const auto& a : terms) {
        for (const auto& b : terms) {
            std::vector<std::string> whole = {a + " < " + b, a + " <=> " + b, a + " ?= " + b};
            auto by_pairs = whole;
            for (const auto& c : terms) {
                whole.push_back(fmt::format("{} IN ({}, {})", a, b, c));
                by_pairs.push_back(fmt::format("{0} = {1} OR {0} = {2}", a, b, c));
                whole.push_back(fmt::format("{} BETWEEN {} AND {}", a, b, c));
                by_pairs.push_back(fmt::format("{0} >= {1} AND {0} <= {2}", a, b, c));
            }
            BOOST_TEST_INFO_SCOPE(a << " with " << b);
            const auto expected = values("in_data", by_pairs);
            BOOST_TEST(values("in_columns", whole) == expected);
            BOOST_TEST(values("in_data", whole) == expected);
        }
    }
    BOOST_TEST(db.query("in_columns").where("huge IN (?)", std::vector{-1, 5}).count() == 0U);
    BOOST_TEST(db.query("in_columns").where("big = ?", 0x1p53).count() == 1U);
}

BOOST_AUTO_TEST_CASE(an_index_does_not_change_what_a_float_equals) {
    TestDatabase database;
    auto db = database.open();
    migrate(db,
            Schema::parse(
                "table n { a: decimal(40, 20) @explicit @index  b: decimal(40, 20) @explicit  c: decimal(40, 20) }"));
    for (const auto* text : {"0.1", "0.10000000000000000001", "5"})
        db.query("n").insert({{"a", Decimal(text)}, {"b", Decimal(text)}, {"c", Decimal(text)}});
    for (const std::string name : {"a", "b", "c"}) {
        for (const auto* test : {" = 1e-1", " <= 1e-1", " IN (1e-1, 7)", " BETWEEN 0 AND 1e-1"})
            BOOST_TEST(db.query("n").where(name + test).count() == 2U, name << test);
    }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
