#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "migrate/src/steps/validation.hpp"
#include "migrate/src/table/alter_clause.hpp"

// The work of a migration, as values that `plan --sql` prints and the runner carries out.
namespace remold::migration {

/// New tables are created only once the old ones have passed validation.
enum class Phase : std::uint8_t { PreAlter, Convert, Validate, Create, PostAlter };

// Assignments for SET.
/// Foreign keys are validated separately. With checks on, the server would copy the table to add one.
inline constexpr std::string_view keys_unchecked = "foreign_key_checks = 0";
/// Lets any stored value be copied: 0 in an AUTO_INCREMENT column stays 0, and 30 February is not an error.
inline constexpr std::string_view values_as_they_are =
    "sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES')";

/// A statement that commits implicitly. After a crash, the definition of `table` shows whether it ran.
struct Ddl {
    enum class Kind : std::uint8_t {
        Alter,
        CreateTable,
        DropTable,
        RenameTables,
        CopyRows,
        CreateTrigger,
        DropTrigger
    };

    Kind kind = Kind::Alter;
    std::string table;
    std::string text;     ///< The SQL, for every kind but Alter, which uses `clauses`.
    std::string trigger;  ///< The trigger that the statement creates or drops.
    Clauses clauses;
    /// The algorithm to request. If the server refuses it, the statement is retried with no request.
    std::optional<Algorithm> algorithm;
    /// For an ALTER in the cut-over: statements that first fill the NULLs, and ones that restore them if it fails.
    std::vector<std::string> filling;
    std::vector<std::string> unfilling;

    static Ddl alter(std::string table, Clauses clauses, std::optional<Algorithm> algorithm = std::nullopt);
    static Ddl create(const Layout& layout, const std::string& name, const sql::Dialect& dialect);
    static Ddl createLike(const std::string& name, const std::string& model);
    static Ddl drop(const std::string& table);

    std::string sql(const sql::Dialect& dialect) const;
    /// sql() with the clause that requests `algorithm`.
    std::string hintedSql(const sql::Dialect& dialect) const;
};

/// A statement with a gap for the condition that selects a range of rows.
struct RangeStatement {
    std::string head;
    std::string tail;

    std::string over(const std::string& range) const { return head + range + tail; }
};

/// Statements that run over a whole table, one chunk of rows per transaction.
struct Backfill {
    std::string table;
    RowKey key;
    std::vector<RangeStatement> statements;
    Aliases aliases;

    /// Adds the statements of another backfill over the same table.
    void append(const Backfill& other) {
        statements.insert(statements.end(), other.statements.begin(), other.statements.end());
        aliases.insert(other.aliases.begin(), other.aliases.end());
    }
};

/// Records the highest auto-increment value before any trigger exists, so that the cut-over can find the rows inserted
/// since.
struct Mark {
    std::string table;
    KeyColumn column;

    std::string sql() const;
};

/// Backfills that are repeated until the computed values in the shadow columns, which read each other, stop changing.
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

    std::vector<Backfill> first_round;
    std::vector<Round> rounds;
    std::vector<Chain> chains;
    std::size_t properties = 0;
};

/// Runs the indexer, after recomputing every row of these tables.
struct Reindex {
    std::vector<std::string> tables;
};

using Work = std::variant<Ddl, Backfill, Mark, Validation, FixedPoint, Reindex>;

struct Step {
    std::string name;  ///< Unique in its plan, and the same each time the plan is made: the journal's key.
    Phase phase = Phase::PreAlter;
    std::string purpose;
    Work work;
    std::vector<Work> undo;
    /// For a Backfill: the name of a later step to run concurrently, if the plan has it. That step uses only one core.
    std::string beside;
    std::string table;  ///< The table that the report attributes the step to, if any.
    bool adds_shadows = false;
};

/// "Convert: converting the rows of 'products'"
std::string heading(const Step& step);

/// Rows to convert again under the cut-over's lock: those above the Mark, or all of them if there is none.
struct CatchUpBackfill {
    Backfill backfill;
    std::optional<Step> mark;
    std::string until;  ///< The step that removes the old columns. Once it is done, the catch-up is skipped.
};

/// A table that a copy replaces, and so must not have been written to since the run began.
struct Untouched {
    std::string table;
    std::string seal;  ///< As in Replaceable.
};

/// The moment at which the application goes from the old layout to the new.
struct CutOver {
    Aliases locks;
    bool blocking = false;
    std::vector<CatchUpBackfill> catch_ups;
    /// For tables where no trigger or foreign key enforces the new rules on concurrent writes.
    std::vector<Validation> validations;
    std::vector<Untouched> untouched;
    std::vector<Step> locked;
    std::vector<Step> unlocked;  ///< Run after UNLOCK TABLES, since MariaDB cannot rename a table under LOCK TABLES.

    std::string lockSql() const;
};

}  // namespace remold::migration
