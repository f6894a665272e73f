#pragma once

#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "migrate/src/table/layout.hpp"

// The clauses of ALTER TABLE as values. They become SQL only when a statement is printed or run.
namespace remold::migration {

/// How the server carries out an ALTER, from the cheapest way to the dearest.
enum class Algorithm : std::uint8_t {
    Instant,  ///< It changes the table's definition alone.
    InPlace,  ///< It reads no row either, but the server does not call it instant.
    Online,   ///< It reads or rebuilds every row, while writes continue.
    Copy,     ///< It copies every row, while writes wait.
};

namespace clause {

struct AddColumn {
    Column column;
    std::optional<std::string> after;  ///< Without one it comes last, and with an empty one first.
};
struct DropColumn {
    std::string name;
};
/// A new name or definition, with the same values.
struct ChangeColumn {
    Column from;
    Column to;
    bool referenced = false;  ///< A foreign key refers to it.
};
struct AddIndex {
    Index index;
};
struct DropIndex {
    std::string name;
};
struct RenameIndex {
    std::string from;
    std::string to;
};
struct SetIndexVisibility {
    std::string name;
    bool invisible = false;
};
struct AddPrimaryKey {
    std::vector<std::string> columns;
};
struct DropPrimaryKey {};
/// The rows are not checked; see `keys_unchecked`.
struct AddForeignKey {
    ForeignKey key;
};
struct DropForeignKey {
    std::string name;
};
struct AddCheck {
    schema::SqlCheck check;
};
struct DropCheck {
    std::string name;
};
struct SetEngine {
    std::string engine;
};
struct SetCollation {
    std::string collation;
};
struct SetComment {
    std::string comment;
};
struct SetNextId {
    std::uint64_t id = 0;
};
struct Rebuild {};

}  // namespace clause

using Clause =
    std::variant<clause::AddColumn, clause::DropColumn, clause::ChangeColumn, clause::AddIndex, clause::DropIndex,
                 clause::RenameIndex, clause::SetIndexVisibility, clause::AddPrimaryKey, clause::DropPrimaryKey,
                 clause::AddForeignKey, clause::DropForeignKey, clause::AddCheck, clause::DropCheck, clause::SetEngine,
                 clause::SetCollation, clause::SetComment, clause::SetNextId, clause::Rebuild>;
using Clauses = std::vector<Clause>;

void append(Clauses& to, const Clauses& more);

template <class Kind>
bool is(const Clause& clause) {
    return std::holds_alternative<Kind>(clause);
}

/// The columns, indexes and constraints whose definitions it adds, changes or drops.
std::vector<std::string> namesIn(const Clause& clause);

/// On an InnoDB table with no FULLTEXT index, in a row format that allows instant changes.
Algorithm algorithmOf(const Clause& clause, const sql::Dialect& dialect);
/// Of one ALTER with all of them, which can be dearer than any by itself.
Algorithm algorithmOf(std::span<const Clause> clauses, const sql::Dialect& dialect);

/// The clause that makes the server refuse an ALTER rather than take another way.
std::string_view hintSql(Algorithm algorithm, const sql::Dialect& dialect);
std::string alterTableSql(const std::string& table, std::span<const Clause> clauses, const sql::Dialect& dialect);

/// Drops the checks of a table that CREATE TABLE ... LIKE has made, where the dialect has given them new names.
Clauses dropCopiedChecks(const std::string& copy, std::size_t count, const sql::Dialect& dialect);
/// The same ALTER for such a copy: without its foreign keys, and with other names for the checks that it adds.
Clauses clausesForCopy(Clauses clauses, const sql::Dialect& dialect);

}  // namespace remold::migration
