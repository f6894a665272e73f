#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "schema/src/scope.hpp"

// What may be written to a property, and the rules that a written value has to meet.
namespace remold::sql {

/// Throws Error for a property that the table lacks, and ValueError for one that cannot be written.
const schema::Property& writableProperty(const schema::Table& table, std::string_view name);

/// Whether `field` reads `property` in the formula's own row, not through a reference.
bool holds(const formula::Field& field, const schema::Property& property);

/// The node for a value that has passed schema::fitValue for `type`, and is sent as the parameter at `index`.
formula::ExprPtr parameterOf(std::size_t index, const Value& value, const formula::Type& type);

/// The rules that the server does not enforce.
std::vector<schema::Rule> rulesWithoutConstraint(const schema::Model& model, const schema::Table& table);

/// "property 'price' would break its @check(price > 0)"
std::string describeBreach(const schema::Rule& rule);

}  // namespace remold::sql
