#pragma once

#include "migrate/src/convert/row_paths.hpp"

// A reference keeps its row. Its own formula gives the old key of a parent, and it then takes that parent's new key.
namespace remold::migration {

/// Whether the standard rules alone would not keep the reference's rows with their parents.
bool hasToFollow(const Reference& reference, const SchemaDiff& diff, const Request& request);

/// From an old row to the old parent that its own formulas name. Nothing if they give no key of the old parent's type.
std::optional<RowPath> pathToParent(const Reference& reference, const TablePair& table, const SchemaDiff& diff,
                                    const Request& request);

/// Turns the rule of a property's own formula into the one that follows its parent, if it has to.
void followParent(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                  const Request& request);

/// Whether the property is a ref whose `own` value is its parent's old key, and so needs no conversion.
bool followsOldParent(const formula::Type& own, const PropertyPair& pair, const TablePair& table);

/// hasSameSurvivor() of the row that a reference leads to. Where it is false, a kept value would lead to the wrong one.
ExprPtr keepsItsSurvivor(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                         const Request& request);

/// True in the rows whose parent is dropped, even if a row that stays gets the same new key. nullptr if none can be.
ExprPtr losesItsParent(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                       const Request& request);

/// Whether the rule follows a parent whose new key can change while the key that the row refers to stays.
bool followsMovingKey(const ValueRule& rule);

/// Whether the property's new value is not the same each time, so that only the table's staging table knows it.
bool isOnlyStaged(const PropertyPair& pair, const ValueRule& rule, const TablePair& table);

/// Whether the server numbers the rows in this property, as it fills the table's staging table.
bool isNumberedByServer(const PropertyPair& pair, const TablePair& table);

}  // namespace remold::migration
