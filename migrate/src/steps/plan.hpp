#pragma once

#include <string>
#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// A large table whose shadows vary in length. A faster plan can be made for it once more is known.
struct LargeTable {
    std::string physical;
    std::string name;
    RowKey key;
    std::map<std::string, ExprPtr> shadows;  ///< The values of those shadows, by column.
};

/// A migration as a value. It is made with no connection, and the same request always gives the same plan.
struct Plan {
    /// The changes and what they mean for each table. Losses and violations come from the validations.
    Report outline;
    /// For a conversion whose formula in the outline leaves a size out: the one with it, by table and property.
    std::map<std::pair<std::string, std::string>, std::string> sized_formulas;

    std::vector<Validation> previews;
    std::vector<Step> preparation;  ///< All that precedes the cut-over. It can be undone.
    CutOver cut_over;
    std::vector<Step> cleanup;
    std::vector<Validation> tallies;
    Archive archive;

    std::vector<LargeTable> large;
    std::string only_filled;  ///< A table that needs neither shadows nor triggers if it turns out to have few rows.
    std::vector<std::string> altered;    ///< The old schema's tables that it counts on being as described.
    std::vector<std::string> converted;  ///< Those whose rows it updates.
    /// By table, the columns that it drops, replaces or gives another type, which no foreign key survives.
    std::map<std::string, std::set<std::string>> rekeyed;
    std::map<std::string, std::string> counted_by;  ///< The table whose rows each converting step counts.
    bool uses_triggers = false;
    bool numbers_rows = false;

    bool empty() const { return outline.changes.empty(); }
};

}  // namespace remold::migration
