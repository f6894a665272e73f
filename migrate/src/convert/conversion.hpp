#pragma once

#include "migrate/src/convert/expressions.hpp"
#include "migrate/src/diff/diff.hpp"

// What happens to one property's values, as IR over the old row. Nothing here depends on how it gets done.
namespace remold::migration {

struct ValueRule {
    ExprPtr value;          ///< The new value.
    ExprPtr stored;         ///< What is written: `value`, or for a restored key its exact JSON.
    ExprPtr loss;           ///< A formula::LossKind.
    ExprPtr restored;       ///< In a rollback, that the row takes its kept value. Else nullptr.
    ExprPtr fallback;       ///< @default, else the falsy value.
    bool custom = false;    ///< More than the conversion rules decide the value.
    bool verbatim = false;  ///< `stored` is the old column's own text, wherever that is not NULL.
    ExprPtr overridden;     ///< For a recomputed property, that the new value is an override; nullptr if none is.
};

/// For a pair whose new property is stored. Throws SchemaError where there is no rule, or a @convert does not bind.
ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// The same for values that are carried over, whatever formula the new property has.
ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Has the rule copy the bytes of a text that it does not change, where the way through Unicode could alter them.
void copyUnchangedBytes(ValueRule& rule, const PropertyPair& pair);

/// A value in the form of ValueRule::stored in a rule that restores.
ExprPtr asRestored(const ExprPtr& value, const schema::Property& property);

/// The rule as a formula that a user can try on the old rows. `sized` spells out the size of a plain int or string,
/// which only matters for values that get clamped or cut.
std::string formulaText(const PropertyPair& pair, const TablePair& table, const Request& request, bool sized);

/// In a rollback, the JSON that was kept under a name that is no property's; NULL in rows that had none. Else nullptr.
ExprPtr keptJson(const std::string& name, const TablePair& table, const Request& request);

/// A stored property's value as it is kept: the column, or the JSON under its key, whatever that is.
ExprPtr exactValue(const schema::Property& property);

/// A column's value, untouched unless it is NULL.
ExprPtr fillValue(const schema::Property& property, const ExprPtr& fallback);

/// Whether converting `converted` back would miss the exact old value, or there is a loss to account for.
ExprPtr mustKeep(const PropertyPair& pair, const ValueRule& rule, const ExprPtr& converted,
                 const schema::Model& old_model);

/// What mustKeep() will find, from the old row alone and for little more work. nullptr where that cannot be had.
ExprPtr willKeep(const PropertyPair& pair, const ValueRule& rule, const schema::Model& old_model);

}  // namespace remold::migration
