#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/values/json_text.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {

int runIndex(const Arguments& arguments) {
    const auto database = openDatabase(arguments);
    const auto rows = arguments.maintenance.full ? database.indexAll() : database.index();
    print(arguments.json
              ? formula::jsonObject({{"changed", formula::toJson(rows)}}) + "\n"
              : fmt::format("Computed values are up to date; {} changed\n", migration::counted(rows, "row")));
    return exit_done;
}

}  // namespace remold::cli
