#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formula/src/types/ir.hpp"
#include "formula/src/types/signature.hpp"

// Every function is declared once, in functions.cpp. That table feeds the binder, the REPL's help and completion,
// and the reference in docs/formulas.md.
namespace remold::formula {

/// By topic, in the order of the reference.
std::span<const Function> allFunctions();

/// Ignores case. nullptr if there is none.
const Function* findFunction(std::string_view name);

/// Builds a call that does not come from text. The arguments must be what the function's declaration makes of them.
ExprPtr call(std::string_view name, std::vector<ExprPtr> arguments);

/// Whether the node can be NULL although none of its operands is, as where a text does not parse.
bool canFail(const Expr& expr);

/// For completion and suggestions.
const std::vector<std::string>& functionNames();

}  // namespace remold::formula
