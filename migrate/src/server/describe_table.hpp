#pragma once

#include "migrate/src/server/catalog.hpp"

namespace remold::migration {

/// The way back from layoutOf: a table, fit for printing, that has this layout. Its foreign keys become refs where they
/// lead to the key of one of `tables`. What `stored` says of the table stays, unless the layout contradicts it.
schema::Table describeTable(const Layout& live, const Catalog& tables, const schema::Model& stored,
                            const sql::Dialect& dialect);

}  // namespace remold::migration
