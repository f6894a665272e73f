#pragma once

#include <span>
#include <variant>

#include "query/src/request.hpp"
#include "schema/src/scope.hpp"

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

/// The one way in which queries change rows: in a transaction, in the current layout, and with errors in the
/// schema's words.
Outcome write(Session& session, const Request& request, const Write& change);

// The steps of write(), for each kind of change.
Outcome apply(Session& session, const Request& request, const Insert& insert);
Outcome apply(Session& session, const Request& request, const Update& update);
Outcome apply(Session& session, const Request& request, const Remove& remove);
Outcome apply(Session& session, const Request& request, const ClearOverride& clear);

/// Throws Error for a property that the table lacks, and ValueError for one that cannot be written.
const schema::Property& writableProperty(const schema::Table& table, std::string_view name);

/// Whether `field` reads `property` of the row itself.
bool holds(const formula::Field& field, const schema::Property& property);

/// The node for a value that has passed schema::fitValue for `type`, and is sent as the parameter at `index`.
formula::ExprPtr parameterOf(std::size_t index, const Value& value, const formula::Type& type);

/// The rules that the server does not enforce.
std::vector<schema::Rule> rulesWithoutConstraint(const schema::Model& model, const schema::Table& table);

/// "property 'price' would break its @check(price > 0)"
std::string describeBreach(const schema::Rule& rule);

}  // namespace remold::sql
