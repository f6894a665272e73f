#pragma once

#include "migrate/src/convert/fitting.hpp"

// What a run would compare with baselines, and so what the run before it has to keep in them.
namespace remold::migration {

struct BaselineNeeds {
    std::set<std::string> columns;
    std::set<std::string> searched;  ///< Those by which other tables find its rows.
    bool tells_removed_rows = false;
};

/// By the name of the table in the request's `from`.
std::map<std::string, BaselineNeeds> baselineNeeds(const SchemaDiff& diff, const Request& request);

/// Whether a kept value's own inputs cannot show all writes to what the property's formulas read.
bool needsBaseline(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// What decides whether a @lookup finds an old row of its target, and which key it gets there.
std::vector<ExprPtr> targetFormulas(const PropertyPair& lookup, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
