#pragma once

#include <cstdint>
#include <list>

#include "tests_laws/rows.hpp"
#include "tests_support/chance.hpp"

// One side of a migration: its tables, and how a run that leads to them fills each from the other side.
// An `id` is the same on both sides, and is the name on the old one.
namespace remold::testing::laws {

struct Type {
    std::string text;     ///< As a schema file has it.
    std::string charset;  ///< Of the stored bytes, unless they are UTF-8.

    bool isInt() const { return text.starts_with("int"); }
};

/// The rows that a story starts with have the numbers up to this. Later ones have higher numbers, each used once.
constexpr int first_rows = 4;

/// Makes a value for the application to write.
using Maker = std::function<Cell(int number, Chance)>;

using TextFunction = std::function<std::string(const std::string&)>;

/// A stored formula over another column of the row. The application keeps it current, as a `Database` would.
struct Computation {
    std::string input;
    std::string text;  ///< `$` stands for the input's name.
    TextFunction function;
};

struct Link {
    std::string table;
    std::vector<std::string> columns;  ///< Empty for a `ref`, which leads to the key.
    std::string actions;
};

/// A property, or all the properties of one foreign key.
struct Column {
    std::string id;
    Type type;
    Maker make;  ///< Empty for a link, a computed property, and where the server numbers the rows.
    Formula formula;
    std::string attributes;  ///< `$` stands for the name.
    bool required = false;
    bool implicit = false;
    std::optional<Link> link;
    std::optional<Computation> computed;
    std::string name = id;
};

struct Table {
    enum class Kind : std::uint8_t {
        Own,       ///< Its rows have their id in `tag`.
        RefPart,   ///< Its key is a ref to the source row.
        KeyPart,   ///< It has the key and the tag of the source row.
        Archive,   ///< The same, for a source row that is dropped.
        Distinct,  ///< The id of a row is its first unique index.
    };

    std::string id;
    Kind kind = Kind::Own;
    std::string source;               ///< The table of the other side that its rows come from, if any.
    std::vector<Formula> conditions;  ///< A source row has a row here unless one of them gives NULL.
    std::string attributes;
    bool plain = true;
    std::list<Column> columns;
    std::vector<std::string> key;
    std::string key_attributes;  ///< `$` stands for the last property of the key.
    std::vector<std::vector<std::string>> uniques;
    std::string name = id;

    bool has(const std::string& column_id) const;
    bool inKey(const std::string& column_id) const;
    bool inUnique(const std::string& column_id) const;
    const Column& column(const std::string& column_id) const;
    Column& column(const std::string& column_id);
    Column& add(Column added) { return columns.emplace_back(std::move(added)); }
    void remove(const std::string& column_id);
};

/// A column as the server has it.
struct Field {
    std::string name;
    Type type;
};

struct Layout {
    std::list<Table> tables;  ///< A source comes before what it fills.

    const Table& table(const std::string& id) const;
    Table& table(const std::string& id);
    /// The columns of its target that a link leads to.
    const std::vector<std::string>& targets(const Link& link) const;
    std::vector<Field> fields(const Column& column) const;
    /// The schema file.
    std::string text() const;
};

/// The old layout as plain SQL finds it beside the new one: a key of _data that becomes a column is that already.
/// Nothing if a column is widened to another character set, since the model knows its values by their bytes,
/// or if a stored formula is new or changed, since that holds at once.
std::optional<Layout> whileExpanded(Layout old, const Layout& now);

/// Equal for the texts of these tests that utf8mb4_unicode_ci takes as equal.
std::string folded(const std::string& text);

/// The same for several columns of a row. NULL if any is.
Cell folded(const Row& row, const std::vector<std::string>& columns);

}  // namespace remold::testing::laws
