#include <boost/test/unit_test.hpp>

#include <atomic>
#include <fstream>
#include <future>
#include <thread>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "query/src/sql/quote.hpp"
#include "tests_migrations/fixtures/migration_fixture.hpp"

namespace remold::testing {
namespace {

using nlohmann::json;

/// One line of cases/conversions.jsonl in one pairing of storages, as one property of a table with one row.
struct Case {
    json line;
    bool explicit_before = false;
    bool explicit_after = false;

    std::string declaration(const std::string& name, const char* side, bool is_explicit) const {
        return fmt::format("{}: {}{}\n", name, line[side].get<std::string>(), is_explicit ? " @explicit" : "");
    }

    bool isJson(const char* side) const { return line[side].get<std::string>().starts_with("json"); }

    std::string columnLiteral() const {
        const auto& old = line["old"];
        if (old.is_null()) return "NULL";
        if (isJson("from")) return sql::quoteText(old.dump());
        return old.is_string() ? sql::quoteText(old.get<std::string>()) : old.dump();
    }

    /// What a column holds, as the JSON that a key would.
    json fromColumn(const std::optional<std::string>& text) const {
        const auto& expected = line["new"];
        if (!text) return nullptr;
        if (isJson("to") || expected.is_number()) return json::parse(*text);
        return expected.is_boolean() ? json(*text == "1") : json(*text);
    }
};

void checkCases(const std::vector<Case>& cases, bool offline) {
    BOOST_TEST_INFO_SCOPE((offline ? "offline" : "online"));
    MigrationFixture fixture;
    fixture.options.offline = offline;
    std::string before = "table t {\n";
    std::string after = before;
    std::string assignments;
    json data = json::object();
    for (std::size_t i = 0; i < cases.size(); ++i) {
        const auto& each = cases[i];
        const auto name = fmt::format("p{}", i);
        before += each.declaration(name, "from", each.explicit_before);
        after += each.declaration(name, "to", each.explicit_after);
        if (each.explicit_before) assignments += fmt::format(", {} = {}", name, each.columnLiteral());
        if (!each.explicit_before && !each.line["old"].is_null()) data[name] = each.line["old"];
    }
    fixture.migrate(before + "}");
    fixture.sql(fmt::format("INSERT INTO t SET _data = {}{}", data.empty() ? "NULL" : sql::quoteText(data.dump()),
                            assignments));
    const auto original = fixture.rows();

    const auto preview = fixture.plan(after + "}");
    const auto report = fixture.migrate(after + "}");
    BOOST_TEST(json::parse(preview.json())["losses"] == json::parse(report.json())["losses"]);
    BOOST_TEST(fixture.logged(LogEntry::Kind::Notice) == "");

    const auto document = json::parse(fixture.text("SELECT COALESCE(_data, '{}') FROM t"));
    for (std::size_t i = 0; i < cases.size(); ++i) {
        const auto& each = cases[i];
        const auto name = fmt::format("p{}", i);
        BOOST_TEST_CONTEXT(each.line << " explicit: " << each.explicit_before << " -> " << each.explicit_after) {
            const auto value = each.explicit_after
                                   ? each.fromColumn(fixture.db.connection().rows("SELECT " + name + " FROM t")[0][0])
                                   : document.value(name, json());
            BOOST_TEST(value == each.line["new"]);
            BOOST_TEST(document.contains(name) == (!each.explicit_after && !value.is_null()));
            const auto loss = std::ranges::find(report.losses, name, &Loss::property);
            BOOST_TEST((loss == report.losses.end() ? json() : json(loss->kind)) == each.line["loss"]);
        }
    }
    fixture.rollback();
    BOOST_TEST(fixture.rows() == original);
}

/// The fields of a line of airports.dat, with \N as NULL.
std::vector<std::string> literalsOf(const std::string& line) {
    std::vector<std::string> fields(1);
    bool quoted = false;
    for (std::size_t i = 0; i < line.size(); ++i) {
        if (line[i] == '"' && !(quoted && line[i + 1] == '"')) {
            quoted = !quoted;
        } else if (line[i] == ',' && !quoted) {
            fields.emplace_back();
        } else {
            fields.back() += line[i] == '"' ? line[i++] : line[i];
        }
    }
    for (auto& field : fields) field = field == "\\N" ? "NULL" : sql::quoteText(field);
    return fields;
}

const std::filesystem::path airports = REMOLD_SOURCE_DIR "/../shared/data/airports.dat";

BOOST_FIXTURE_TEST_SUITE(conversions, MigrationFixture)

BOOST_AUTO_TEST_CASE(every_case_holds_in_every_pairing_of_storages_and_rolls_back) {
    constexpr std::size_t cases_a_table = 16;
    std::ifstream file(REMOLD_SOURCE_DIR "/tests_migrations/cases/conversions.jsonl");
    std::vector<Case> cases;
    std::size_t lines = 0;
    const auto check = [&] {
        for (const bool offline : {false, true}) checkCases(cases, offline);
        cases.clear();
    };
    for (std::string line; std::getline(file, line); ++lines) {
        for (const int pairing : {0, 1, 2, 3}) cases.push_back({json::parse(line), pairing / 2 == 1, pairing % 2 == 1});
        if (cases.size() >= cases_a_table) check();
    }
    if (!cases.empty()) check();
    BOOST_TEST(lines > 100U);
}

BOOST_AUTO_TEST_CASE(a_key_of_the_wrong_json_type_converts_by_what_it_is) {
    migrate("table t { n: int?  d: decimal(5, 2)? }");
    sql(R"(INSERT INTO t (_data) VALUES ('{"n": "abc", "d": 1.5}'), ('{"n": true, "d": "x"}'), ('{"n": [1], "d": true}'),
           ('{"n": null, "other": 1}'), ('[]'), ('null'))");
    BOOST_TEST(lossesOf(migrate("table t { n: string? @explicit  d: string? @explicit }")) == "");
    BOOST_TEST(
        text("SELECT n, d, _data FROM t") ==
        R"(abc, 1.50, NULL; true, x, NULL; [1], true, NULL; NULL, NULL, {"other": 1}; NULL, NULL, NULL; NULL, NULL, NULL)");
}

BOOST_AUTO_TEST_CASE(every_moved_key_leaves_the_document_whatever_their_order) {
    migrate("table t { a: int?  status: string?  weight: int?  b: int? }");
    sql(R"(INSERT INTO t (_data) VALUES ('{"weight": 3, "status": "draft"}'), ('{"weight": 1, "a": 2, "b": 3}'))");
    migrate("table t { a: int? @explicit  status: string? @explicit  weight: int? @explicit  b: int? @explicit }");
    BOOST_TEST(text("SELECT _data, a, status, weight, b FROM t") == "NULL, NULL, draft, 3, NULL; NULL, 2, NULL, 1, 3");
}

BOOST_AUTO_TEST_CASE(a_key_is_found_however_its_writer_has_escaped_it) {
    migrate("table t { `größe`: string?  `km/h`: json? }");
    sql(R"(INSERT INTO t (_data) VALUES ('{"gr\\u00f6\\u00dfe": "7", "km\\/h": [1]}'),
           ('{"gr\\u00F6\\u00DFe": "XL", "km\\/h": {"a": null}}'), ('{"größe": "9", "km/h": 2}'), ('{}'))");
    const auto original = rows();
    BOOST_TEST(lossesOf(migrate("table t { `größe`: int? @explicit  `km/h`: json? @explicit }")) ==
               "t.größe unconvertible 1");
    BOOST_TEST(text("SELECT `größe`, `km/h` FROM t") == R"(7, [1]; 0, {"a": null}; 9, 2; NULL, NULL)");
    rollback();
    BOOST_TEST(rows() == original);
}

BOOST_AUTO_TEST_CASE(text_is_cut_to_a_size_at_a_character_boundary) {
    migrate("table t { s: string @explicit }");
    sql("INSERT INTO t (s) VALUES (CONCAT(REPEAT('a', 251), '😀')), (CONCAT(REPEAT('a', 252), '😀')), (REPEAT('é', "
        "200))");
    BOOST_TEST(lossesOf(migrate("table t { s: string @explicit @tiny }")) == "t.s truncated 2");
    BOOST_TEST(text("SELECT LENGTH(s) FROM t") == "255; 252; 254");
}

BOOST_AUTO_TEST_CASE(the_airports, *needsFile(airports)) {
    migrate(
        "table airports { name: string?  iata: string? @explicit  latitude: string?  altitude: string? @explicit  "
        "offset: string? }");
    std::ifstream file(airports);
    std::vector<std::string> values;
    for (std::string line; std::getline(file, line);) {
        const auto fields = literalsOf(line);
        values.push_back(fmt::format("(JSON_OBJECT('name', {}, 'latitude', {}, 'offset', {}), {}, {})", fields[1],
                                     fields[6], fields[9], fields[4], fields[8]));
    }
    sql(fmt::format("INSERT INTO airports (_data, iata, altitude) VALUES {}", fmt::join(values, ", ")));
    const auto original = rows();

    const auto file_name = folder.write("airports.schema", R"(table airports {
        name: string @length(40)
        iata: string @explicit @length(3)
        latitude: decimal(8, 5) @explicit
        altitude: int @small @unsigned
        offset: int @explicit @tiny
    })");
    const auto preview = json::parse(remold({"plan", file_name.string(), "--json"}).out);

