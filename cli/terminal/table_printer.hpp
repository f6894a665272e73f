#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include <remold/formula/value.hpp>

namespace remold::cli {

/// Prints rows in aligned columns, numbers to the right. The first rows decide the widths, so that a result of any
/// size takes constant memory. A longer value is never cut: it pushes the rest of its line aside.
class TablePrinter {
public:
    explicit TablePrinter(const std::vector<std::string>& headings);

    void add(const std::vector<Value>& row);
    /// Prints the rows that are still buffered.
    void flush();

private:
    struct Column {
        std::size_t width = 0;
        bool holds_numbers = false;
    };
    using Cells = std::vector<std::string>;

    void printHeadings();
    std::string line(const Cells& cells) const;

    Cells headings_;
    std::vector<Column> columns_;
    std::vector<Cells> held_;
    std::size_t held_bytes_ = 0;
    bool started_ = false;
};

}  // namespace remold::cli
