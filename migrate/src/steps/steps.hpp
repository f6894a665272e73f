#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "migrate/src/steps/row_copy.hpp"
#include "migrate/src/steps/validation.hpp"
#include "migrate/src/table/alter_clause.hpp"

// The work of a migration, as values that `plan --sql` prints and the runner carries out.
namespace remold::migration {

/// The order of a run. Each stage is complete for all tables before the next begins.
enum class Stage : std::uint8_t {
    // The preparation, which changes no column or row of the user's. `migrate --prepare` ends after it.
    Shadow,    ///< Make the empty shadow tables.
    Staging,   ///< Work out the values that are not the same each time.
    Rounds,    ///< Bring those that read each other to a fixed point.
    Backfill,  ///< Fill and index the shadows.
    Follow,    ///< Table by table, parents first: create the triggers, then compare and repair.
    Recheck,   ///< The same for cascades that lead in a circle.
    Tighten,   ///< Build the unique indexes, which a stale row could have broken.
    Guard,     ///< Add the foreign keys that refuse writes, for the same reason.
    Validate,
    // The last moments before the cut-over.
    Create,  ///< New tables.
    Approach,
    // The cut-over, under LOCK TABLES.
    /// Turn foreign keys from the tables to their shadows, and hide the columns that are to be dropped in place. This
    /// is the last stage that can be undone.
    Relink,
    // These three are planned under the tables' old names, and run after the RENAME; see in_place_steps.hpp.
    Unlink,  ///< Drop the constraints that are in the way of the ALTERs.
    Alter,
    Link,
    Rename,
    /// Drop the retired tables' foreign keys.
    /// Until then a write to a live parent still cascades into the old values, or is refused by them.
    /// So this comes under the RENAME's lock, where that has one.
    Release,
    // The cleanup, while the application uses the new layout.
    Detach,  ///< Take the triggers off the retired tables,
    Attach,  ///< and give the new ones' constraints and triggers their names back.
    Keep,
    Retire,
    Repair,
};

/// For the name of a step that a table has in several stages.
std::string_view stageName(Stage stage);

// Assignments for SET.
/// Foreign keys are validated separately. With checks on, the server would copy the table to add one, and repairing a
/// shadow's row would cascade.
inline constexpr std::string_view keys_unchecked = "foreign_key_checks = 0";
/// Marks the migration's own sessions, whose writes to a shadow table fire none of the application's triggers.
inline constexpr std::string_view own_session_variable = "@remold_converting";
/// Lets any stored value be copied: 0 in an AUTO_INCREMENT column stays 0, and 30 February is not an error.
inline constexpr std::string_view values_as_they_are =
    "sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES')";

/// Old and new names of tables.
using Renames = std::vector<std::pair<std::string, std::string>>;

/// A statement that commits implicitly. After a crash, the definition of `table` shows whether it ran.
struct Ddl {
    enum class Kind : std::uint8_t { Alter, CreateTable, DropTable, RenameTables, CreateTrigger, DropTrigger };

    Kind kind = Kind::Alter;
    std::string table;
    std::string text;     ///< The SQL, for every kind but Alter and RenameTables.
    std::string trigger;  ///< The trigger that the statement creates or drops.
    Clauses clauses;
    std::optional<Algorithm> algorithm;  ///< What the plan counts on, and asks the server for.
    std::string database;                ///< Of `table`, if that is in another.
    std::string model;                   ///< The table that a new one is made like.
    std::string settings;                ///< Assignments that hold for this statement alone. A trigger keeps them.
    Renames renames;
    /// Tables that a RENAME is to lock without renaming them; see Dialect::renameWaitsForChildren().
    std::set<std::string> held;

    static Ddl alter(std::string table, Clauses clauses, std::optional<Algorithm> algorithm = std::nullopt);
    static Ddl create(const Layout& layout, const std::string& name, const sql::Dialect& dialect);
    static Ddl createLike(const std::string& name, const std::string& model);
    static Ddl drop(const std::string& table);
    static Ddl dropTrigger(const std::string& table, const std::string& trigger);

    /// With the clause that requests `algorithm`.
    std::string sql(const sql::Dialect& dialect) const;
};

/// Statements that run over a whole table, one chunk of rows per transaction.
struct Backfill {
    std::string table;
    RowKey key;
    std::vector<RangeStatement> statements;
    /// Whether a chunk locks its rows first. Otherwise it can read a row that is being replaced.
    bool locks_rows = false;
    std::vector<RangeStatement> last_locks;  ///< Queries whose rows a chunk locks before it commits.

    bool serial = false;  ///< One connection takes the chunks, in the order of the key.

