#include "schema/src/names.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "schema/src/model.hpp"

namespace remold::schema {
namespace {

constexpr std::size_t max_name_length = 64;

/// A range of capital letters: every `step`th code from `first` to `last`. Adding `distance` gives the small letter.
struct Capitals {
    char32_t first;
    char32_t last;
    char32_t step;
    char32_t distance;
};

// Not the C library's tables: whether a stored schema loads must not depend on the locale.
constexpr auto capitals = std::to_array<Capitals>({
    {U'A', U'Z', 1, 32},
    {U'À', U'Ö', 1, 32},
    {U'Ø', U'Þ', 1, 32},
    {U'Ā', U'Į', 2, 1},
    {U'Ĳ', U'Ķ', 2, 1},
    {U'Ĺ', U'Ň', 2, 1},
    {U'Ŋ', U'Ŷ', 2, 1},
    {U'Ź', U'Ž', 2, 1},
    {U'Α', U'Ϋ', 1, 32},
    {U'Ѐ', U'Џ', 1, 80},
    {U'А', U'Я', 1, 32},
});

char32_t foldCharacter(char32_t code) {
    for (const auto& run : capitals) {
        if (code >= run.first && code <= run.last && (code - run.first) % run.step == 0) return code + run.distance;
    }
    return code;
}

std::optional<std::string> reservedFault(const std::string& name, NameUse use) {
    const auto prefix = [](std::string_view start, std::string_view owner) {
        return fmt::format("names that start with '{}' are reserved for {}", start, owner);
    };
    if (name.starts_with("_remold_")) return prefix("_remold_", "Remold's own use");
    if (name.starts_with("new__")) return prefix("new__", "the columns that a migration fills");
    if (use == NameUse::Table && name.starts_with("#mysql50#")) return prefix("#mysql50#", "the server");
    if (use == NameUse::Table || use == NameUse::Indexer) return std::nullopt;
    if (name == data_column || name == overrides_column) return "it is one of Remold's own columns";
    if (use == NameUse::Column && (name == "db_row_id" || name == "db_trx_id" || name == "db_roll_ptr")) {
        return "InnoDB has a hidden column of that name";
    }
    return std::nullopt;
}

}  // namespace

std::u32string foldCase(std::string_view name) {
    std::u32string codes;
    while (!name.empty()) {
        const auto [code, size] = formula::firstCharacter(name);
        codes += foldCharacter(code);
        name.remove_prefix(std::max<std::size_t>(size, 1));
    }
    return codes;
}

std::optional<std::string> nameFault(std::string_view name, NameUse use) {
    const auto codes = foldCase(name);
    if (codes.empty()) return "it is empty";
    if (codes.size() > max_name_length) {
        return fmt::format("it has {} characters, and the server allows {}", codes.size(), max_name_length);
    }
    if (codes.back() == ' ') return "the server allows no space at the end";
    for (const char32_t code : codes) {
        if (code < 0x20 || code == 0x7F) return "it has a control character";
        if (code > 0xFFFF) return "the server allows no character beyond U+FFFF, such as an emoji";
    }
    if (use == NameUse::DataKey && name.starts_with('-')) {
        return "MariaDB cannot set a JSON key that starts with '-'; rename it or add @explicit";
    }
    // MariaDB compares keys as they are spelled, and JSON writers escape these two in different ways.
    if (use == NameUse::DataKey && name.find_first_of("\"\\") != std::string_view::npos) {
        return "it has a double quote or a backslash; rename it or add @explicit";
    }
    return reservedFault(formula::lowercase(name), use);
}

}  // namespace remold::schema
