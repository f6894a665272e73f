#pragma once

#include <functional>

#include "migrate/src/convert/fitting.hpp"

// What the opposite run would make of a new row: the rollback of a migration, or the redo of a rollback. An old value
// has to be kept where that would not give it.
namespace remold::migration {

/// A formula that gives an old property its value again: a @revert, or in a rollback the @convert or the default.
struct WayBack {
    /// Over the new table's row. nullptr if that row does not decide the value, which then always has to be kept.
    ExprPtr formula;
    /// In its place, for a value that has gone to another table: what is there, over the old row.
    ExprPtr relocated;

    bool isKnown() const { return formula || relocated; }
};

/// Nothing where the standard rules lead back, or for a dropped property NULL.
/// Throws SchemaError for a @revert that does not bind, or reads more than its row.
std::optional<WayBack> wayBack(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                               const Request& request);

/// What a part that is split off, to which `join` leads, gives back for an old property. NULL where there is no part.
/// `file` is the schema that has the part.
ExprPtr valueInPart(const Relocation& relocation, const formula::Join& join, const schema::Model& file);

/// Whether the schemas alone show that a table which is split off gets every value of a dropped property as it is.
bool movesWhole(const PropertyPair& pair, const SchemaDiff& diff, const Request& request);

/// Whether nothing but the stored properties of one row of the table decides the value.
bool readsOnlyRow(const ExprPtr& formula, const schema::Table& table);

/// The property of the table that the field of its own row reads; nullptr if it reads none.
const schema::Property* propertyOf(const formula::Field& field, const schema::Table& table);

/// In a rollback: whether this is a ref that a @lookup has filled, and through which the old values come back.
bool leadsBack(const PropertyPair& pair, const TablePair& table);

/// For the rollback of a @convert. A value has gone back whole if the @convert would give the present value again. Any
/// other was written since, and is a loss; without a @revert it may even be in another unit.
/// `candidate` gives what the rules and the kept values make of each property.
void distrustNewValues(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const Request& request,
                       const std::function<ExprPtr(const schema::Property&)>& candidate);

/// `value` as the old property would hold it.
ExprPtr fitBack(const ExprPtr& value, const PropertyPair& pair, const TablePair& table, const Request& request);

/// True in the rows whose old value is not `back`, which has its type.
ExprPtr differsFromOld(const ExprPtr& back, const schema::Property& from);

/// True in the rows whose old value must be kept: the standard rules would not give it exactly from `converted`, or
/// there is a loss to report.
ExprPtr mustKeep(const PropertyPair& pair, const ValueRule& rule, const ExprPtr& converted, const TablePair& table,
                 const Request& request);

/// The same condition as mustKeep(), computed cheaply from the old row alone. nullptr if that is not possible.
ExprPtr willKeep(const PropertyPair& pair, const ValueRule& rule, const TablePair& table, const Request& request);

}  // namespace remold::migration
