#pragma once

#include <string>

#include "schema/src/model.hpp"

namespace remold::sql {

/// Builds a new row's `_data` in the client, as patchSql would in the server, so that the INSERT needs no JSON calls.
class DataDocument {
public:
    /// `value` has passed schema::fitValue. NULL adds nothing.
    void add(const schema::Property& property, const Value& value);
    /// NULL if nothing was added.
    Value take();
    /// Alternating keys and values of the floats that have too many digits for every server to parse exactly from JSON.
    const Value::List& longFloats() const { return long_floats_; }

private:
    void appendQuoted(std::string_view text);

    std::string text_;
    Value::List long_floats_;
};

}  // namespace remold::sql
