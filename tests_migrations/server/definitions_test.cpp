#include <regex>

#include <fmt/format.h>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/error_message.hpp"

// A definition has to come through `pull`, a change and a rollback whole, whatever the catalog garbles or leaves out.
namespace remold::testing {
namespace {

using sql::Dialect;

bool hasNativeJson(const Dialect& dialect) {
    return !dialect.keepsJsonSpelling();
}

struct DefinitionsFixture : AdoptionFixture {
    static std::string definitionIn(MigrationFixture& fixture) {
        // MySQL spells out a column's character set once a statement has named it.
        return std::regex_replace(fixture.text("SHOW CREATE TABLE t"),
                                  std::regex("( CHARACTER SET \\w+)? COLLATE \\w+"), "");
    }

    /// Makes and adopts the table `t`, and checks that its pulled file builds the same one elsewhere.
    void create(const std::string& definitions, const std::string& row) {
        sql(fmt::format("CREATE TABLE t (id INT PRIMARY KEY, {})", definitions));
        sql("INSERT INTO t " + row);
        definition = definitionIn(*this);
        adopt();
        MigrationFixture rebuilt;
        rebuilt.migrate(schema);
        BOOST_TEST(definitionIn(rebuilt) == definition);
    }

    /// The schema in which a property has the name `other`.
    std::string renamed(const std::string& name) const {
        const auto text = std::regex_replace(schema, std::regex("\\(" + name + "\\)"), "(other)");
        return std::regex_replace(text, std::regex("    " + name + ": (.*)"), "    other: $1 @rename(" + name + ")");
    }

    void checkSurvivesRename(const std::string& name) {
        BOOST_TEST_INFO_SCOPE(name);
        migrate(renamed(name));
        BOOST_TEST(definitionIn(*this) == std::regex_replace(definition, std::regex("`" + name + "`"), "`other`"));
        BOOST_TEST(remold({"status"}).exit_code == 0);
        rollback();
        BOOST_TEST(definitionIn(*this) == definition);
    }

    void checkSurvivesDrop(const std::string& name) {
        BOOST_TEST_INFO_SCOPE(name);
        change(std::regex_replace(schema, std::regex("    " + name + ": .*\n"), ""), "SELECT COUNT(*) FROM t", "1");
        BOOST_TEST(definitionIn(*this) == definition);
    }

    std::string definition;
};

BOOST_FIXTURE_TEST_SUITE(definitions, DefinitionsFixture)

BOOST_AUTO_TEST_CASE(defaults_keep_their_bytes_bits_quotes_and_kind) {
    create(R"(kind VARBINARY(20) NOT NULL DEFAULT 'text', mark BINARY(8) NOT NULL DEFAULT 0x41004243,
              bits BIT(9) DEFAULT b'100000101', word VARCHAR(20) DEFAULT 'it''s \\ grün',
              made TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
              note TEXT DEFAULT ('it''s grün'), doc JSON DEFAULT ('{"kind": "sale"}'))",
           "(id) VALUES (1)");
    for (const auto* name : {"kind", "mark", "bits", "word", "made", "note", "doc"}) {
        checkSurvivesRename(name);
        checkSurvivesDrop(name);
    }
    sql("INSERT INTO t (id) VALUES (2)");
    BOOST_TEST(text("SELECT kind, HEX(mark), bits + 0, word, note, doc FROM t WHERE id = 2") ==
               R"(text, 4100424300000000, 261, it's \ grün, it's grün, {"kind": "sale"})");
}

BOOST_AUTO_TEST_CASE(text_in_an_expression_keeps_its_quotes) {
    create(R"(state VARCHAR(10), label VARCHAR(30) AS (CONCAT('it''s ', state, ' \\ é')) STORED,
              CONSTRAINT known CHECK (state IN ('new', 'o''k')))",
           "(id, state) VALUES (1, 'o''k')");
    change(with("t", {"state: string? @length(5)"}), "SELECT label FROM t", R"(it's o'k \ é)");
    CHECK_CONTAINS(errorOf([&] { sql("UPDATE t SET state = 'lost'"); }), "known");
}

BOOST_AUTO_TEST_CASE(a_copy_has_all_that_no_schema_describes) {
    sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, n VARCHAR(9), m INT, KEY by_m (m) COMMENT 'it''s (new)') "
        "AUTO_INCREMENT = 70 ROW_FORMAT = COMPRESSED STATS_PERSISTENT = 0 PARTITION BY HASH (id) PARTITIONS 3");
    sql("INSERT INTO t VALUES (1, '7', 1)");
    adopt();
    definition = definitionIn(*this);
    options.require_online = true;
    migrate(with("t", {"n: int?"}));
    BOOST_TEST(std::regex_replace(definitionIn(*this), std::regex(R"(`n` int(\(11\))?)"), "`n` varchar(9)") ==
               definition);
    rollback();
    BOOST_TEST(definitionIn(*this) == definition);
}

