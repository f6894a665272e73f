#pragma once

#include <string>
#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// A large table with variable-length shadow columns. Once introspection has examined it, a faster plan can be made.
struct LargeTable {
    std::string physical;
    std::string name;
    RowKey key;
    std::map<std::string, ExprPtr> shadows;  ///< The expression that fills each of those columns, by name.
};

/// A migration as a value. It is made with no connection, and the same request always gives the same plan.
struct Plan {
    /// The changes and what they mean for each table. Losses and violations come from the validations.
    Report outline;
    /// By table and property: the conversion formula with the sizes that the outline omits. The report shows it instead
    /// if values are clamped or truncated.
    std::map<std::pair<std::string, std::string>, std::string> sized_formulas;

    std::vector<Validation> previews;
    std::vector<Step> preparation;  ///< The steps before the cut-over, all of which can be undone.
    CutOver cut_over;
    std::vector<Step> cleanup;
    std::vector<Validation> tallies;
    Archive archive;

    std::vector<LargeTable> large;
    /// A table whose only row change is filling NULLs. If it turns out to be small, it needs no shadow columns or
    /// triggers.
    std::string only_filled;
    std::vector<std::string> altered;    ///< Existing tables that the plan relies on to match the old schema.
    std::vector<std::string> converted;  ///< Tables whose rows the plan updates.
    /// By table, the columns that are dropped, replaced or retyped. A foreign key to one of them cannot survive.
    std::map<std::string, std::set<std::string>> rekeyed;
    std::map<std::string, std::string> counted_by;  ///< Backfill step -> the table whose row count it gives the report.
    bool uses_triggers = false;
    bool numbers_rows = false;

    bool empty() const { return outline.changes.empty(); }
};

}  // namespace remold::migration
