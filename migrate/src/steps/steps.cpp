#include "migrate/src/steps/steps.hpp"

#include <array>

#include <fmt/format.h>

#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {

Ddl Ddl::alter(std::string table, Clauses clauses, std::optional<Algorithm> algorithm) {
    return {.table = std::move(table), .clauses = std::move(clauses), .algorithm = algorithm};
}

Ddl Ddl::create(const Layout& layout, const std::string& name, const sql::Dialect& dialect) {
    return {Kind::CreateTable, name, createTableSql(layout, name, dialect)};
}

Ddl Ddl::createLike(const std::string& name, const std::string& model) {
    return {Kind::CreateTable, name,
            fmt::format("CREATE TABLE {} LIKE {}", sql::quoteName(name), sql::quoteName(model))};
}

Ddl Ddl::drop(const std::string& table) {
    return {Kind::DropTable, table, dropTableSql(table)};
}

std::string Ddl::sql(const sql::Dialect& dialect) const {
    return kind == Kind::Alter ? alterTableSql(table, clauses, dialect) : text;
}

std::string Ddl::hintedSql(const sql::Dialect& dialect) const {
    return algorithm ? fmt::format("{}, {}", sql(dialect), hintSql(*algorithm, dialect)) : sql(dialect);
}

std::string heading(const Step& step) {
    static constexpr std::array names = {"Pre-alter", "Convert", "Validate", "Create", "Post-alter"};
    return fmt::format("{}: {}", names.at(static_cast<std::size_t>(step.phase)), step.purpose);
}

std::string Mark::sql() const {
    return fmt::format("SELECT COALESCE(MAX({}), 0) FROM {}", sql::quoteName(column.column), sql::quoteName(table));
}

std::string CutOver::lockSql() const {
    std::vector<std::string> items;
    for (const auto& [alias, table] : locks) {
        items.push_back(sql::quoteName(table) + (alias == table ? "" : " AS " + sql::quoteName(alias)) + " WRITE");
    }
    return fmt::format("LOCK TABLES {}", fmt::join(items, ", "));
}

}  // namespace remold::migration
