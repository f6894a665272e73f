#pragma once

#include "migrate/src/convert/conversion.hpp"

// Formulas of the new schema, worked out on the old tables.
namespace remold::migration {

/// diff(), and for each computed property whether and how its values have to be computed again.
SchemaDiff diffWithRecomputes(const Request& request);

/// `formula`, which is over a row of the new table, as one over its old row.
/// Where `how` is InRounds, it reads recomputed values from their shadows instead of writing their formulas out.
ExprPtr predict(const ExprPtr& formula, Recompute how, const TablePair& table, const SchemaDiff& diff,
                const Request& request);

/// Whether it reads a shadow column, so that a preview cannot have it.
bool readsShadow(const ExprPtr& value);

}  // namespace remold::migration
