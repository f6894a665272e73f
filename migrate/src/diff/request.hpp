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

/// A property that the opposite run's formula reads.
struct KeptInput {
    std::string table;  ///< Empty for the row's own.
    std::string property;

    /// Not a property, but whether a reference only spelled its parent's key in another way, as 'FR' does 'fr'.
    static KeptInput spelling() { return {}; }

    bool operator==(const KeptInput&) const = default;
};

/// One property's columns in a table of kept values: loss<n>, old<n>, new<n>, and input<n>_<i> for each input.
struct KeptSlot {
    int number = 0;
    std::string old_property;
    std::string new_property;  ///< Empty if the property was dropped, and then there is no new<n>.
    /// Release 0.1 has no inputs, but may have a back<n>: what the way back gave at the time.
    bool has_way_back = false;
    /// The values that the run left in these show later whether the row has been written since.
    std::vector<KeptInput> inputs;

    std::string backColumn() const { return "back" + std::to_string(number); }
    std::string inputColumn(std::size_t i) const { return "input" + std::to_string(number) + "_" + std::to_string(i); }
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

/// A copy of some columns of a table, as a run left them. By it the opposite run tells what has been written since,
/// where a formula reads more than one row, or decides which rows there are.
struct Baseline {
    std::string storage;
    std::set<std::string> columns;
    bool has_row_numbers =
        false;             ///< The table has no key, and the run has left it with the numbers that these rows have.
    bool thinned = false;  ///< `remold prune --deleted` has taken rows out of it.
};

/// What a run keeps so that it can be undone.
struct Archive {
    std::vector<KeptTable> values;
    std::map<std::string, std::string> dropped_tables;  ///< Original name -> the name under which the table is kept.

    /// The old name of a table that has lost rows -> the table that has them, in its old layout.
    std::map<std::string, std::string> dropped_rows;

    std::map<std::string, Baseline> baselines;  ///< By the table's new name.
    /// By a table's old name: the next number of an auto-increment column that it has lost.
    std::map<std::string, std::uint64_t> counters;

    bool empty() const { return values.empty() && dropped_tables.empty() && dropped_rows.empty() && baselines.empty(); }
};

/// A trigger of the application's, with all that it takes to create it again.
struct UserTrigger {
    std::string name;
    std::string timing;  ///< BEFORE or AFTER.
    std::string event;   ///< INSERT, UPDATE or DELETE.
    std::string definer;
    std::string sql_mode;
    std::string charset;
    std::string collation;
    std::string body;
};

/// A foreign key that refers to a table. The referring table need not be in the schema, or in the same database.
struct Referrer {
    std::string database;  ///< Empty for the current one.
    std::string table;
    ForeignKey key;
    std::vector<std::string> indexes;  ///< Those of the referring table that start with the key's first column.
};

/// What a table has, besides its layout, that a copy of it must have too, or that decides how it can be changed.
struct LiveDetails {
    std::uint64_t bytes = 0;  ///< Of its rows and indexes.
    /// No column is added or dropped instantly: it is compressed, or has had that done too often.
    bool compressed = false;
    bool partitioned = false;
    /// It has triggers, options or a used counter, which creating it again from its schema would not bring back.
    bool exceeds_schema = false;
    bool numbered = false;  ///< It has the column `row_number`, from an earlier run.
    std::map<std::string, std::string> index_options;
    std::set<std::string> alternate_checks;  ///< As in Layout.
    std::vector<UserTrigger> triggers;       ///< In the order in which they fire.
    std::set<std::string> trigger_words;     ///< In lower case: what may be one of its columns in their bodies.
    std::vector<Referrer> referrers;
    std::set<std::string> columns;  ///< Only of a table of dropped rows, which lacks those added to its table since.
    /// The key columns whose ints all fit their new type, although not every value of the old type would.
    std::set<std::string> fitting;
    /// Where the values of an auto-increment column come back: the highest number that has been given out.
    std::uint64_t last_kept_id = 0;
    std::uint64_t next_id = 0;    ///< Its auto-increment counter, where a run has to remember that.
    std::string definition_hash;  ///< A hash of its definition, triggers and referrers, to notice a change by hand.
};

/// Raise this whenever the journal or the kept values get something that an earlier release would misread.
inline constexpr int planner_revision = 5;
/// Earlier revisions converted through shadow columns; earlier/shadow_columns.hpp deals with their unfinished runs.
inline constexpr int shadow_table_revision = 3;
/// Earlier revisions did not look at what a @convert gives or how to undo it, and took any text for a JSON string.
inline constexpr int way_back_revision = 4;
/// Earlier revisions kept no inputs and no baselines, and nothing beside the columns of a dropped row.
/// They wrote the text of a UUID only with its dashes.
inline constexpr int baseline_revision = 5;

/// What a run of `remold alter` has been given. A run that takes one back has its statements only.
struct Alteration {
    std::string statements;  ///< Empty for a run that comes from a schema file.
    std::vector<std::string> formulas;
    bool allows_drops = false;  ///< It is strict, except about the columns that it drops.
    bool keeps = true;          ///< False for --no-keep.

