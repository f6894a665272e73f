#pragma once

#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/side_tables.hpp"

// @lookup: a reference to the row whose new values equal formulas over this old row.
namespace remold::migration {

struct LookupPart {
    const schema::Property* property = nullptr;  ///< Of the target.
    ExprPtr formula;                             ///< As the file has it.
};

/// Throws SchemaError for a property that the target lacks, or a formula that does not bind or cannot equal it.
std::vector<LookupPart> lookupParts(const PropertyPair& pair, const TablePair& table, const Request& request);

/// The matchKey() of what is looked for. NULL if a formula gives NULL, or no value that its property could hold.
ExprPtr probeOf(const PropertyPair& pair, const TablePair& table, const Request& request);

/// Whether the target's own rules leave at most one row to find.
bool findsAtMostOne(const PropertyPair& pair, const SchemaDiff& diff);

ValueRule lookupRule(const PropertyPair& pair, const TablePair& table, const Request& request);

/// True in the old rows of the target that have not been written since the run that is taken back. nullptr unless that
/// run has kept values of the ref, which lookupMap() then has this column for, as `untouched`.
ExprPtr isUntouchedTarget(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                          const Request& request);

/// Over a row of the target: what it was found by, when the run that is taken back ended. It is NULL if the row has got
/// another key since. nullptr if that is not known.
ExprPtr earlierProbe(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Whether a kept value of the ref still stands: neither its row nor the one that is found now has been written since.
ExprPtr isKeptTargetUntouched(const KeptLookup& kept, const PropertyPair& pair, const TablePair& table,
                              const SchemaDiff& diff, const Request& request);

/// The old property whose collation tells texts apart that `property` takes for one, if the formula reads one such.
const schema::Property* mergedBy(const schema::Property& property, const ExprPtr& formula,
                                 const schema::Table& old_table);

/// The value of one of the compared properties in the row that is found, or else in the one that `kept` names.
ExprPtr foundValue(const PropertyPair& pair, const schema::Property& property, const std::optional<KeptLookup>& kept,
                   const TablePair& table, const Request& request);

}  // namespace remold::migration
