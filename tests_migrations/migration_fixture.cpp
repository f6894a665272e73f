#include "tests_migrations/migration_fixture.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "query/src/quote.hpp"

namespace remold::testing {
namespace {

constexpr std::string_view own = "TABLE_SCHEMA = DATABASE() AND TABLE_NAME NOT LIKE '\\_remold\\_%'";

}  // namespace

MigrationFixture::MigrationFixture(const sql::Address& server) : db(server) {
    options.log = [this](const LogEntry& entry) { log.push_back(entry); };
}

Report MigrationFixture::plan(const std::string& schema) const {
    return remold::plan(database, Schema::parse(schema), {.offline = options.offline});
}

Report MigrationFixture::migrate(const std::string& schema) {
    log.clear();
    return remold::migrate(database, Schema::parse(schema), options);
}

Report MigrationFixture::rollback() {
    log.clear();
    return remold::rollback(database, options);
}

Report MigrationFixture::refusal(const std::string& schema) {
    try {
        migrate(schema);
    } catch (const Refused& refused) {
        return refused.report();
    }
    throw Error("the migration was not refused");
}

void MigrationFixture::sqlInMode(std::string_view mode, const std::string& statement) {
    sql::Connection lenient(db.address());
    lenient.execute("SET sql_mode = " + sql::quoteText(mode));
    lenient.execute(statement);
}

void MigrationFixture::seemLarge(const std::string& table) {
    // The rebuild also cancels a recount that is already due.
    sql(fmt::format("ALTER TABLE {} STATS_AUTO_RECALC = 0, FORCE", sql::quoteName(table)));
    sql(
        fmt::format("UPDATE mysql.innodb_table_stats SET n_rows = 100000 WHERE database_name = DATABASE() AND "
                    "table_name = {}",
                    sql::quoteText(table)));
    // FLUSH TABLE does not make the server read it again.
    sql(fmt::format("RENAME TABLE {0} TO away, away TO {0}", sql::quoteName(table)));
}

std::string MigrationFixture::rows() {
    std::string dump;
    auto& connection = db.connection();
    for (const auto& table : connection.rows(fmt::format(
             "SELECT TABLE_NAME, GROUP_CONCAT(COLUMN_NAME ORDER BY ORDINAL_POSITION SEPARATOR '/') FROM "
             "information_schema.COLUMNS "
             "WHERE {} AND EXTRA NOT LIKE '%INVISIBLE%' GROUP BY TABLE_NAME ORDER BY CAST(TABLE_NAME AS BINARY)",
             own))) {
        std::vector<std::string> lines;
        connection.eachRow("SELECT * FROM " + sql::quoteName(*table[0]), [&](const sql::TextRow& row) {
            auto& line = lines.emplace_back();
            for (const auto& field : row) {
                const auto json =
                    field && field->starts_with('{') ? nlohmann::json::parse(*field, nullptr, false) : nlohmann::json();
                line += (json.is_object() ? json.dump() : field ? "'" + *field + "'" : "NULL") + " ";
            }
        });
        std::ranges::sort(lines);
        dump += fmt::format("{} ({})\n{}\n", *table[0], *table[1], fmt::join(lines, "\n"));
    }
    return dump;
}

std::string MigrationFixture::structure() {
    const auto part = [&](std::string_view columns, std::string_view view, std::string_view table = "TABLE_NAME",
                          std::string_view database_name = "TABLE_SCHEMA") {
        return text(fmt::format(
            "SELECT CONCAT('\n', {2}), {0} FROM information_schema.{1} WHERE {3} = DATABASE() AND {2} NOT LIKE "
            "'\\_remold\\_%' ORDER BY BINARY {2}, 2, 3",
            columns, view, table, database_name));
    };
    return part(
               "ORDINAL_POSITION, COLUMN_NAME, COLUMN_TYPE, COLLATION_NAME, IS_NULLABLE, COLUMN_DEFAULT, EXTRA, "
               "COLUMN_COMMENT, "
               "GENERATION_EXPRESSION",
               "COLUMNS") +
           part("INDEX_NAME, SEQ_IN_INDEX, COLUMN_NAME, SUB_PART, NON_UNIQUE, INDEX_TYPE, COLLATION", "STATISTICS") +
           part("CONSTRAINT_NAME, COLUMN_NAME, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME", "KEY_COLUMN_USAGE") +
           part("CONSTRAINT_NAME, DELETE_RULE, UPDATE_RULE", "REFERENTIAL_CONSTRAINTS", "TABLE_NAME",
                "CONSTRAINT_SCHEMA") +
           part("TRIGGER_NAME, ACTION_TIMING", "TRIGGERS", "EVENT_OBJECT_TABLE", "EVENT_OBJECT_SCHEMA") + "\n" +
           text(fmt::format("SELECT * FROM ({}) checks WHERE TABLE_NAME NOT LIKE '\\_remold\\_%' ORDER BY 1, 2",
                            db.connection().dialect().checksQuery()));
}

std::string MigrationFixture::leftovers() {
    return text(fmt::format(
        "SELECT COLUMN_NAME FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND "
        "COLUMN_NAME LIKE 'new\\_\\_%' "
        "UNION SELECT INDEX_NAME FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() AND "
        "INDEX_NAME LIKE {0} "
        "UNION SELECT CONSTRAINT_NAME FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE "
        "CONSTRAINT_SCHEMA = DATABASE() "
        "AND CONSTRAINT_NAME LIKE {0} "
        "UNION SELECT TRIGGER_NAME FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND "
        "TRIGGER_NAME LIKE {0} "
        "UNION SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND "
        "TABLE_NAME LIKE {0} "
        "AND TABLE_NAME NOT REGEXP '^_remold_(state|lease|runs|steps|lanes|kept_.*|dropped_.*)$'",
        "'\\_remold\\_%'"));
}

std::vector<std::string> MigrationFixture::statements(std::string_view start) const {
    std::vector<std::string> found;
    for (const auto& entry : log) {
        if (entry.kind == LogEntry::Kind::Statement && entry.text.starts_with(start)) found.push_back(entry.text);
    }
    return found;
}

std::string MigrationFixture::logged(LogEntry::Kind kind) const {
    std::string lines;
    for (const auto& entry : log) {
        if (entry.kind == kind) lines += entry.text + (entry.text.ends_with('\n') ? "" : "\n");
    }
    return lines;
}

ProcessResult MigrationFixture::remold(std::vector<std::string> words) const {
    words.insert(words.begin(), REMOLD_COMMAND);
    return run(words, {.folder = folder.path(), .environment = {{"REMOLD_DB", db.url()}}});
}

std::string lossesOf(const Report& report) {
    std::string text;
    for (const auto& loss : report.losses) {
        text += fmt::format("{}{}.{} {} {}", text.empty() ? "" : "; ", loss.table, loss.property, loss.kind, loss.rows);
    }
    return text;
}

std::string violationsOf(const Report& report) {
    std::string text;
    for (const auto& violation : report.violations) {
        text += fmt::format("{}{}.{} {} {}", text.empty() ? "" : "; ", violation.table, violation.property,
                            violation.rule, violation.rows);
    }
    return text;
}

std::string freshStructure(const std::string& schema) {
    MigrationFixture fresh;
    fresh.migrate(schema);
    return fresh.structure();
}

}  // namespace remold::testing
