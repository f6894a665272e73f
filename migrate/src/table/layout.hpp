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
    std::optional<std::string> literal;  ///< The value's text. Unset for an expression, since servers rewrite those.
    bool is_expression = false;          ///< Neither a literal nor the current time.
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
    bool stored = false;    ///< The generated column is STORED rather than VIRTUAL.
    std::string comment;
    std::optional<std::uint32_t> srid;
    bool implied_collation = false;  ///< See schema::SqlDetails.
    bool operator==(const Column&) const = default;
};

struct IndexPart {
    std::string column;   ///< Empty for an expression.
    unsigned prefix = 0;  ///< In characters; 0 for the whole value.
    bool descending = false;
    std::string expression;
    bool operator==(const IndexPart&) const = default;
};

struct Index {
    std::string name;
    std::vector<IndexPart> parts;
    bool unique = false;
    std::string kind;  ///< "fulltext", "spatial", or empty.
    bool invisible = false;
    std::string options;  ///< What it has after its columns, as indexOptionsSql() gives that.

    bool btree = false;  ///< See schema::Index for this and isPrimary().

    bool isPrimary() const { return name == schema::primary_index; }
    bool hasExpression() const;

    bool means(const Index& other) const {
        return parts == other.parts && unique == other.unique && kind == other.kind && btree == other.btree &&
               isPrimary() == other.isPrimary();
    }
};

/// What a primary key has besides its columns.
struct KeyDetails {
    std::set<std::string> descending;
    bool btree = false;
    std::string options;  ///< As in Index.
    bool operator==(const KeyDetails&) const = default;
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
    std::string target_database;  ///< Empty for that of the referring table.

    /// Whether the server can change its columns when the parent changes. It fires no trigger for that.
    bool writesColumns() const { return acts(on_update) || on_delete == "SET NULL"; }
    bool cascades() const { return acts(on_update) || acts(on_delete); }
    /// Whether a child can refuse its parent's delete or update.
    bool restricts() const { return !acts(on_update) || !acts(on_delete); }
    static bool acts(const std::string& action) { return action == "CASCADE" || action == "SET NULL"; }

    bool actsLike(const ForeignKey& other) const {
        // InnoDB does not defer checks, so NO ACTION is the same as RESTRICT.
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
    /// The columns whose check has the alternateName() of its usual one.
    std::set<std::string> alternate_checks;
    KeyDetails key_details;
    std::map<std::string, std::string> options;  ///< This and `partitioning` are as in schema::TableDetails.
    std::string partitioning;

    /// nullptr if there is none.
    const Column* find(std::string_view column) const;
    const Column& at(std::string_view column) const;
    /// Removes the table's CHECK constraints, and those of its columns.
    void clearChecks();
};

/// Maps the schema's name for an index, foreign key or check to the name that it has in the live table.
using LiveNames = std::map<std::string, std::string>;

/// The column of the invisible primary key that MySQL can give a table.
inline const std::string generated_key = "my_row_id";

/// Features of a live table that its schema does not mention. They do not count as drift, and a migration keeps them.
struct Undeclared {
    std::map<std::string, std::uint32_t> srids;  ///< By column.
    std::set<std::string> invisible_indexes;
    std::set<std::string> unenforced_checks;
    bool generated_key = false;  ///< MySQL has given the table an invisible primary key.

    bool operator==(const Undeclared&) const = default;
};

Layout layoutOf(const schema::Model& model, const schema::Table& table, const sql::Dialect& dialect);

/// The character set of a text column, if Unicode cannot stand for all its bytes: cp1251 has no character for 0x98, and
/// sjis has two codes for the backslash. Empty for any other property.
std::string_view fragileCharset(const schema::Property& property);

/// Empty, or it starts with a space.
std::string indexOptionsSql(const std::string& options, const std::string& comment);

/// A nullable column with no default that can hold the type.
Column columnFor(std::string name, const formula::Type& type);

/// A constant as the default of a column.
Default defaultFor(const Value& value, const formula::Type& type);

/// A default that is given in SQL, with the parentheses that MySQL wants around an expression.
Default defaultInSql(const std::string& sql);

/// The table-level CHECK constraints. MySQL has no column-level ones, so there the columns' rules are included.
std::vector<schema::SqlCheck> tableChecks(const Layout& table, const sql::Dialect& dialect);
/// The name of the table-level constraint that holds a column's rules on MySQL.
std::string checkName(const Layout& table, const Column& column);

/// Whether the column is TEXT, BLOB or JSON, which are stored outside the row and can be indexed only by a prefix.
bool isLarge(const Column& column);

/// Shortens a name that is too long for the server to its start and a hash. Other names are unchanged.
std::string fitName(const std::string& name);

/// On MySQL a CHECK has a name that is unique in the database, and cannot be renamed. So a table's copy gives each of
/// its checks this name if the usual one is taken.
std::string alternateName(const std::string& check);
/// The name under which formulas read a column's new value while the old row is still there. No table of the user's
/// has such a column; see strategy/staging.hpp.
std::string stagedName(const std::string& column);
/// Whether SQL text has any of the names as a word, in any case.
bool mentionsAny(const std::string& sql, const std::vector<std::string>& names);

}  // namespace remold::migration