    bool exists() const { return !statements.empty(); }
};

/// Of a run that is one of the two steps from an old layout to a new one, or takes such a step back.
struct Expansion {
    enum class Step : std::uint8_t { None, Expand, Contract };

    Step step = Step::None;
    // The texts of the completed schemas of the whole change, and of its file as that is to be stored.
    std::string old_layout;
    std::string new_layout;
    std::string file;
    bool refuses_losses = false;  ///< A write that the other layout cannot hold fails.
    std::uint64_t paired_by = 0;  ///< The run whose triggers keep both layouts in step when this one begins.
    bool in_step =
        true;  ///< False if someone has dropped one of those, so that only the rows show what each layout has.

    bool exists() const { return step != Step::None; }
};

/// What the planner needs to know of the live database. The journal stores it, so a resumed run gets the same plan.
/// Tables go by their names before the migration.
struct Facts {
    int revision = 1;               ///< The planner_revision that began the run.
    std::set<std::string> adopted;  ///< Tables that have the new schema's layout already.
    std::map<std::string, LiveNames> names;
    std::map<std::string, Undeclared> undeclared;
    std::set<std::string> unchecked;  ///< Dropped tables that were archived without their CHECK constraints.
    std::map<std::string, LiveDetails> tables;
    /// Tables, by their new names, on which an earlier attempt met something unforeseen, such as an algorithm that the
    /// server refuses. They are copied in the way that assumes the least.
    std::set<std::string> fallback_tables;
    /// A long ALTER would stall a replica or a cluster, or could not pause for load.
    bool short_statements = false;
    /// Tables that @from fills again, in which each of the earlier rows has come from a source row.
    std::set<std::string> fully_sourced;
    bool clustered = false;  ///< No lock keeps the writers on other nodes out.
    /// The binary log has statements, so a replica runs them and their triggers again.
    bool logs_statements = false;
    /// The accounts whose triggers cannot fire on a copy, since their grants are on single tables.
    std::set<std::string> narrow_definers;
    std::string time_zone;  ///< That in which the server shows a TIMESTAMP by default. Empty for UTC.
    Alteration alteration;
    Expansion expansion;

    /// For a table of rows that come back, and a column of the table that they go to.
    bool hasColumn(const std::string& table, const std::string& column) const {
        const auto live = tables.find(table);
        return live == tables.end() || live->second.columns.empty() || live->second.columns.contains(column);
    }
};

/// The run that a rollback or a redo takes back. It went from the request's `to` to its `from`.
struct TakenBack {
    Archive archive;
    bool was_rollback = false;
    bool was_redo = false;
    int revision = planner_revision;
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
    std::optional<TakenBack> taken_back;

    /// Whether this is a rollback, which reads the schemas' instructions in the other direction. A redo is none.
    bool undoing() const { return taken_back && !taken_back->was_rollback; }
    /// Whether the tables have both layouts of an expansion when the run has ended, and whether when it begins.
    bool endsExpanded() const {
        return facts.expansion.exists() && (facts.expansion.step == Expansion::Step::Expand) != undoing();
    }
    bool beginsExpanded() const { return facts.expansion.exists() && !endsExpanded(); }
    /// Whether release 0.1 has begun the run, and left it after its swap. Its helper tables lack today's columns.
    bool isBegunEarlier() const { return facts.revision < baseline_revision; }
    /// What the run that is taken back has kept; nothing for a plain migration.
    const Archive& setAside() const {
        static const Archive nothing;
        return taken_back ? taken_back->archive : nothing;
    }
};

}  // namespace remold::migration
