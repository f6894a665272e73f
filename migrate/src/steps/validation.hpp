#pragma once

#include <optional>
#include <string>
#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/convert/expressions.hpp"
#include "migrate/src/table/layout.hpp"
#include "migrate/src/table/row_key.hpp"

// Counting losses and violations in a table's rows. The preview, validation and the final report all use it.
namespace remold::migration {

/// What a sample shows.
struct Shown {
    ExprPtr old_value;
    ExprPtr new_value;
};

struct LossTest {
    std::string property;
    ExprPtr kind;
    Shown shown;
};

/// A foreign key's values, and those that it may have.
struct ParentKeys {
    std::vector<ExprPtr> values;
    std::string table;
    std::vector<ExprPtr> keys;
};

struct RuleTest {
    Violation violation;  ///< Still without rows.
    ExprPtr condition;    ///< Broken where it is false. nullptr where there is a `parent`.
    std::optional<ParentKeys> parent;
    Shown shown;
};

struct UniqueTest {
    Violation violation;
    std::vector<ExprPtr> values;
    std::vector<IndexPart> parts;  ///< In step with them.
    std::vector<std::string> collations;
    Shown shown;
};

struct Validation {
    std::string table;  ///< As the report names it.
    std::string physical;
    RowKey key;
    std::vector<LossTest> losses;
    std::vector<RuleTest> rules;
    std::vector<UniqueTest> uniques;

    bool hasRules() const { return !rules.empty() || !uniques.empty(); }
    bool empty() const { return losses.empty() && !hasRules(); }
};

/// Table names by the alias that a statement gives them, as LOCK TABLES needs them.
using Aliases = std::map<std::string, std::string>;

/// "unconvertible" and so on.
std::string lossName(formula::LossKind kind);

/// A kept or previewed value as a report shows it: long text is cut, and a JSON scalar is the scalar.
ExprPtr abridged(const ExprPtr& value);
Value unwrapped(Value value);

}  // namespace remold::migration
