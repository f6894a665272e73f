#pragma once

#include "migrate/src/convert/fitting.hpp"

// Formulas work in Unicode. This keeps the bytes of the columns that have a fragileCharset().
namespace remold::migration {

/// Makes the rule store unchanged and restored text byte for byte, and count as a loss the characters that the server
/// replaces with '?' on their way into Unicode or out of it.
void preserveBytes(ValueRule& rule, const PropertyPair& pair);

/// True in the rows whose text has a byte that is no character. nullptr if the column can have none.
ExprPtr lacksUnicode(const schema::Property& property);

/// The value's bytes in a column of that type, if this has a fragileCharset(). Otherwise the value as it is.
ExprPtr asStored(const ExprPtr& value, const formula::Type& type);

/// Whether the property's column would store both values alike.
ExprPtr sameBytes(const ExprPtr& a, const ExprPtr& b, const schema::Property& property);

/// True in the rows whose old bytes cannot be had from the new value, even if it reads the same in Unicode. nullptr if
/// there can be none. `pair.from` must be set.
ExprPtr losesBytes(const PropertyPair& pair, const ExprPtr& new_value);

}  // namespace remold::migration
