#pragma once

#include "query/src/computed/recompute.hpp"

// Updates and deletes that formulas or indexers depend on. They lock the matching rows first and then write by key, so
// that recomputing and notifying cover exactly the rows written, even with LIMIT or RAND() in the query.
namespace remold::sql {

/// Callbacks that run the plain UPDATE or DELETE for a request.
using UpdateRows =
    std::function<Outcome(Connection&, const BoundRequest&, const std::vector<Assignment>&, const Parameters&)>;
using WriteRows = std::function<Outcome(const BoundRequest&, const Parameters&)>;

/// Whether updating the table can concern a formula or an indexer, there or through a cascade.
bool updateIsTracked(Session& session, const schema::Table& table);
Outcome updateTracked(Session& session, const BoundRequest& request, std::vector<Assignment> assignments,
                      const Parameters& parameters, const UpdateRows& update);

/// The same for deleting from it.
bool removalIsTracked(Session& session, const schema::Table& table);
Outcome removeTracked(Session& session, const BoundRequest& request, const Parameters& parameters,
                      const WriteRows& remove);

}  // namespace remold::sql
