#pragma once

#include "migrate/src/convert/fitting.hpp"

// Putting back the values that the run which is taken back has kept.
namespace remold::migration {

/// Where the kept values of one property are found.
struct KeptLookup {
    KeptSlot slot;
    formula::Join join;
    bool has_bytes = false;  ///< Text is kept in its own character set.

    ExprPtr read(const std::string& column, const formula::Type& type) const {
        return formula::column(column, type.orNull(), {join});
    }
    /// True in the rows that have a kept value.
    ExprPtr isThere() const { return negated(isNull(read(slot.lossColumn(), formula::Type::integer(8)))); }
};

/// `name` is that of a property of the table's `to`, or one such as markName().
std::optional<KeptLookup> findKept(const std::string& name, const TablePair& table, const Request& request,
                                   std::string KeptSlot::*side = &KeptSlot::old_property);

/// Gives the rows that meet the condition, with no loss, a value in the form of exactValue().
void restoreFrom(ValueRule& rule, const schema::Property& to, const ExprPtr& exact, const ExprPtr& condition);

/// For a slot with a new property: true in the rows where that has another value than the run left there.
ExprPtr isWrittenOver(const KeptLookup& kept, const PropertyPair& pair, const TablePair& table);

/// Gives a row its kept value back, unless anything that its new value comes from has been written since.
/// `own_value` is that of ownRule().
void restore(ValueRule& rule, const ExprPtr& own_value, const PropertyPair& pair, const TablePair& table,
             const SchemaDiff& diff, const Request& request);

/// Gives the rows that meet the condition their kept value, whatever has happened since. It leaves the loss as it is.
void takeKeptValue(ValueRule& rule, const schema::Property& to, const KeptLookup& kept, const ExprPtr& condition);

/// Reads JSON that was kept under a name other than a property's. The value is NULL in rows with nothing kept. Returns
/// nullptr if nothing was kept under the name.
ExprPtr keptJson(const std::string& name, const TablePair& table, const Request& request);

}  // namespace remold::migration
