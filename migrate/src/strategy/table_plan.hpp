#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/table/row_key.hpp"

// Where one table's new values go while its old layout is still in use.
//
// Until the cut-over no old value is overwritten, NULLs that get filled aside. So every step before it can be
// repeated, and undone by dropping what it added.
namespace remold::migration {

/// How a property of the new table gets its values.
enum class Way : std::uint8_t {
    Stays,     ///< They stay where they are; the server makes any change to the column.
    Appears,   ///< They are all NULL or one constant, so there is nothing to write.
    Fill,      ///< Its NULLs are replaced in place.
    Shadow,    ///< They are written to a shadow column.
    Document,  ///< They are written to the shadow of _data.
};

struct Move {
    PropertyPair pair;
    Way way = Way::Stays;
    ValueRule rule;
    ExprPtr predicted;      ///< The new value, worked out from the old row.
    ExprPtr staged;         ///< The new value, read after the convert phase.
    bool fillable = false;  ///< Where nobody writes meanwhile, Way::Fill will do.
};

/// An invisible column that takes another's name in the cut-over.
struct Shadow {
    Column column;
    std::string final_name;          ///< Empty for one that only marks the old layout.
    std::string replaces;            ///< The old column whose place it takes, if any.
    ExprPtr value;                   ///< nullptr where the column's default is the value.
    std::optional<Column> required;  ///< What it becomes once it is filled, where it could not start out NOT NULL.
};

/// Old values that may be lost or respelled.
struct Keeping {
    KeptSlot slot;
    ExprPtr old_value;
    ExprPtr loss;
    ExprPtr condition;         ///< Which rows to keep; reads staged values.
    std::optional<Move> move;  ///< Unless the values are dropped.
    ExprPtr foreseen;          ///< The same condition over the old row alone, where that is known.

    bool fills() const { return move && move->way == Way::Fill; }
    /// Has it keep by `foreseen` and the predicted value, so that it needs no shadow.
    void foresee();
};

/// The rows whose shadows triggers cannot keep right, and that are converted again under the cut-over's lock.
enum class CatchUp : std::uint8_t {
    None,
    NewRows,  ///< A BEFORE INSERT trigger does not see the auto-increment value.
    AllRows,  ///< Cascades fire no triggers.
};

struct TablePlan {
    const TablePair* pair = nullptr;
    std::size_t number = 0;  ///< Its place in the diff, for the names of helper objects.
    Layout from;
    Layout to;
    std::vector<Move> moves;
    std::vector<Shadow> shadows;
    std::vector<Keeping> keepings;
    std::string kept_table;
    /// For each new column that exists before the cut-over, its name until then.
    std::map<std::string, std::string> staged_names;
    CatchUp catch_up = CatchUp::None;
    /// Why writes must wait while it is validated and altered; empty if they need not.
    std::string exclusive;
    bool copies = false;  ///< The cut-over has to make the server copy the rows, to work out its own formulas again.

    const std::string& physical() const { return pair->physical; }
    const Move& move(std::string_view property) const;
    bool convertsRows() const;
    /// The old table with its shadows.
    Layout sideBySide() const;
    /// The old columns that keep their values, but go from one nullability to the other.
    std::vector<Column> changingNullability() const;
    /// An empty name for a column that only the cut-over adds.
    std::vector<std::string> stagedNames(std::vector<std::string> columns) const;
    /// Whether these columns of the new table are old ones, with the same values and types.
    bool keepsColumns(const std::vector<std::string>& columns) const;
    /// Whether the primary key is made of the same columns, with the same values and types.
    bool keepsKey() const;

    /// A formula over the new table, as one over the old row (Move::predicted) or the converted one (Move::staged).
    ExprPtr translate(const ExprPtr& formula, ExprPtr Move::*view) const;
};

/// The plans of the tables that both schemas have, by their place in the diff.
using TablePlans = std::map<std::size_t, TablePlan>;

bool reads(const ExprPtr& expr, const std::string& column);

Shadow shadowOf(const Column& column);

/// Gives `old_value` a slot in the table's kept values, under the old property's name.
void keep(TablePlan& plan, const std::string& name, const ExprPtr& old_value, ExprPtr loss, ExprPtr condition,
          std::optional<Move> move);
void keepDropped(TablePlan& plan, const std::string& name, const ExprPtr& old_value, bool json_null_counts);

/// For a table that both schemas have.
TablePlan planTable(const TablePair& pair, std::size_t number, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
