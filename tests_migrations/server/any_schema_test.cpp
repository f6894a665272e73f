#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct AnySchemaFixture : AdoptionFixture {
    /// Adopts what the statements make, and checks that the pulled file builds the same.
    void adoptAll(const std::vector<std::string>& statements) {
        for (const auto& statement : statements) sql(statement);
        adopt();
        BOOST_TEST(firstDifference(freshStructure(schema), structure()) == "");
    }

    /// The schema with one text in the place of another.
    std::string replacing(const std::string& old, const std::string& text) const {
        auto changed = schema;
        BOOST_TEST_REQUIRE(changed.find(old) != std::string::npos, old << " is not in " << schema);
        return changed.replace(changed.find(old), old.size(), text);
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(any_schema, AnySchemaFixture)

BOOST_AUTO_TEST_CASE(a_table_in_the_binary_character_set) {
    adoptAll(
        {"CREATE TABLE page (title VARCHAR(255) NOT NULL PRIMARY KEY, kind ENUM('page', 'file') NOT NULL DEFAULT "
         "'page', "
         "touched CHAR(14) NOT NULL DEFAULT '', body MEDIUMTEXT, note VARCHAR(9) COLLATE utf8mb4_bin, hits INT NOT "
         "NULL, "
         "KEY by_kind (kind, title(10))) DEFAULT CHARSET=binary",
         "INSERT INTO page VALUES ('Café', 'file', '20240101000000', X'FF00', 'n', 7), (X'FF', 'page', '', 'é', NULL, "
         "8)"});
    for (const auto* line : {"title: bytes @length(255)", "touched: binary(14)", "body: bytes? @medium"})
        CHECK_CONTAINS(schema, line);
    BOOST_TEST(database.query("page").where("kind = 'file'").value("kind + ' ' + title").text() == "file Café");
    prepare(with("page", {"hits: int @long", "kind: enum('file', 'page', 'x') @default('page')"}));
    sql("UPDATE page SET hits = 9 WHERE hits = 7");
    sql("UPDATE page SET hits = 7 WHERE hits = 9");
    rollback();
    const auto report =
        change(with("page", {"hits: int @long", "body: string?", "kind: enum('file', 'page', 'x') @default('page')"}),
               "SELECT kind, body FROM page ORDER BY hits", "file, -; page, é");
    BOOST_TEST(lossesOf(report) == "page.body unconvertible 1");
}

BOOST_AUTO_TEST_CASE(an_auto_increment_that_does_not_lead_the_key) {
    adoptAll(
        {"CREATE TABLE members (id INT NOT NULL AUTO_INCREMENT, login VARCHAR(9) NOT NULL PRIMARY KEY, n INT, UNIQUE "
         "KEY by_id (id))",
         "CREATE TABLE events (shard INT NOT NULL, id INT NOT NULL AUTO_INCREMENT, n INT, PRIMARY KEY (shard, id), KEY "
         "by_id (id))",
         "CREATE TABLE logs (id INT NOT NULL AUTO_INCREMENT, n INT, KEY by_id (id))",
         "INSERT INTO members (login, n) VALUES ('b', 1), ('a', 200), ('gone', 3)", "DELETE FROM members WHERE n = 3",
         "INSERT INTO events (shard, n) VALUES (2, 1), (1, 200)", "INSERT INTO logs (n) VALUES (1), (200)"});
    for (const std::string table : {"members", "events", "logs"}) {
        change(with(table, {"id: int @long @auto_increment", "n: int? @tiny"}),
               "SELECT id, n FROM " + table + " ORDER BY id", "1, 1; 2, 127");
    }
    BOOST_TEST(database.query("members").insert({{"login", "c"}}) >= 4U);
}

BOOST_AUTO_TEST_CASE(a_key_with_a_prefix) {
    adoptAll({"CREATE TABLE links (page INT NOT NULL, url TEXT NOT NULL, n INT, PRIMARY KEY (page, url(5)))",
              "INSERT INTO links VALUES (1, 'abcde1', 1), (1, 'abcdf', 200)"});
    CHECK_CONTAINS(schema, "@key(page, url) @prefix(url, 5)");
    change(with("links", {"n: int? @tiny"}), "SELECT n FROM links ORDER BY url", "1; 127");
    BOOST_TEST(violationsOf(refusal(replacing("url, 5", "url, 4"))) == "links.page, url unique 2");
    change(replacing("url, 5", "url, 9"), "SELECT COUNT(*) FROM links", "2");
    schema = with("links", {"url: string @length(9)"});
    change(replacing(" @prefix(url, 5)", ""), "SELECT COUNT(*) FROM links", "2");
}

BOOST_AUTO_TEST_CASE(the_b_trees_of_a_table_in_memory) {
    adoptAll(
        {"CREATE TABLE t (a INT NOT NULL, b INT NOT NULL, c INT, PRIMARY KEY (a, b) USING BTREE, KEY by_b (b) USING "
         "BTREE, KEY by_c (c)) ENGINE=MEMORY",
         "INSERT INTO t VALUES (1, 2, 3)"});
    const std::string types =
        "SELECT DISTINCT INDEX_NAME, INDEX_TYPE FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND "
        "TABLE_NAME = 't' ORDER BY 1";
    change(with("t", {"c: int? @long"}), types, "by_b, BTREE; by_c, HASH; PRIMARY, BTREE");
    change(replacing("@key(a, b) @btree", "@key(a, b)"), types, "by_b, BTREE; by_c, HASH; PRIMARY, HASH");
    change(replacing("@index(b) @btree", "@index(b)"), types, "by_b, HASH; by_c, HASH; PRIMARY, BTREE");
}

BOOST_AUTO_TEST_CASE(indexes_on_expressions) {
    if (!onMySql()) {
        CHECK_CONTAINS(errorOf([&] { return plan("table t @plain { a: int  @index('a + 1') }"); }),
                       "has no index on an expression; index a @generated");
        return;
    }
    adoptAll(
        {"CREATE TABLE t (id INT PRIMARY KEY, email VARCHAR(80), teams JSON, n INT, UNIQUE KEY by_email "
         "((LOWER(email))), "
         "KEY by_team ((CAST(teams AS UNSIGNED ARRAY))), KEY mixed (n, (CONCAT(email, 'é,)')) DESC, email(3)))",
         "INSERT INTO t VALUES (1, 'A@example.org', '[1, 2]', 3), (2, 'b@example.org', '[]', 3)"});
    CHECK_CONTAINS(schema, "@unique('lower(`email`)') @name(by_email)");
    const std::string count =
        "SELECT COUNT(EXPRESSION) FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = "
        "'t'";
    change(with("t", {"n: int? @long"}), count, "3");
    change(replacing("@key(id)", "more: int?  @key(id)  @index('n * 2')"), count, "4");
    CHECK_CONTAINS(errorOf([&] { return migrate(with("t", {"email: string? @length(80) @convert('same')"})); }),
                   "by_email");
    BOOST_TEST(firstDifference(rows() + structure() + leftovers(), original) == "");
    schema = replacing("teams: json?", "groups: json? @rename(teams)");
    CHECK_CONTAINS(errorOf([&] { return plan(schema); }), "teams");
    change(replacing("`teams`", "`groups`"), "SELECT id FROM t WHERE 2 MEMBER OF (`groups`)", "1");
}

BOOST_AUTO_TEST_CASE(text_becomes_a_time_a_uuid_or_bytes_and_no_value_fails_the_run) {
    adoptAll(
        {"CREATE TABLE t (id INT PRIMARY KEY, a VARCHAR(40), b VARCHAR(40), c VARCHAR(40), d VARCHAR(40) NOT NULL) "
         "COLLATE utf8mb4_unicode_ci",
         "INSERT INTO t VALUES (1, ' 9:30', '{6CCD780C-BABA-1026-9564-5B8C656024DB}', 'añb', "
         "'6ccd780c-baba-1026-9564-5b8c656024db'), "
         "(2, '-838:59:58.129', '6ccd780cbaba102695645b8c656024dc', 'abcd', 'x'), (3, '839:00:00', 'none', '', ''), "
         "(4, NULL, NULL, NULL, '12345678901234567')"});
    const auto changed = with("t", {"a: time(2)?", "b: uuid?", "c: bytes? @length(2)", "d: binary(16)"});
    const auto report = change(changed, "SELECT a, b, HEX(c), HEX(LEFT(d, 2)) FROM t ORDER BY id",
                               "09:30:00.00, 6ccd780c-baba-1026-9564-5b8c656024db, 61C3, 6CCD; -838:59:58.12, "
                               "6ccd780c-baba-1026-9564-5b8c656024dc, 6162, 7800; "
                               "NULL, NULL, , 0000; NULL, NULL, NULL, 3132");
    BOOST_TEST(lossesOf(report) ==
               "t.a unconvertible 1; t.a truncated 1; t.b unconvertible 1; t.c truncated 2; t.d truncated 1");

    migrate(changed);
    BOOST_TEST(plan(changed).changes.empty());
    sql("UPDATE t SET a = '01:02:03', b = '11111111-2222-4333-8444-555555555555', c = 'ok' WHERE id = 3");
    rollback();
    BOOST_TEST(text("SELECT a, b, c FROM t WHERE id = 3") == "01:02:03.00, 11111111-2222-4333-8444-555555555555, ok");

    migrate(schema = changed);
    original = rows() + structure();
    change(with("t", {"a: time?", "b: binary(16)?", "c: char(1)?", "d: uuid"}),
           "SELECT a, HEX(b), c, d FROM t WHERE id = 1",
           "09:30:00, 6CCD780CBABA102695645B8C656024DB, -, 6ccd780c-baba-1026-9564-5b8c656024db");
}

BOOST_AUTO_TEST_CASE(any_sixteen_bytes_are_a_uuid_or_a_loss) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, a CHAR(32))");
    for (int i = 0; i < 200; ++i)
        sql(fmt::format("INSERT INTO t VALUES ({}, '{:012x}{:04x}{:04x}{:012x}')", i, i, i % 16 << 12,
                        i / 16 * 0x1000 + i % 2 * 0x100, i));
    adopt();
    migrate(with("t", {"a: uuid?"}));

    const auto taken = text("SELECT COUNT(a) FROM t");
    BOOST_TEST(taken == (onMySql() ? "200" : "136"));
    rollback();
    BOOST_TEST(firstDifference(rows() + structure(), original) == "");
}