BOOST_AUTO_TEST_CASE(an_invisible_index_stays_invisible) {
    create(fmt::format("n VARCHAR(9), KEY hidden (n) {}", testDialect().indexVisibility(true)), "VALUES (1, '7')");
    checkSurvivesRename("n");
    change(with("t", {"n: int?"}),
           fmt::format("SELECT INDEX_NAME FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND {}",
                       testDialect().invisibleIndexTest()),
           "hidden");
    BOOST_TEST(definitionIn(*this) == definition);
}

BOOST_AUTO_TEST_CASE(a_spatial_column_keeps_its_reference_system, *needs("SRIDs", &Dialect::hasSrids)) {
    create("gate POINT SRID 4326, spot POINT NOT NULL SRID 4326, SPATIAL KEY near (spot)",
           "VALUES (1, ST_SRID(POINT(1, 2), 4326), ST_SRID(POINT(10, 50), 4326))");
    checkSurvivesRename("gate");
    checkSurvivesRename("spot");
    checkSurvivesDrop("gate");
}

BOOST_AUTO_TEST_CASE(a_check_that_is_not_enforced_stays_so, *needs("NOT ENFORCED", &Dialect::hasUnenforcedChecks)) {
    create("units INT, CONSTRAINT in_stock CHECK (units > 0) NOT ENFORCED", "VALUES (1, -5)");
    change(with("t", {"units: int? @long"}),
           "SELECT ENFORCED FROM information_schema.TABLE_CONSTRAINTS WHERE TABLE_SCHEMA = DATABASE() AND "
           "CONSTRAINT_NAME = 'in_stock'",
           "NO");
    BOOST_TEST(definitionIn(*this) == definition);
}

BOOST_AUTO_TEST_CASE(a_checked_column_can_be_renamed_and_its_table_made_again_after_a_rollback) {
    const std::string first = "table t { state: string @explicit @length(9) @select('new') }";
    migrate(first);
    sql("INSERT INTO t (state) VALUES ('new')");
    rollback();
    migrate(first);
    migrate("table t { stage: string @explicit @length(9) @select('new') @rename(state) }");
    CHECK_CONTAINS(errorOf([&] { sql("INSERT INTO t (stage) VALUES ('lost')"); }),
                   fmt::format("(error {})", testDialect().checkFailedError()));
}

BOOST_AUTO_TEST_CASE(a_new_check_that_a_row_breaks_undoes_the_run) {
    create("units INT", "VALUES (1, -5)");
    BOOST_TEST(violationsOf(refusal(with("t", {"units: int?  @constraint(in_stock, 'units >= 0')"}))) == "t. server 1");
    BOOST_TEST(remold({"status"}).exit_code == 0);
}

BOOST_AUTO_TEST_CASE(a_dropped_document_comes_back_with_its_digits_and_types) {
    create("doc JSON",
           "VALUES (1, JSON_OBJECT('sum', 12345678901234567.89, 'x', 405.40353712197725e0, 'at', TIMESTAMP'2024-01-02 "
           "03:04:05'))");
    const std::string query =
        "SELECT doc, JSON_TYPE(JSON_EXTRACT(doc, '$.sum')), JSON_TYPE(JSON_EXTRACT(doc, '$.at')) FROM t";
    const auto document = text(query);
    checkSurvivesDrop("doc");
    BOOST_TEST(text(query) == document);
}

BOOST_AUTO_TEST_CASE(a_float_moves_into_a_document_with_every_digit) {
    create("level DOUBLE", "VALUES (1, 405.40353712197725e0), (2, 905.7697559760601e0)");
    options.strict = true;
    change(with("t", {"level: float? @implicit"}), "SELECT JSON_EXTRACT(_data, '$.level') FROM t",
           "405.40353712197725; 905.7697559760601");
}

BOOST_AUTO_TEST_CASE(a_number_that_a_document_cannot_hold_is_a_loss, *needs("native JSON", hasNativeJson)) {
    create("doc TEXT", "VALUES (1, '[0.12345678901234567890123]'), (2, '[0.5, 12]')");
    const auto report = change(with("t", {"doc: json? @convert(PARSE_JSON(doc))"}), "SELECT doc FROM t",
                               "[0.12345678901234568]; [0.5, 12]");
    BOOST_TEST(lossesOf(report) == "t.doc rounded 1");
}

BOOST_AUTO_TEST_CASE(an_index_on_an_expression_is_named_as_drift,
                     *needs("indexes on expressions", [](const Dialect&) { return onMySql(); })) {
    create("email VARCHAR(80)", "VALUES (1, 'a')");
    sql("CREATE INDEX by_lower_email ON t ((LOWER(email)))");
    const auto status = remold({"status"});
    BOOST_TEST(status.exit_code == 2);
    CHECK_CONTAINS(status.out, "by_lower_email");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
