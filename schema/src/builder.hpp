#pragma once

#include "schema/src/model.hpp"

namespace remold::schema {

/// Fills in `model`, which has its name and text, and checks all of it. Throws FormulaError or SchemaError.
void build(Model& model);

/// The last step of build(), once every type is known: binds and checks the formulas of every table.
void checkFormulas(const Model& model);

}  // namespace remold::schema
