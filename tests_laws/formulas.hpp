#pragma once

#include "tests_laws/layout.hpp"

// What features build their columns from.
namespace remold::testing::laws {

inline const Type int_type{"int"};
inline const Type text_type{"string @length(20)"};
inline const Cell null;

/// Adds to the digits before the point.
TextFunction plus(int amount);

/// These read nothing.
Formula constant(const Cell& value);
Formula anyValue();

Formula copyOf(const std::string& column);
Formula converted(const std::string& column, const std::function<Cell(const Cell&)>& function);
/// NULL stays NULL.
Formula mapped(const std::string& column, const TextFunction& function);

/// A condition: what it gives is NULL for "no".
Formula where(const std::string& column, const std::function<bool(const Cell&)>& holds);
bool holdAll(const std::vector<Formula>& conditions, const State& state, const Row& row);

Maker oneOf(const std::vector<Cell>& values);
/// The prefix and the row's number, so no two are equal.
Maker numbered(const std::string& prefix);
/// Likewise. MariaDB sorts these the other way round than their text.
Cell uuidOf(int number, Chance);
Maker mapped(const Maker& maker, const TextFunction& function);

}  // namespace remold::testing::laws
