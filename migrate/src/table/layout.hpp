#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <set>
#include "query/src/sql/dialect.hpp"
#include "schema/src/model.hpp"

// A table as the server sees it. Layouts come from a schema or from a live database, and compare by meaning.
namespace remold::migration {

struct Default {
    std::string sql;
    std::optional<std::string> literal;  ///< The value's text. Servers respell expressions, so those have none.
    bool is_expression = false;          ///< It is more than a literal or the current time.
    bool operator==(const Default&) const = default;
};

struct Column {
    std::string name;
    std::string type;  ///< In lower case, with no display width: "int unsigned", "varchar(32)", "json".
    std::string collation;
    bool nullable = true;
    std::optional<Default> default_value;
    bool auto_increment = false;
    bool invisible = false;
    std::string check;  ///< The rules of the properties stored in it, as one SQL condition.
    std::string on_update;
    std::string generated;  ///< The expression, for a column that the server computes.
    bool stored = false;    ///< Such a column is written to the row, rather than computed when it is read.
    std::string comment;
    std::optional<std::uint32_t> srid;
    bool operator==(const Column&) const = default;
};

struct IndexPart {
    std::string column;   ///< Empty for an expression, which only a live table can have.
    unsigned prefix = 0;  ///< In characters; 0 for the whole value.
    bool descending = false;
    bool operator==(const IndexPart&) const = default;
};

struct Index {
    std::string name;
    std::vector<IndexPart> parts;
    bool unique = false;
    std::string kind;  ///< "fulltext", "spatial", or empty.
    bool invisible = false;

    bool means(const Index& other) const {
        return parts == other.parts && unique == other.unique && kind == other.kind;
    }
};

/// In the order of schema::OnDelete.
inline constexpr std::array<std::string_view, 4> action_names = {"RESTRICT", "CASCADE", "SET NULL", "NO ACTION"};

struct ForeignKey {
    std::string name;
    std::vector<std::string> columns;
    std::string target;
    std::vector<std::string> target_columns;
    std::string on_delete = "RESTRICT";
    std::string on_update = "RESTRICT";

    bool actsLike(const ForeignKey& other) const {
        // InnoDB does not defer checks, so these two are one.
        const auto effect = [](const std::string& action) { return action == "NO ACTION" ? "RESTRICT" : action; };
        return effect(on_delete) == effect(other.on_delete) && effect(on_update) == effect(other.on_update);
    }
    bool means(const ForeignKey& other) const {
        return columns == other.columns && target == other.target && target_columns == other.target_columns &&
               actsLike(other);
    }
};

struct Layout {
    std::string name;
    std::vector<Column> columns;
    std::vector<std::string> key;
    std::vector<Index> indexes;
    std::vector<ForeignKey> foreign_keys;
    std::vector<schema::SqlCheck> checks;
    std::string engine = "InnoDB";
    std::string collation = "utf8mb4_unicode_ci";
    std::string comment;

    /// nullptr if there is none.
    const Column* find(std::string_view column) const;
    const Column& at(std::string_view column) const;
    /// Its own, and those of its columns.
    void clearChecks();
};

/// The names that a live table has for its indexes, foreign keys and checks, by the ones that its schema gives them.
using LiveNames = std::map<std::string, std::string>;

/// What a live table has and its schema does not mention. It is no drift, and a migration carries it over.
struct Undeclared {
    std::map<std::string, std::uint32_t> srids;  ///< By column.
    std::set<std::string> invisible_indexes;
    std::set<std::string> unenforced_checks;
    bool generated_key = false;  ///< MySQL has given it an invisible primary key.

    bool operator==(const Undeclared&) const = default;
};

Layout layoutOf(const schema::Model& model, const schema::Table& table, const sql::Dialect& dialect);

/// A nullable column with no default that can hold the type.
Column columnFor(std::string name, const formula::Type& type);

/// A constant as the default of a column.
Default defaultFor(const Value& value, const formula::Type& type);

/// A default that is given in SQL, with the parentheses that MySQL wants around an expression.
Default defaultInSql(const std::string& sql);

/// The table's CHECK constraints, among them those for its columns' rules where the dialect has no others.
std::vector<schema::SqlCheck> tableChecks(const Layout& table, const sql::Dialect& dialect);
/// The name of the constraint for a column's rules, in such a dialect.
std::string checkName(const Layout& table, const Column& column);

/// Whether it is stored outside the row, and can be indexed only by a prefix.
bool isLarge(const Column& column);

/// The name itself, or its start and a hash where the server would find it too long.
std::string fitName(const std::string& name);

/// The name of the invisible column that holds a column's new values until the cut-over.
std::string shadowName(const std::string& column);

}  // namespace remold::migration
