#pragma once

#include "migrate/src/convert/side_tables.hpp"

// @lookup: a reference to the row whose new values equal formulas over this old row.
namespace remold::migration {

inline bool looksUp(const PropertyPair& pair, const Request& request) {
    return pair.converts && !request.undoing() && !pair.to->lookup.empty();
}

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

/// The value of one of the compared properties in the row that is found.
ExprPtr foundValue(const PropertyPair& pair, const schema::Property& property, const TablePair& table,
                   const Request& request);

}  // namespace remold::migration
