#pragma once

#include <map>
#include <string>
#include <vector>

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/table/layout.hpp"

namespace remold::migration {

struct LiveTrigger {
    std::string name;
    std::string event;  ///< INSERT, UPDATE or DELETE.
    std::string body;
};

/// A table as it is. A column's `check` tells only whether it has one, since the server respells it.
struct LiveTable {
    Layout layout;
    bool is_view = false;
    std::string definition;  ///< Of a view.
    bool numbered = false;   ///< It has Remold's row numbers, which the layout leaves out.
    bool rebuilds = false;   ///< Its row format lets no column be added or dropped instantly.
    std::string blocker;     ///< What it has that no schema file can describe.
    std::uint64_t estimated_rows = 0;
    std::vector<LiveTrigger> triggers;  ///< Other than Remold's.
};

using Catalog = std::map<std::string, LiveTable>;

/// The tables and views of the current database. Where the server ignores the case of their names, they are spelled as
/// in the first of `schemas` that has them.
Catalog readCatalog(RunContext& context, std::initializer_list<Schema> schemas);

}  // namespace remold::migration
