#pragma once

#include <optional>

#include "migrate/src/convert/expressions.hpp"
#include "query/src/sql/dialect.hpp"
#include "schema/src/model.hpp"

// Column types that refuse some of the values of the type that formulas see: bytes, binary(n), time and uuid.
namespace remold::migration {

struct SpecialValue {
    ExprPtr value;  ///< NULL where the column has nothing for the given value.
    ExprPtr is_cut;
};

bool isSpecial(const schema::Property& property);

/// What the property makes of text, or of bytes.
SpecialValue specialValue(const ExprPtr& value, const schema::Property& to, const sql::Dialect& dialect);

}  // namespace remold::migration
