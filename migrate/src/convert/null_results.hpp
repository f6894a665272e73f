#pragma once

#include "migrate/src/convert/fitting.hpp"

namespace remold::migration {

/// Adds an `unconvertible` loss to the rule where `formula` gives NULL without saying so: a function or a conversion in
/// it fails on values that are there, or another input is NULL while `from`, whose place the result takes, has a value.
/// `from` is nullptr for a new property.
void countNullResults(ValueRule& rule, const ExprPtr& formula, const schema::Property* from);

}  // namespace remold::migration
