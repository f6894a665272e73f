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
};

/// A property, and what its declaration says that can be settled only once other declarations are known.
struct PropertyDraft {
    Property property;
    std::optional<bool> is_explicit;
    formula::Span target;  ///< Where a reference names its table.
    std::vector<formula::Syntax> choices;
    std::vector<IndexDraft> indexes;
};

struct TableDraft {
    Table table;
    std::vector<Word> key;
    std::vector<IndexDraft> indexes;
};

PropertyDraft readProperty(const formula::Source& source, const PropertyDeclaration& declaration);

/// Reads all but the properties.
TableDraft readTable(const formula::Source& source, const TableDeclaration& declaration);

/// Whether an attribute that follows a property is about the table instead: @index(a) is, and a bare @index is not.
bool isTableClause(const Phrase& attribute);

}  // namespace remold::schema
