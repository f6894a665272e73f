#pragma once

#include <optional>
#include <vector>

#include "schema/src/declarations.hpp"
#include "schema/src/model.hpp"

// Gives types and attributes their meaning, one declaration at a time. Faults throw FormulaError.
namespace remold::schema {

struct IndexDraft {
    std::vector<Word> properties;
    bool unique = false;
    Index details;  ///< Its kind, prefixes, directions and name.
};

struct ForeignKeyDraft {
    std::vector<Word> properties;
    ForeignKey key;
};

/// A property, and what its declaration says that can be settled only once other declarations are known.
struct PropertyDraft {
    Property property;
    std::optional<bool> is_explicit;
    formula::Span target;  ///< Where a reference names its table.
    std::optional<std::string> column;
    std::optional<std::string> collation;
    std::vector<formula::Syntax> choices;
    std::vector<IndexDraft> indexes;
};

struct TableDraft {
    Table table;
    std::vector<Word> key;
    std::vector<IndexDraft> indexes;
    std::vector<ForeignKeyDraft> foreign_keys;
    /// What a following attribute such as @name describes.
    enum class Open : std::uint8_t { Nothing, Index, ForeignKey, Check } open = Open::Nothing;
};

PropertyDraft readProperty(const formula::Source& source, const PropertyDeclaration& declaration);

/// Reads all but the properties.
TableDraft readTable(const formula::Source& source, const TableDeclaration& declaration);

/// Whether an attribute that follows a property is about the table instead: @index(a) is, and a bare @index is not.
bool isTableClause(const Phrase& attribute);

}  // namespace remold::schema
