#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The tables that a logged or a locked copy is made from, other than the old one: its numbered or different rows, its
// side tables, and its staging table.
namespace remold::migration {

/// One such table, and how it is filled.
struct DerivedTable {
    std::string id;  ///< Unique among those of one TablePlan.
    /// Unset for a table that another step creates.
    std::optional<Layout> layout;
    Refresh refresh;
    std::optional<Backfill> seed;  ///< Rows that it has before those.
    Aliases aliases;               ///< All that its statement reads and writes.
    std::string preview;           ///< A query that gives the same rows, where a preview needs them.
    /// The other rows whose changes have to be followed, each as a path from a source row, and a column there.
    std::vector<formula::Field> watched;
    /// Those of its columns that are the same each time, to compare it by. Unset if it cannot be compared.
    std::optional<RowCopy> comparable;

    const std::string& target() const { return refresh.copy.target; }
};

/// Throws SchemaError for a formula that cannot be worked out so.
std::vector<DerivedTable> derivedTablesOf(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                                          const Request& request);

/// One that copies rows, and watches what their values read.
DerivedTable derivedBy(std::string id, RowCopy copy, Refresh::Way way, const sql::Dialect& dialect);

/// An empty table with the key of the source, in row0, row1, ..., and how it gets a row for each of those.
std::pair<Layout, RowCopy> tableBeside(const std::string& name, const std::string& source, const RowKey& key,
                                       const Layout& source_layout);

}  // namespace remold::migration
