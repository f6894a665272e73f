#pragma once

#include "migrate/src/convert/fitting.hpp"

// How one property's new values follow from the old row, as IR. Independent of the strategy that writes them.
namespace remold::migration {

/// For a pair whose new property is stored. Throws SchemaError if no rule converts between the two types, or a @convert
/// does not bind.
ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Like valueRule(), but converts the old value even if the new property has a formula.
ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// The rule as a formula that a user can try on the old rows. `sized` includes the default size of an int or string,
/// which only matters for values that get clamped or truncated.
std::string formulaText(const PropertyPair& pair, const TablePair& table, const Request& request, bool sized);

/// The formula of a pair that `converts` other than by a @lookup, over the old row and with its aggregates written out.
ExprPtr convertingFormula(const PropertyPair& pair, const TablePair& table, const Request& request);

/// The old table whose key the old property holds; empty if there is none. The key of a table that another is filled
/// from refers to its own row.
std::string oldTargetOf(const PropertyPair& pair, const TablePair& table);

}  // namespace remold::migration