    // The writer counts in a key that no property owns, so that the figures stay those of the file.
    std::atomic<bool> finished = false;
    auto writer = std::async(std::launch::async, [&] {
        sql::Connection connection(db.address());
        int writes = 0;
        while (!finished) {
            connection.execute(
                fmt::format("UPDATE airports SET _data = JSON_SET(_data, '$.visits', "
                            "CAST(COALESCE(JSON_EXTRACT(_data, '$.visits'), 0) AS SIGNED) + 1) WHERE id = {}",
                            ++writes * 37 % 7698 + 1));
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
        return writes;
    });
    const auto result = remold({"migrate", file_name.string(), "--json"});
    finished = true;
    const int writes = writer.get();
    BOOST_TEST(writes > 10);
    BOOST_TEST_REQUIRE(result.exit_code == 0, result.err);
    std::string losses;
    const auto report = json::parse(result.out);
    for (const auto& loss : report["losses"]) {
        losses += fmt::format("{} {} {}; ", loss["property"].get<std::string>(), loss["rows"].get<int>(),
                              loss["kind"].get<std::string>());
    }
    BOOST_TEST(losses ==
               "name 310 truncated; iata 1626 filled; latitude 6883 rounded; altitude 16 clamped; "
               "offset 353 filled; offset 423 rounded; ");
    BOOST_TEST(
        text("SELECT COUNT(*), SUM(latitude), SUM(JSON_EXTRACT(_data, '$.altitude')), SUM(`offset`) FROM airports") ==
        "7698, 198673.39022, 7822277, 2281");
    BOOST_TEST(preview["losses"] == report["losses"]);
    rollback();
    BOOST_TEST(text("SELECT SUM(JSON_EXTRACT(_data, '$.visits')) FROM airports") == std::to_string(writes));
    sql("UPDATE airports SET _data = JSON_REMOVE(_data, '$.visits')");
    BOOST_TEST((rows() == original));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
