#include "cli/open_database.hpp"

#include <cstdlib>

#include <fmt/format.h>

#include "cli/terminal/output.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {

Database openDatabase(const Arguments& arguments) {
    const char* variable = std::getenv("REMOLD_DB");
    if (!arguments.db && variable != nullptr && *variable == '\0')
        throw Error("REMOLD_DB is set but empty; give it the database's URL, or unset it to use the private server");
    if (!arguments.db && variable == nullptr) {
        const auto folder = std::filesystem::absolute(local_folder);
        printNote(fmt::format("Using the private server in {}", formula::printable(folder.string())));
        return Database::local(folder);
    }
    auto database = Database::open(arguments.db ? *arguments.db : variable);
    printNote(
        fmt::format("Using {}{}", formula::printable(database.description()), arguments.db ? "" : " (REMOLD_DB)"));
    return database;
}

}  // namespace remold::cli