BOOST_AUTO_TEST_CASE(references_follow_a_key_that_becomes_a_uuid) {
    adoptAll({"CREATE TABLE teams (id CHAR(32) PRIMARY KEY)",
              "CREATE TABLE players (id INT PRIMARY KEY, team_id CHAR(32), CONSTRAINT plays FOREIGN KEY (team_id) "
              "REFERENCES teams (id))",
              "INSERT INTO teams VALUES ('11111111222243338444555555555555')",
              "INSERT INTO players SELECT 1, id FROM teams"});
    for (const auto* key : {"id: uuid", "id: uuid @convert(id)"})
        change(with("teams", {key}), "SELECT team_id FROM players JOIN teams t ON t.id = team_id",
               "11111111-2222-4333-8444-555555555555");
    change(with("teams", {"id: binary(16) @convert(UNHEX(id))"}), "SELECT HEX(team_id) FROM players",
           "11111111222243338444555555555555");
}

BOOST_AUTO_TEST_CASE(uuids_that_are_written_as_bytes_come_back_as_text) {
    adoptAll({"CREATE TABLE t (id CHAR(36) PRIMARY KEY, b VARCHAR(40))",
              "INSERT INTO t VALUES ('0a2b8c1e-9d4a-4e6b-8a57-0c1d2e3f4a5b', '0A2B8C1E9D4A4E6B8A570C1D2E3F4A5B')"});
    migrate(with("t", {"id: binary(16)", "b: binary(16)?"}));
    BOOST_TEST(text("SELECT id = b FROM t") == "1");
    // The second one happens to be UTF-8.
    sql("INSERT INTO t VALUES (X'aa2b8c1e9d4a4e6b8a570c1d2e3f4a5b', X'bb2b8c1e9d4a4e6b8a570c1d2e3f4a5b'), "
        "(X'41414141414141c3a941414141414141', NULL)");
    BOOST_TEST(lossesOf(rollback()) == "");
    BOOST_TEST(text("SELECT id, b FROM t ORDER BY id") ==
               "0a2b8c1e-9d4a-4e6b-8a57-0c1d2e3f4a5b, 0A2B8C1E9D4A4E6B8A570C1D2E3F4A5B; "
               "41414141-4141-41c3-a941-414141414141, NULL; "
               "aa2b8c1e-9d4a-4e6b-8a57-0c1d2e3f4a5b, bb2b8c1e-9d4a-4e6b-8a57-0c1d2e3f4a5b");
}

