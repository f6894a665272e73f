#include "migrate/src/steps/steps.hpp"

#include <array>

#include <fmt/format.h>

#include "migrate/src/table/ddl.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// The server locks every name in the statement, and then passes over a table that does not exist.
std::string renameSql(const Renames& renames, const std::set<std::string>& held) {
    std::string list;
    const auto add = [&](const std::string& from, const std::string& to) {
        list += fmt::format("{}{} TO {}", list.empty() ? "" : ", ", sql::quoteName(from), sql::quoteName(to));
    };
    for (const auto& [from, to] : renames) add(from, to);
    for (const auto& table : held) add(std::string(absent_table), table);
    return fmt::format("RENAME TABLE {}{}", held.empty() ? "" : "IF EXISTS ", list);
}

}  // namespace

std::string_view stageName(Stage stage) {
    constexpr auto names = std::to_array<std::string_view>(
        {"shadow",   "staging", "rounds",   "backfill", "follow", "recheck", "tighten", "guard",
         "validate", "create",  "approach", "relink",   "unlink", "alter",   "link",    "rename",
         "release",  "detach",  "attach",   "keep",     "retire", "repair"});
    static_assert(names.size() == static_cast<std::size_t>(Stage::Repair) + 1);
    return names.at(static_cast<std::size_t>(stage));
}

Ddl Ddl::alter(std::string table, Clauses clauses, std::optional<Algorithm> algorithm) {
    return {.table = std::move(table), .clauses = std::move(clauses), .algorithm = algorithm};
}

Ddl Ddl::create(const Layout& layout, const std::string& name, const sql::Dialect& dialect) {
    return {Kind::CreateTable, name, createTableSql(layout, name, dialect)};
}

Ddl Ddl::createLike(const std::string& name, const std::string& model) {
    return {.kind = Kind::CreateTable,
            .table = name,
            .text = fmt::format("CREATE TABLE {} LIKE {}", sql::quoteName(name), sql::quoteName(model)),
            .model = model};
}

Ddl Ddl::drop(const std::string& table) {
    return {Kind::DropTable, table, dropTableSql(table)};
}

Ddl Ddl::dropTrigger(const std::string& table, const std::string& trigger) {
    return {Kind::DropTrigger, table, "DROP TRIGGER IF EXISTS " + sql::quoteName(trigger), trigger};
}

std::string Ddl::sql(const sql::Dialect& dialect) const {
    if (kind == Kind::RenameTables) return renameSql(renames, held);
    if (kind != Kind::Alter) return text;
    const auto statement = alterTableSql(table, clauses, dialect, database);
    return algorithm ? fmt::format("{}, {}", statement, hintSql(*algorithm, dialect)) : statement;
}

Backfill Backfill::of(const RowCopy& copy, const sql::Dialect& dialect, bool locks_rows, const ExprPtr& condition,
                      bool overwrite) {
    Aliases unused;
    return {copy.source, copy.key, {copy.insertSql(dialect, unused, condition, overwrite)}, locks_rows};
}

std::string Analyze::sql() const {
    return "ANALYZE TABLE " + sql::quoteName(table);
}

std::string heading(const Step& step) {
    const auto* phase = step.stage == Stage::Shadow && !step.converts ? "Pre-alter"
                        : step.stage <= Stage::Follow                 ? "Convert"
                        : step.stage <= Stage::Validate               ? "Validate"
                        : step.stage == Stage::Create                 ? "Create"
                                                                      : "Post-alter";
    return fmt::format("{}: {}", phase, step.purpose);
}

std::string CutOver::lockSql() const {
    std::vector<std::string> items;
    for (const auto& [alias, table] : locks) {
        items.push_back(sql::quoteName(table) + (alias == table ? "" : " AS " + sql::quoteName(alias)) + " WRITE");
    }
    for (const auto& [database, table] : foreign_locks) items.push_back(tableSql(database, table) + " WRITE");
    return fmt::format("LOCK TABLES {}", fmt::join(items, ", "));
}

}  // namespace remold::migration
