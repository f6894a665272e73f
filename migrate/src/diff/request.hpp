#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include <remold/schema/schema.hpp>

#include "migrate/src/table/layout.hpp"

// The planner's input: the two schemas, facts about the live database, and the old values kept for a rollback.
namespace remold::migration {

/// One property's three columns in a table of kept values: loss<n>, old<n> and new<n>.
struct KeptSlot {
    int number = 0;
    std::string old_property;
    std::string new_property;  ///< Empty if the property was dropped, and then there is no new<n>.

    std::string lossColumn() const { return "loss" + std::to_string(number); }
    std::string oldColumn() const { return "old" + std::to_string(number); }
    std::string newColumn() const { return "new" + std::to_string(number); }
    const std::string& property() const { return new_property.empty() ? old_property : new_property; }
};

/// A helper table with those old values of one table that converting back would not reproduce. Its rows are keyed by
/// the source row's new key, in key0, key1, ... A slot holds a value where loss<n> is not NULL; a loss of 0 means that
/// only the spelling changed.
struct KeptTable {
    std::string old_table;
    std::string new_table;
    std::string storage;
    std::vector<KeptSlot> slots;
    bool by_row_number = false;  ///< The source table has no primary key, so rows are matched by `row_number`.

    static std::string keyColumn(std::size_t position) { return "key" + std::to_string(position); }
};

/// What a run keeps so that it can be undone.
struct Archive {
    std::vector<KeptTable> values;
    std::map<std::string, std::string> dropped_tables;  ///< Original name -> the name under which the table is kept.
};

/// The state, before the migration, of a table that a converted copy can replace.
struct Replaceable {
    std::uint64_t next_id = 0;  ///< Its auto-increment counter; 0 if it has none.
    /// Changes when the table is written to, and when a server restart resets the table's UPDATE_TIME.
    std::string seal;
};

/// Raise this whenever the same request gets different steps, or the journal records a step differently.
/// From revision 2, on MySQL an expression default and a wider VARCHAR get steps of their own, and a step's fingerprint
/// is chosen by its clauses rather than by its SQL text.
inline constexpr int planner_revision = 2;

/// What the planner needs to know of the live database. The journal stores it, so a resumed run gets the same plan.
struct Facts {
    /// The planner_revision that began the run. A later planner that resumes the run reproduces that revision's steps,
    /// so that they match the journal.
    int revision = 1;
    std::set<std::string> adopted;  ///< Tables that have the new schema's layout already.
    std::map<std::string, LiveNames> names;
    std::map<std::string, Undeclared> undeclared;
    std::set<std::string> unchecked;  ///< Dropped tables that were archived without their CHECK constraints.
    std::set<std::string> compressed;
    std::set<std::string> worth_rebuilding;  ///< Large tables on which one long ALTER is acceptable.
    std::set<std::string> numbered;          ///< Tables without a key whose rows an earlier run has numbered.
    /// By table and shadow column: a length in bytes that nearly all of the column's values stay within.
    std::map<std::string, std::map<std::string, std::uint32_t>> usual_bytes;
    std::map<std::string, Replaceable> replaceable;
    /// The row count of a table so small that its NULLs are filled under the cut-over's lock.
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
    std::optional<Archive> undoing;  ///< For a rollback: what the migration from `to` to `from` archived.
};

}  // namespace remold::migration