BOOST_AUTO_TEST_CASE(a_uuid_goes_into_32_characters_without_its_dashes) {
    const std::string first = "7c1d52e03b9a4f619d205a6b7c8d9e0f";
    const std::string second = "0a1b2c3d3b9a4f619d20112233445566";
    // The bytes of this one happen to be UTF-8.
    const std::string third = "41414141414141c3a941414141414141";
    adoptAll({"CREATE TABLE t (id CHAR(32) CHARSET ascii PRIMARY KEY, b CHAR(32), n INT)",
              fmt::format("INSERT INTO t VALUES ('{0}', UPPER('{0}'), 1)", first)});
    const auto digits = schema;
    const auto compact = with("t", {"id: uuid", "b: binary(16)?"});
    migrate(compact);
    sql(
        fmt::format("INSERT INTO t VALUES ('0a1b2c3d-3b9a-4f61-9d20-112233445566', X'{}', 2), "
                    "('41414141-4141-41c3-a941-414141414141', X'{}', 3)",
                    second, third));
    BOOST_TEST(lossesOf(rollback()) == "");
    const auto* later_rows = "SELECT id, b FROM t WHERE n > 1 ORDER BY n";
    const auto later = fmt::format("{0}, {0}; {1}, {1}", second, third);
    BOOST_TEST(text(later_rows) == later);
    BOOST_TEST(text("SELECT id, b FROM t WHERE n = 1") == first + ", 7C1D52E03B9A4F619D205A6B7C8D9E0F");

    migrate(compact);
    original = rows() + structure();
    BOOST_TEST(lossesOf(change(digits, later_rows, later)) == "");
}

BOOST_AUTO_TEST_CASE(text_in_the_wrong_encoding_is_repaired_from_its_bytes) {
    adoptAll({"CREATE TABLE t (id INT PRIMARY KEY, a VARCHAR(9), ip VARCHAR(45)) COLLATE latin1_swedish_ci",
              "INSERT INTO t VALUES (1, _latin1 X'C3A9', '::1'), (2, _latin1 X'E9', 'host'), (3, NULL, '10.0.0.1')"});
    const auto report = change(
        with("t", {"a: string? @length(9) @collate(utf8mb4_bin) @convert(CONVERT(COLUMN('a', 'bytes'), 'string') ?? a)",
                   "ip: bytes? @length(16) @convert(INET6_ATON(ip))"}),
        "SELECT a, INET6_NTOA(ip) FROM t ORDER BY id", "é, ::1; é, NULL; NULL, 10.0.0.1");
    BOOST_TEST(lossesOf(report) == "t.ip unconvertible 1");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
