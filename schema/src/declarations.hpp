#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "formula/src/syntax/syntax.hpp"
#include "schema/src/model.hpp"

// What a schema file says, with nothing looked up or checked yet.
namespace remold::schema {

/// A name, without its backticks.
struct Word {
    std::string text;
    formula::Span span;
};

struct Descending {
    formula::Syntax formula;
    formula::Span span;
};

/// A lone name stays a Word, because only the attribute knows whether `null` means a property or a literal.
using Argument = std::variant<Word, formula::Syntax, Assignment, Descending>;

/// What an attribute's arguments are, apart from lone names.
enum class ArgumentForm : std::uint8_t { Formula, Assignment, Sort };

/// A type or an attribute, with its arguments: decimal(10, 2), @unique, @default(0).
struct Phrase {
    Word head;  ///< For an attribute, the span covers the '@' and the text does not.
    std::vector<Argument> arguments;
};

struct PropertyDeclaration {
    Word name;
    Phrase type;
    bool nullable = false;
    std::vector<Phrase> attributes;
};

struct TableDeclaration {
    Word name;
    std::vector<Phrase> attributes;  ///< Before the brace.
    std::vector<PropertyDeclaration> properties;
    std::vector<Phrase> clauses;  ///< Inside the braces, and about the whole table: @index(a, b).
};

/// Throws FormulaError.
std::vector<TableDeclaration> parseDeclarations(const formula::Source& source);

/// A name as a schema file spells it, in backticks where it needs them.
std::string printName(std::string_view name);

}  // namespace remold::schema
