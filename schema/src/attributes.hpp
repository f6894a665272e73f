#pragma once

#include <optional>
#include <vector>

#include "schema/src/declarations.hpp"
#include "schema/src/model.hpp"

// Interprets types and attributes, one declaration at a time. Errors throw FormulaError.
namespace remold::schema {

struct IndexDraft {
    std::vector<Word> properties;
    bool unique = false;
    Index details;  ///< All but its properties and whether it is unique.
    formula::Span span;
};

struct ForeignKeyDraft {
    std::vector<Word> properties;
    ForeignKey key;
};

/// A property, with the parts of its declaration that can be resolved only once all declarations have been read.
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
    IndexDraft key;
    std::vector<IndexDraft> indexes;
    std::vector<ForeignKeyDraft> foreign_keys;
    /// The kind of clause read last, to which a following modifier such as @name applies.
    enum class Open : std::uint8_t { Nothing, Key, Index, ForeignKey, Check } open = Open::Nothing;
};

PropertyDraft readProperty(const formula::Source& source, const PropertyDeclaration& declaration);

/// Reads all but the properties.
TableDraft readTable(const formula::Source& source, const TableDeclaration& declaration);

/// Whether an attribute that follows a property belongs to the table instead: @index(a) does, a bare @index does not.
bool isTableClause(const Phrase& attribute);

/// `attribute` has no '@'.
ArgumentForm argumentFormOf(std::string_view attribute);

}  // namespace remold::schema
