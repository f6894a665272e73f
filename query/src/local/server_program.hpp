#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace remold::sql {

/// The installed MariaDB or MySQL that runs a private server, and how it is called.
class ServerProgram {
public:
    /// Picks the vendor that created the data folder, as neither can read the other's. If there is no data folder yet,
    /// picks the first server in PATH. Throws Error if that server is not installed.
    explicit ServerProgram(const std::filesystem::path& data_folder);

    /// The command that initialises a new data folder; run it in that folder's parent. `root` gets no password.
    std::vector<std::string> setUpCommand(const std::filesystem::path& data_folder,
                                          const std::vector<std::string>& options) const;
    /// Runs the server, with no network unless the options say otherwise.
    std::vector<std::string> runCommand(const std::vector<std::string>& options) const;

private:
    std::filesystem::path path_;
    bool mariadb_;
};

}  // namespace remold::sql
