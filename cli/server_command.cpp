#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/values/json_text.hpp"
#include "formula/src/values/text.hpp"
#include "query/src/local/local_server.hpp"

namespace remold::cli {
namespace {

using sql::LocalServer;

std::filesystem::path serverFolder(const Arguments& arguments) {
    if (arguments.db) throw Error("`remold server` controls only the private server under ./.remold; leave out --db");
    return std::filesystem::absolute(local_folder);
}

/// `state` completes "The private server in FOLDER ...".
int report(const Arguments& arguments, const std::optional<sql::ServerStatus>& status, std::string_view state) {
    if (arguments.json && status) {
        print(formula::jsonObject({{"running", formula::toJson(true)},
                                   {"pid", formula::toJson(status->pid)},
                                   {"socket", formula::toJson(status->socket.string())},
                                   {"url", formula::toJson(status->url)}}) +
              "\n");
    } else if (arguments.json) {
        print(formula::jsonObject({{"running", formula::toJson(false)}}) + "\n");
    } else {
        print(
            fmt::format("The private server in {} {}\n", formula::printable(serverFolder(arguments).string()), state));
        if (status) {
            print(fmt::format("    pid: {}\n    socket: {}\n    url: {}\n", status->pid,
                              formula::printable(status->socket.string()), status->url));
        }
    }
    return exit_done;
}

}  // namespace

int runServerStart(const Arguments& arguments) {
    return report(arguments, LocalServer::start(serverFolder(arguments)), "is running until `remold server stop`");
}

int runServerStop(const Arguments& arguments) {
    return report(arguments, std::nullopt,
                  LocalServer::stop(serverFolder(arguments)) ? "has stopped" : "was not running");
}

int runServerStatus(const Arguments& arguments) {
    const auto status = LocalServer::status(serverFolder(arguments));
    return report(arguments, status, status ? "is running" : "is not running");
}

}  // namespace remold::cli
