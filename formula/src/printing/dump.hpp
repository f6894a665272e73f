#pragma once

#include <string>

#include "formula/src/syntax/syntax.hpp"

// Trees for people to read: a line a node, each ending in a line break, with operands indented under their node.
namespace remold::formula {

std::string dump(const Syntax& syntax);

/// Each line ends in the node's type. A shared node's operands are listed only the first time.
std::string dump(const Expr& expr);

}  // namespace remold::formula
