#pragma once

#include <fstream>
#include <string>

#include <remold/migrate/report.hpp>

namespace remold::cli {

/// The file that --csv names. Each member throws Error if it cannot be written.
class CsvFile {
public:
    explicit CsvFile(std::string path);

    void write(const AffectedValue& value);
    /// Says on standard error how many rows it has.
    void finish();

private:
    void requireWritten() const;

    std::string path_;
    std::ofstream file_;
    CsvWriter writer_;
    std::uint64_t rows_ = 0;
};

}  // namespace remold::cli
