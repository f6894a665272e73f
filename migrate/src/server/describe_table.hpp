#pragma once

#include "migrate/src/server/catalog.hpp"

namespace remold::migration {

/// The inverse of layoutOf(): a printable schema table that has this layout. A foreign key to the primary key of one of
/// `tables` becomes a ref. What `stored` says about the table is kept, unless the layout contradicts it.
schema::Table describeTable(const Layout& live, const Catalog& tables, const schema::Model& stored,
                            const sql::Dialect& dialect);

}  // namespace remold::migration
