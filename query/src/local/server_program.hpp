#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace remold::sql {

/// The installed MariaDB or MySQL that runs a private server, and how it is called.
class ServerProgram {
public:
    /// The kind that has made the data folder, as neither can read the other's. If there is none yet, the first in
    /// PATH. Throws Error if it is not installed.
    explicit ServerProgram(const std::filesystem::path& data_folder);

    /// Fills a new data folder, when run in its parent. `root` gets no password.
    std::vector<std::string> setUpCommand(const std::filesystem::path& data_folder,
                                          const std::vector<std::string>& options) const;
    /// Runs the server, with no network unless the options say otherwise.
    std::vector<std::string> runCommand(const std::vector<std::string>& options) const;

private:
    std::filesystem::path path_;
    bool mariadb_;
};

}  // namespace remold::sql
