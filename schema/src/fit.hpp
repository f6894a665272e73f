#pragma once

#include <optional>

#include "schema/src/model.hpp"

namespace remold::schema {

/// If `syntax` is a literal, its value as the property stores it.
/// Throws SchemaError where it does not fit.
std::optional<Value> literalFor(const Model& model, const Property& property, const formula::Syntax& syntax);

}  // namespace remold::schema
