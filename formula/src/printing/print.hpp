#pragma once

#include <string>
#include <string_view>

#include "formula/src/syntax/syntax.hpp"

// Trees as formula text.
namespace remold::formula {

/// Canonical text: parsing it gives an equal tree.
std::string print(const Syntax& syntax);

/// A name as a formula spells it, in backticks where it needs them.
std::string printName(std::string_view name);

/// A value as a formula spells it.
std::string printLiteral(const Value& value);

/// A formula that gives the same values when bound against the same table.
/// Throws Error where shared nodes would make it far longer than a formula can be.
std::string print(const Expr& expr);

}  // namespace remold::formula
