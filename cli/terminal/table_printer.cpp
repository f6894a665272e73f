#include "cli/terminal/table_printer.hpp"

#include <algorithm>
#include <clocale>
#include <cwchar>

#include "cli/terminal/output.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

constexpr std::size_t max_held_rows = 1000;
constexpr std::size_t max_held_bytes = std::size_t{1} << 20U;
/// One long text should not spread every line over the screen.
constexpr std::size_t max_column_width = 60;

/// The terminal cells that printable text takes. The output is UTF-8 whatever the user's locale says.
std::size_t widthOf(std::string_view text) {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(utf8);
    std::size_t width = 0;
    while (!text.empty()) {
        const auto [code, size] = formula::firstCharacter(text);
        const int cells = wcwidth(static_cast<wchar_t>(code));
        width += cells < 0 ? 1 : static_cast<std::size_t>(cells);
        text.remove_prefix(size);
    }
    uselocale(before);
    return width;
}

bool isNumber(const Value& value) {
    const auto& data = value.data();
    return std::holds_alternative<std::int64_t>(data) || std::holds_alternative<std::uint64_t>(data) ||
           std::holds_alternative<Decimal>(data) || std::holds_alternative<double>(data);
}

}  // namespace

TablePrinter::TablePrinter(const std::vector<std::string>& headings) {
    for (const auto& heading : headings) {
        headings_.push_back(formula::printable(heading));
        columns_.push_back({.width = widthOf(headings_.back())});
    }
}

void TablePrinter::add(const std::vector<Value>& row) {
    auto& cells = held_.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i) {
        held_bytes_ += cells.emplace_back(formula::printable(row[i].text())).size();
        if (started_) continue;
        columns_[i].width = std::max(columns_[i].width, std::min(widthOf(cells[i]), max_column_width));
        columns_[i].holds_numbers = columns_[i].holds_numbers || isNumber(row[i]);
    }
    if (held_.size() >= max_held_rows || held_bytes_ >= max_held_bytes) flush();
}

void TablePrinter::flush() {
    if (!std::exchange(started_, true)) printHeadings();
    std::string text;
    for (const auto& cells : held_) text.append(line(cells)).append("\n");
    print(text);
    held_.clear();
    held_bytes_ = 0;
}

void TablePrinter::printHeadings() {
    Cells rules;
    for (const auto& column : columns_) rules.emplace_back(column.width, '-');
    print(styled(Style::Bold, line(headings_)) + "\n" + styled(Style::Faint, line(rules)) + "\n");
}

std::string TablePrinter::line(const Cells& cells) const {
    std::string text;
    std::size_t gap = 0;  // Written only before a further value, so that no line ends in padding.
    for (std::size_t i = 0; i < cells.size(); ++i) {
        const auto padding = columns_[i].width - std::min(widthOf(cells[i]), columns_[i].width);
        if (columns_[i].holds_numbers) gap += padding;
        if (!cells[i].empty()) text.append(std::exchange(gap, 0), ' ').append(cells[i]);
        gap += 2 + (columns_[i].holds_numbers ? 0 : padding);
    }
    return text;
}

}  // namespace remold::cli