    /// See RowCopy::insertSql().
    static Backfill of(const RowCopy& copy, const sql::Dialect& dialect, bool locks_rows,
                       const ExprPtr& condition = nullptr, bool overwrite = false);
};

/// Fills a table anew from one that no trigger follows. It is repeated whenever a run is resumed.
struct Snapshot {
    std::string target;
    Backfill backfill;
};

/// Compares a copy with its source, and repairs the rows that differ. It is repeated whenever a run is resumed.
struct Checksum {
    RowCopy copy;
    std::string log;  ///< If set, the keys of those rows go into this ChangeLog instead.
};

/// Adds checksums until one finds no difference in any of the copies. Where cascades lead in a circle, a stale row
/// can spoil one that has been compared already.
struct CircularChecksum {
    std::vector<RowCopy> copies;
};

/// Backfills that are repeated until the staged computed values, which read each other, stop changing.
struct FixedPoint {
    struct Round {
        std::string probe;  ///< A query that returns a row if the backfill would change anything.
        Backfill backfill;
    };
    /// A reference that a recursive formula follows, as the new keys of the rows at its two ends.
    struct Link {
        std::string physical;
        std::string table;
        ExprPtr key;
        std::string target;
        ExprPtr target_key;
    };
    /// The references that one recursive property follows. The rows that they connect must not form a cycle.
    struct Chain {
        std::string table;
        std::string property;
        std::vector<Link> links;
    };

    std::vector<Round> rounds;
    /// Over every row, for what depends on the final values without being one of them, such as a loss.
    std::vector<Backfill> last_round;
    std::vector<Chain> chains;
    std::size_t properties = 0;
};

/// How one table gets a row for each row of another, and gets it anew when that has changed.
struct Refresh {
    enum class Way : std::uint8_t {
        Replace,    ///< Delete the row, and insert it.
        Overwrite,  ///< Update it in place, so that a trigger sees what changes, and a number stays.
        Append,     ///< Only ever add rows. Those have no key in common with their source.
    };

    RowCopy copy;
    Way way = Way::Replace;
    RangeStatement insert;
};

/// A table in which triggers note the keys of the rows of `source` that are to be worked out again, and what that
/// takes. Its columns are `id`, and key0, key1, ...
struct ChangeLog {
    std::string table;
    std::string source;
    RowKey key;
    std::vector<Refresh> refreshes;  ///< Each reads only those before it.
};

/// Works off the plan's change logs, until little is left in them.
struct CatchUp {};

/// Runs the indexer, after recomputing every row of these tables.
struct Reindex {
    std::vector<std::string> tables;
};

/// Waits until no transaction is left that could see a shadow table as it was before it was complete.
struct AwaitSnapshots {};

/// Brings a copy's statistics up to date, so that the application's queries keep their plans after the cut-over.
struct Analyze {
    std::string table;

    std::string sql() const;
};

using Work = std::variant<Ddl, Backfill, Snapshot, Checksum, CircularChecksum, Validation, FixedPoint, CatchUp, Reindex,
                          AwaitSnapshots, Analyze>;

/// The order of the steps within a stage.
enum class Turn : std::uint8_t {
    First,     ///< Waiting for other transactions, and making what triggers write to.
    Triggers,  ///< Creating the triggers that have to be there before any row is read.
    Usual,     ///< By Step::rank, and then in the order in which the planner has merged them.
};

struct Step {
    std::string name;  ///< Unique in its plan, and the same each time the plan is made: the journal's key.
    Stage stage = Stage::Shadow;
    std::string purpose;
    Work work;
    std::optional<Ddl> undo;
    std::string table;     ///< The table that the report attributes the step to, if any.
    std::size_t rank = 0;  ///< Orders the tables within a stage.
    /// For a Checksum: the name of a later step to run concurrently, if the plan has it. That step uses only one core.
    std::string beside;
    bool converts = false;  ///< It is announced as a part of converting, whatever its stage.
    Turn turn = Turn::Usual;
};

/// "Convert: converting the rows of 'products'"
std::string heading(const Step& step);

/// A table that a copy replaces in the cut-over.
struct Replacement {
    std::string table;
    std::string physical;
    RowCopy copy;
    std::string definition_hash;  ///< As in LiveDetails.
    std::string counted_by;       ///< The step whose note is the number of rows.
    bool locked = false;          ///< The copy is made under the lock.
    bool is_new = false;          ///< It replaces nothing: `physical` is the table that it is filled from.
    std::string returning;        ///< A statement that adds the rows which a rollback puts back.
};

/// A table with the keys of those rows that break a rule. It counts only once no change log has anything left.
struct ViolatingRows {
    std::string table;
    Validation validation;  ///< Says which rules.
};

/// The moment at which the application goes from the old layout to the new. Its DDL is among the plan's steps.
struct CutOver {
    Aliases locks;
    std::set<std::pair<std::string, std::string>> foreign_locks;  ///< Tables in other databases, after those.
    std::vector<Replacement> replacements;
    std::map<std::string, std::vector<std::string>> triggers;  ///< By table: those that keep copies in step.
    std::vector<ChangeLog> logs;
    std::vector<ViolatingRows> violating_rows;
    /// For the copies that are made under the lock: the tables to empty, and the statements that must precede
    /// validation.
    std::vector<std::string> scratch;
    std::vector<std::string> staging;
    /// For tables where no trigger or foreign key enforces the new rules on concurrent writes.
    std::vector<Validation> validations;
    /// Where the server cannot rename under a lock: an empty table that each write which no trigger carries over has to
    /// open. See run/hand_over.hpp.
    std::string rename_barrier;
    std::string missed_writes;  ///< A row in this table means that a copy may be out of step.

    std::string lockSql() const;
    /// A table whose existence makes the RENAME fail, since the barrier is to get its name.
    std::string renameBlocker() const { return rename_barrier + "_sentry"; }
};

}  // namespace remold::migration
