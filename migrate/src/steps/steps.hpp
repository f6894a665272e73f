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
/// Foreign keys are validated beforehand; left to check one, the server would copy the table.
inline constexpr std::string_view keys_unchecked = "foreign_key_checks = 0";
/// What a column holds can be copied: a key of 0 is no request for the next number, and 30 February is no error.
inline constexpr std::string_view values_as_they_are =
    "sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES')";

/// A statement that cannot be rolled back. Whether it ran shows in the definition of `table`.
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
    std::string text;     ///< The SQL of any but an ALTER.
    std::string trigger;  ///< The one that it creates or drops.
    Clauses clauses;
    /// What the plan counts on, and asks the server for. If the server refuses that, it may choose for itself.
    std::optional<Algorithm> algorithm;
    /// For an ALTER in the cut-over: statements that make the rows fit it, and those that take that back if it fails.
    std::vector<std::string> filling;
    std::vector<std::string> unfilling;

    static Ddl alter(std::string table, Clauses clauses, std::optional<Algorithm> algorithm = std::nullopt);
    static Ddl create(const Layout& layout, const std::string& name, const sql::Dialect& dialect);
    static Ddl createLike(const std::string& name, const std::string& model);
    static Ddl drop(const std::string& table);

    std::string sql(const sql::Dialect& dialect) const;
    /// With the request for `algorithm`.
    std::string hintedSql(const sql::Dialect& dialect) const;
};

/// A statement with a gap for the condition that selects a range of rows.
struct RangeStatement {
    std::string head;
    std::string tail;

    std::string over(const std::string& range) const { return head + range + tail; }
};

/// Statements that run over a whole table, a chunk of rows a transaction.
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

/// Notes the highest auto-increment value, before any trigger exists.
struct Mark {
    std::string table;
    KeyColumn column;

    std::string sql() const;
};

/// Backfills that are repeated until the computed values in the shadows agree with each other.
struct FixedPoint {
    struct Round {
        std::string probe;  ///< Gives a row if the backfill has work.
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
    /// The links of one recursive property, which must not lead in a circle.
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
    /// For a Backfill: a later step to run at the same time, if the plan has it. That keeps only one core busy.
    std::string beside;
    std::string table;  ///< The one in the report that it works for, if any.
    bool adds_shadows = false;
};

/// "Convert: converting the rows of 'products'"
std::string heading(const Step& step);

/// Rows to convert again under the lock: those above a Mark, or else all.
struct CatchUpBackfill {
    Backfill backfill;
    std::optional<Step> mark;
    std::string until;  ///< The step after which the old columns are gone.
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
    std::vector<Validation> validations;  ///< Of tables that no guard protects.
    std::vector<Untouched> untouched;
    std::vector<Step> locked;
    std::vector<Step> unlocked;  ///< MariaDB renames no tables under LOCK TABLES.

    std::string lockSql() const;
};

}  // namespace remold::migration
