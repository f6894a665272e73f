#include <remold/migrate/report.hpp>

#include <ostream>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/report/report_json.hpp"

namespace remold {
namespace {

/// Spreadsheets skip white space before the sign that starts a formula, and some take the full-width signs too.
bool couldStartFormula(std::string_view text) {
    if (text.starts_with('\t') || text.starts_with('\r') || text.starts_with('\n')) return true;
    text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
    return !text.empty() &&
           std::u32string_view(U"=+-@＝＋－＠").find(formula::firstCharacter(text).code) != std::u32string_view::npos;
}

std::string textField(std::string_view text) {
    if (!formula::isUtf8(text) || text.find('\0') != std::string_view::npos)
        return fmt::format("0x{:02X}", fmt::join(std::vector<unsigned char>(text.begin(), text.end()), ""));
    std::string field = couldStartFormula(text) || text.starts_with('\'') ? "\"'" : "\"";
    for (const char c : text) field.append(c == '"' ? 2 : 1, c);
    return field += '"';
}

std::string fieldOf(const Value& value) {
    if (value.isNull()) return "";
    const bool is_text =
        std::holds_alternative<std::string>(value.data()) || std::holds_alternative<Json>(value.data());
    return is_text ? textField(value.text()) : value.text();
}

}  // namespace

CsvWriter::CsvWriter(std::ostream& out) : out_(&out) {
    out << "table,property,kind,key,old,new\r\n";
}

void CsvWriter::operator()(const AffectedValue& value) const {
    const auto& key = value.row.key;
    const auto key_field = key.empty()       ? ""
                           : key.size() == 1 ? fieldOf(key.front().second)
                                             : textField(migration::keyJson(key));
    *out_ << fmt::format("{},{},{},{},{},{}\r\n", textField(value.table),
                         value.property.empty() ? "" : textField(value.property), value.kind, key_field,
                         fieldOf(value.row.old_value), fieldOf(value.row.new_value));
}

}  // namespace remold
