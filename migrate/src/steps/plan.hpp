#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// What one part of the planning returns: its steps, and what it adds to the cut-over and to the archive.
struct PlanPart {
    std::vector<Step> steps;
    CutOver cut_over;
    Archive archive;
    Archive unclaimed;  ///< What remains of the archive of the run that is taken back.
    bool uses_triggers = false;
    bool uses_staging = false;
    bool numbers_rows = false;

    /// Adds all that `later` has, after what is here.
    void merge(PlanPart later);
};

/// A migration as a value, with its steps in the order of their stages. It is made with no connection, and the same
/// request always gives the same plan.
struct Plan : PlanPart {
    /// The changes and what they mean for each table. Losses and violations come from the validations.
    Report outline;
    /// By table and property: the conversion formula with the sizes that the outline omits. The report shows it instead
    /// if values are clamped or truncated.
    std::map<std::pair<std::string, std::string>, std::string> sized_formulas;
    /// Why writes wait, for each table whose mode is Blocking.
    std::map<std::string, std::string> blockers;
    /// Under STATEMENT logging: why a replica could get other values, for each table where it could.
    std::map<std::string, std::string> unrepeatable;

    std::vector<Validation> previews;
    std::vector<Validation> tallies;
    /// Dropped tables that are kept even if they are empty, since no schema describes all that they have.
    std::set<std::string> irreplaceable;
    std::vector<Risk> risks;

    std::vector<std::string> altered;  ///< Existing tables that the plan relies on to match the old schema.
    /// By table, the columns that are dropped, converted or retyped. A foreign key to one of them cannot survive.
    std::map<std::string, std::set<std::string>> rekeyed;

    bool empty() const { return outline.changes.empty(); }

    /// The steps of the stages from `first` to `last`.
    std::span<const Step> stages(Stage first, Stage last) const {
        return {std::ranges::lower_bound(steps, first, {}, &Step::stage),
                std::ranges::upper_bound(steps, last, {}, &Step::stage)};
    }
};

}  // namespace remold::migration
