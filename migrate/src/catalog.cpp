#include "migrate/src/catalog.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/text.hpp"
#include "migrate/src/ddl.hpp"
#include "query/src/quote.hpp"

namespace remold::migration {
namespace {

bool has(const std::string& text, std::string_view part) {
    return text.find(part) != std::string::npos;
}

/// Without the display width, which only MariaDB reports and which means nothing, except that tinyint(1) is a bool.
std::string plainType(std::string type) {
    const auto open = type.find('(');
    const bool integer = open != std::string::npos && type.substr(0, open).ends_with("int");
    if (integer && type != "tinyint(1)" && !has(type, "zerofill")) type.erase(open, type.find(')') - open + 1);
    return type;
}

std::string unquoted(std::string_view literal) {
    std::string text;
    for (std::size_t i = 1; i + 1 < literal.size(); ++i) {
        const bool escaped = literal[i] == '\\';
        if (escaped || literal[i] == '\'') ++i;
        const auto control = escaped ? std::string_view("0nrZ").find(literal[i]) : std::string_view::npos;
        text += control == std::string_view::npos ? literal[i] : std::string_view("\0\n\r\x1A", 4)[control];
    }
    return text;
}

bool isOneLiteral(const std::string& text) {
    return text.size() >= 2 && text.front() == '\'' && text.back() == '\'';
}

std::optional<Default> defaultFrom(const std::optional<std::string>& text, const std::string& extra,
                                   const sql::Dialect& dialect) {
    if (!text) return std::nullopt;
    if (!dialect.reportsDefaultsAsSql()) {
        if (!has(extra, "default_generated")) return Default{sql::quoteText(*text), *text};
        return Default{"(" + *text + ")"};
    }
    if (*text == "NULL") return std::nullopt;
    if (isOneLiteral(*text)) return Default{*text, unquoted(*text)};
    const bool number = text->find_first_not_of("0123456789+-.e") == std::string::npos;
    return Default{*text, number ? text : std::nullopt};
}

class CatalogReader {
public:
    explicit CatalogReader(Link& link) : link_(link) {}

    Catalog read() {
        for (const auto& row :
             link_.aside()->rows("SELECT TABLE_NAME, TABLE_TYPE, TABLE_ROWS FROM information_schema.TABLES "
                                 "WHERE TABLE_SCHEMA = DATABASE()")) {
            catalog_[*row[0]] = {.layout = {.name = *row[0]},
                                 .is_view = row[1] == "VIEW",
                                 .estimated_rows = std::stoull(row[2].value_or("0"))};
        }
        readColumns();
        readChecks();
        readIndexes();
        readForeignKeys();
        each(
            "SELECT EVENT_OBJECT_TABLE, TRIGGER_NAME, EVENT_MANIPULATION, ACTION_STATEMENT FROM "
            "information_schema.TRIGGERS "
            "WHERE EVENT_OBJECT_SCHEMA = DATABASE() ORDER BY TRIGGER_NAME",
            [](LiveTable& table, const sql::TextRow& row) {
                if (!row[1]->starts_with("_remold_")) table.triggers.push_back({*row[1], *row[2], row[3].value_or("")});
            });
        return std::move(catalog_);
    }

private:
    /// For a query whose first column is a table's name.
    void each(const std::string& sql, const std::function<void(LiveTable&, const sql::TextRow&)>& visit) {
        link_.aside()->eachRow(sql, [&](const sql::TextRow& row) {
            const auto table = catalog_.find(*row[0]);
            if (table != catalog_.end()) visit(table->second, row);
        });
    }

    void readColumns() {
        each(
            "SELECT TABLE_NAME, COLUMN_NAME, COLUMN_TYPE, COLLATION_NAME, IS_NULLABLE, COLUMN_DEFAULT, EXTRA "
            "FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() ORDER BY ORDINAL_POSITION",
            [&](LiveTable& table, const sql::TextRow& row) {
                const auto extra = formula::lowercase(row[6].value_or(""));
                table.layout.columns.push_back({.name = *row[1],
                                                .type = plainType(*row[2]),
                                                .collation = row[3].value_or(""),
                                                .nullable = row[4] == "YES",
                                                .default_value = defaultFrom(row[5], extra, link_.dialect()),
                                                .auto_increment = has(extra, "auto_increment"),
                                                .invisible = has(extra, "invisible")});
            });
    }

    void readChecks() {
        each(link_.dialect().checksQuery(), [&](LiveTable& table, const sql::TextRow& row) {
            for (auto& column : table.layout.columns) {
                const bool on_column = link_.dialect().checksBelongToColumns();
                if (*row[1] != (on_column ? column.name : checkName(table.layout, column))) continue;
                column.check = *row[2];
                const auto json_check = fmt::format("json_valid({})", sql::quoteName(column.name));
                if (column.type != "longtext" || !column.check.starts_with(json_check)) continue;
                column.type = "json";
                column.collation.clear();
                column.check.erase(0, json_check.size());
            }
        });
    }

    void readIndexes() {
        each(
            "SELECT TABLE_NAME, INDEX_NAME, COLUMN_NAME, SUB_PART, NON_UNIQUE FROM information_schema.STATISTICS "
            "WHERE TABLE_SCHEMA = DATABASE() ORDER BY SEQ_IN_INDEX, INDEX_NAME",
            [](LiveTable& table, const sql::TextRow& row) {
                if (row[1] == "PRIMARY") return table.layout.key.push_back(*row[2]);
                auto& index = named(table.layout.indexes, *row[1]);
                index.unique = row[4] == "0";
                index.parts.push_back({row[2].value_or(""), static_cast<unsigned>(std::stoul(row[3].value_or("0")))});
            });
    }

    void readForeignKeys() {
        each(
            "SELECT TABLE_NAME, CONSTRAINT_NAME, COLUMN_NAME, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME "
            "FROM information_schema.KEY_COLUMN_USAGE WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_NAME IS NOT "
            "NULL "
            "ORDER BY ORDINAL_POSITION, CONSTRAINT_NAME",
            [](LiveTable& table, const sql::TextRow& row) {
                auto& key = named(table.layout.foreign_keys, *row[1]);
                key.columns.push_back(*row[2]);
                key.target = *row[3];
                key.target_columns.push_back(*row[4]);
            });
        each(
            "SELECT TABLE_NAME, CONSTRAINT_NAME, DELETE_RULE, UPDATE_RULE FROM "
            "information_schema.REFERENTIAL_CONSTRAINTS "
            "WHERE CONSTRAINT_SCHEMA = DATABASE()",
            [](LiveTable& table, const sql::TextRow& row) {
                // InnoDB does not defer checks, so the two are one.
                const auto rule = [](const std::string& name) { return name == "NO ACTION" ? "RESTRICT" : name; };
                auto& key = named(table.layout.foreign_keys, *row[1]);
                key.on_delete = rule(*row[2]);
                key.on_update = rule(*row[3]);
            });
    }

    template <class Item>
    static Item& named(std::vector<Item>& items, const std::string& name) {
        const auto found = std::ranges::find(items, name, &Item::name);
        return found != items.end() ? *found : items.emplace_back(Item{.name = name});
    }

    Link& link_;
    Catalog catalog_;
};

}  // namespace

Catalog readCatalog(Link& link) {
    return CatalogReader(link).read();
}

}  // namespace remold::migration
