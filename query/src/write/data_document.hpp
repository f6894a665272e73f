#pragma once

#include <string>

#include "schema/src/model.hpp"

namespace remold::sql {

/// The `_data` of a new row, as patchSql would build it in the server. Sending it whole keeps an INSERT plain.
class DataDocument {
public:
    /// `value` has passed schema::fitValue. NULL adds nothing.
    void add(const schema::Property& property, const Value& value);
    /// NULL if nothing was added.
    Value take();
    /// The keys and values, in turn, of the floats that are too long for every server to parse exactly.
    const Value::List& longFloats() const { return long_floats_; }

private:
    void appendQuoted(std::string_view text);

    std::string text_;
    Value::List long_floats_;
};

}  // namespace remold::sql
