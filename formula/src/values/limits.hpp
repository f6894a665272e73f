#pragma once

#include <cstddef>

// Every stage recurses over the tree, so these limits are what keeps the stack, and the server's, from overflowing.
namespace remold::formula {

inline constexpr std::size_t max_formula_bytes = std::size_t{1} << 20U;
/// Operands and operators in one formula.
inline constexpr std::size_t max_terms = 50'000;
/// Names in a path. Each but the last is a join, and a server joins at most 61 tables.
inline constexpr std::size_t max_path_names = 61;
/// Parentheses and calls inside one another.
inline constexpr int max_nesting = 100;
/// Operations that each work on the result of the last, as in a sum. Chains of AND, OR and ?? count as one.
inline constexpr int max_syntax_height = 400;
/// The same in the IR, where conversions and virtual properties have been added.
inline constexpr int max_ir_height = 600;

}  // namespace remold::formula
