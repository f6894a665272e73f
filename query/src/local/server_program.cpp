#include "query/src/local/server_program.hpp"

#include <unistd.h>

#include <algorithm>

#include <fmt/format.h>

#include <remold/formula/error.hpp>

#include "query/src/local/process.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::sql {
namespace {

namespace fs = std::filesystem;

/// MariaDB also installs itself as mysqld.
bool isMariaDb(const fs::path& program) {
    return program.filename() == "mariadbd" || fs::canonical(program).filename() == "mariadbd";
}

[[noreturn]] void refuseMissing(std::string_view program) {
    throw Error(
        fmt::format("the local server needs {}, which is not installed. On Debian or Ubuntu run "
                    "`sudo apt install mariadb-server-core mariadb-client-core`; "
                    "or name a running server with --db URL",
                    program));
}

fs::path serverFor(const fs::path& data_folder) {
    const auto installed = findPrograms({"mariadbd", "mysqld"});
    if (!fs::exists(data_folder)) {
        if (installed.empty()) refuseMissing("mariadbd or mysqld");
        return installed.front();
    }
    const bool mariadb = !fs::exists(data_folder / "mysql.ibd");
    if (const auto found = std::ranges::find(installed, mariadb, isMariaDb); found != installed.end()) return *found;
    if (mariadb) refuseMissing("mariadbd");
    throw Error(fmt::format("{} was made by MySQL, which is not installed; put the folder of its mysqld in PATH",
                            data_folder.string()));
}

}  // namespace

ServerProgram::ServerProgram(const fs::path& data_folder) : path_(serverFor(data_folder)), mariadb_(isMariaDb(path_)) {}

std::vector<std::string> ServerProgram::setUpCommand(const fs::path& data_folder,
                                                     const std::vector<std::string>& options) const {
    // MariaDB's installer is a shell script that splits paths at spaces, so it gets a relative one.
    std::vector<std::string> command = {"--datadir=" +
                                        (mariadb_ ? "." / data_folder.filename() : data_folder).string()};
    // These options are fixed when the data folder is created, and must match at every later start.
    std::ranges::copy_if(options, std::back_inserter(command), [](const std::string& option) {
        return option.starts_with("--lower-case-table-names") || option.starts_with("--innodb-page-size");
    });
    if (!mariadb_) {
        command.insert(command.end(), {"--tmpdir=..", "--initialize-insecure"});
        return runCommand(command);
    }
    const auto installers = findPrograms({"mariadb-install-db"});
    if (installers.empty()) refuseMissing("mariadb-install-db");
    command.insert(command.begin(), {installers.front(), "--no-defaults"});
    command.insert(command.end(), {"--tmpdir=.", "--auth-root-authentication-method=normal", "--skip-test-db",
                                   "--skip-name-resolve", "--innodb-log-file-size=32M"});
    return command;
}

std::vector<std::string> ServerProgram::runCommand(const std::vector<std::string>& options) const {
    std::vector<std::string> command = {path_,
                                        "--no-defaults",
                                        "--skip-networking",
                                        "--local-infile=0",
                                        "--character-set-server=utf8mb4",
                                        fmt::format("--collation-server={}", text_collation),
                                        "--max-allowed-packet=256M"};
    if (mariadb_) {
        // The default of 96 MiB makes setting up slow, and the folder large.
        command.emplace_back("--innodb-log-file-size=32M");
    } else {
        // The X Protocol would open a socket outside the folder.
        command.insert(command.end(), {"--loose-mysqlx=OFF", "--secure-file-priv=NULL"});
    }
    if (geteuid() == 0) command.emplace_back("--user=root");
    command.insert(command.end(), options.begin(), options.end());
    return command;
}

}  // namespace remold::sql
