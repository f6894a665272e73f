#include "cli/csv_file.hpp"

#include <cerrno>
#include <system_error>

#include <fmt/format.h>

#include "cli/terminal/output.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {
namespace {

/// `plan --csv app.schema app.schema` is one slip of the tab key away.
std::string unlessSchema(std::string path) {
    if (formula::lowercase(path).ends_with(".schema"))
        throw Error("--csv would overwrite a schema file; give the path of the CSV file");
    return path;
}

}  // namespace

CsvFile::CsvFile(std::string path)
    : path_(unlessSchema(std::move(path))), file_(path_, std::ios::binary), writer_(file_) {
    requireWritten();
}

void CsvFile::write(const AffectedValue& value) {
    writer_(value);
    requireWritten();
    ++rows_;
}

void CsvFile::finish() {
    file_.flush();
    requireWritten();
    printNote(fmt::format("Wrote {} to {}", migration::counted(rows_, "row"), formula::printable(path_)));
}

void CsvFile::requireWritten() const {
    if (!file_)
        throw Error(
            fmt::format("cannot write {}: {}", formula::excerpt(path_, 200), std::generic_category().message(errno)));
}

}  // namespace remold::cli
