#pragma once

#include <span>
#include <variant>

#include "query/src/compile/request.hpp"
#include "query/src/compile/writable.hpp"

namespace remold::sql {

struct Insert {
    std::span<const Record> records;
};

struct Update {
    const Record* values = nullptr;  ///< Without them, the selected formulas are written.
};

struct Remove {};

struct ClearOverride {
    std::string_view property;
};

using Write = std::variant<Insert, Update, Remove, ClearOverride>;

/// The entry point for every write of a query. Runs it in a transaction against the current schema, and rewords server
/// errors in terms of the schema's properties.
Outcome write(Session& session, const Request& request, const Write& change);

// The steps of write(), for each kind of change.
Outcome apply(Session& session, const Request& request, const Insert& insert);
Outcome apply(Session& session, const Request& request, const Update& update);
Outcome apply(Session& session, const Request& request, const Remove& remove);
Outcome apply(Session& session, const Request& request, const ClearOverride& clear);

}  // namespace remold::sql
