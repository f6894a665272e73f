#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// What tables of other tools can have that stands in the way of converting them beside the application's writes.
namespace remold::migration {

/// Marks the table as exclusive, with the reason, where it has such a thing. Throws SchemaError where there is no way.
void findBlockers(TablePlan& table, const Request& request);

/// Whether its rows have to be told apart, and no key does that.
bool needsRowNumbers(const TablePlan& table);

bool inForeignKey(const Layout& table, const std::string& column);
/// Whether the server changes any of these columns when another table changes. It fires no trigger for that.
bool cascadesInto(const Layout& table, const std::vector<std::string>& columns);
/// Whether a generated column or a table's constraint reads it.
bool readBySql(const Layout& table, const std::string& column);

/// The old columns that are gone after the cut-over, or have another name.
std::vector<std::string> departing(const TablePlan& table);

/// Whether SQL text has any of the names as a word, in any case.
bool mentionsAny(const std::string& sql, const std::vector<std::string>& names);

}  // namespace remold::migration
