#pragma once

#include "migrate/src/convert/conversion.hpp"

// Rewrites the new schema's formulas to run on the old tables, and decides which computed values need recomputing.
namespace remold::migration {

/// diff(), and for each computed property whether and how its values have to be computed again.
SchemaDiff diffWithRecomputes(const Request& request);

/// Rewrites `formula`, which reads a row of the new table, to read the old row instead.
/// If `how` is InRounds, recomputed inputs are read from their staged columns instead of having their formulas inlined.
ExprPtr predict(const ExprPtr& formula, Recompute how, const TablePair& table, const SchemaDiff& diff,
                const Request& request);

}  // namespace remold::migration
