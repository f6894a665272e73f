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

/// The way back from specialValue(): 16 bytes as the text of a UUID. NULL for those that are taken for text of their
/// own, which are all in UTF-8, or with `by_version` only those that do not have a UUID's version and variant.
ExprPtr uuidTextOf(const ExprPtr& bytes, bool by_version);

/// What the property makes of text or of bytes, spelled and padded as its column holds it.
SpecialValue specialValue(const ExprPtr& value, const schema::Property& to, const sql::Dialect& dialect);

/// The 32 digits of a UUID's text.
ExprPtr uuidDigitsOf(const ExprPtr& uuid);

}  // namespace remold::migration
