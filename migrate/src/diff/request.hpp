#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include <remold/schema/schema.hpp>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// One property's three columns in a table of kept values: loss<n>, old<n> and new<n>.
struct KeptSlot {
    int number = 0;
    std::string old_property;
    std::string new_property;  ///< Empty if it was dropped, and then there is no new<n>.

    std::string lossColumn() const { return "loss" + std::to_string(number); }
    std::string oldColumn() const { return "old" + std::to_string(number); }
    std::string newColumn() const { return "new" + std::to_string(number); }
    const std::string& property() const { return new_property.empty() ? old_property : new_property; }
};

/// The old values of one table that converting back would not give, by the row's new key in key0, key1, ...
/// A slot holds a value where its loss is not NULL; a loss of 0 is a mere respelling.
struct KeptTable {
    std::string old_table;
    std::string new_table;
    std::string storage;
    std::vector<KeptSlot> slots;
    bool by_row_number = false;  ///< The table has no key.

    static std::string keyColumn(std::size_t position) { return "key" + std::to_string(position); }
};

/// What a run keeps so that it can be undone.
struct Archive {
    std::vector<KeptTable> values;
    std::map<std::string, std::string> dropped_tables;  ///< The name each has now, by the one it had.
};

/// A table that a copy can replace, as it was before the migration.
struct Replaceable {
    std::uint64_t next_id = 0;  ///< Its auto-increment counter; 0 if it has none.
    std::string seal;  ///< Changes when the table is written to, and when the server restarts and forgets its writes.
};

/// Raised whenever the same request gets other steps, or the journal records a step in another way.
/// From 2, MySQL gets an expression default, and a wider VARCHAR, in steps of their own, and fingerprints go by
/// clauses.
inline constexpr int planner_revision = 2;

/// What the planner needs to know of the live database. The journal stores it, so a resumed run gets the same plan.
struct Facts {
    /// Of the planner that began the run. A later one gives a run that it resumes the steps that the journal knows.
    int revision = 1;
    std::set<std::string> adopted;  ///< Tables that have the new schema's layout already.
    std::map<std::string, LiveNames> names;
    std::map<std::string, Undeclared> undeclared;
    std::set<std::string> unchecked;  ///< Dropped tables that were put aside without their CHECK constraints.
    std::set<std::string> compressed;
    std::set<std::string> worth_rebuilding;  ///< Large tables, where nothing speaks against one long ALTER.
    std::set<std::string> numbered;          ///< Tables without a key whose rows an earlier run has numbered.
    /// By table and shadow column, a length that nearly all of its values stay within.
    std::map<std::string, std::map<std::string, std::uint32_t>> usual_bytes;
    std::map<std::string, Replaceable> replaceable;
    /// A table whose NULLs are filled under the cut-over's lock, with the few rows that it has.
    std::map<std::string, std::uint64_t> filled_in_swap;
};

/// All that a plan is made from.
struct Request {
    Schema from;
    Schema to;
    sql::Dialect dialect;
    std::uint64_t run = 0;  ///< Makes the names of helper objects unique.
    bool offline = false;
    bool strict = false;
    Facts facts;
    std::optional<Archive> undoing;  ///< For a rollback: what the migration from `to` to `from` has kept.
};

}  // namespace remold::migration
