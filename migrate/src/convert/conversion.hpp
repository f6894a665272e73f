#pragma once

#include "migrate/src/convert/expressions.hpp"
#include "migrate/src/diff/diff.hpp"

// How one property's new values follow from the old row, as IR. Independent of the strategy that writes them.
namespace remold::migration {

struct ValueRule {
    ExprPtr value;          ///< The new value.
    ExprPtr stored;         ///< What is written: `value`, or for a restored key of _data its exact JSON.
    ExprPtr loss;           ///< What the conversion loses in this row, as a formula::LossKind.
    ExprPtr restored;       ///< In a rollback, true in the rows that get their kept value back. Else nullptr.
    ExprPtr fallback;       ///< The @default, else the type's falsy value.
    bool custom = false;    ///< The value depends on more than the standard conversion rules.
    bool verbatim = false;  ///< `stored` is the old column's own text, wherever that is not NULL.
    /// For a recomputed property, true in the rows whose new value is an override; nullptr if there are none.
    ExprPtr overridden;
};

/// For a pair whose new property is stored. Throws SchemaError if no rule converts between the two types, or a @convert
/// does not bind.
ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Like valueRule(), but converts the old value even if the new property has a formula.
ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Makes the rule copy unchanged text byte for byte, in character sets that may not survive a round trip to Unicode.
void copyUnchangedBytes(ValueRule& rule, const PropertyPair& pair);

/// Puts a value in the form that ValueRule::stored has in a rule that restores kept values.
ExprPtr asRestored(const ExprPtr& value, const schema::Property& property);

/// The rule as a formula that a user can try on the old rows. `sized` includes the default size of an int or string,
/// which only matters for values that get clamped or truncated.
std::string formulaText(const PropertyPair& pair, const TablePair& table, const Request& request, bool sized);

/// In a rollback, reads JSON that was kept under a name other than a property's, such as markName(). The value is NULL
/// in rows with nothing kept. Returns nullptr outside a rollback, or if nothing was kept under the name.
ExprPtr keptJson(const std::string& name, const TablePair& table, const Request& request);

/// A stored property's value with no conversion: its column, or whatever JSON is under its key in _data.
ExprPtr exactValue(const schema::Property& property);

/// The column's value, or `fallback` where it is NULL.
ExprPtr fillValue(const schema::Property& property, const ExprPtr& fallback);

/// True in the rows whose old value must be kept: converting `converted` back would not give it exactly, or there is a
/// loss to report.
ExprPtr mustKeep(const PropertyPair& pair, const ValueRule& rule, const ExprPtr& converted,
                 const schema::Model& old_model);

/// The same condition as mustKeep(), computed cheaply from the old row alone. nullptr if that is not possible.
ExprPtr willKeep(const PropertyPair& pair, const ValueRule& rule, const schema::Model& old_model);

}  // namespace remold::migration
