#include "schema/src/sql_type.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"

namespace remold::schema {
namespace {

using formula::Kind;
using formula::Type;

constexpr std::string_view own_collation = "utf8mb4_unicode_ci";
/// MySQL's limit.
constexpr std::size_t longest_label = 255;

/// A column type in parts: name(arguments) flags.
struct Spelling {
    std::string name;
    std::vector<int> numbers;
    std::vector<Value> labels;
    std::string flags;

    int number(std::size_t index, int otherwise) const { return index < numbers.size() ? numbers[index] : otherwise; }
};

std::optional<Spelling> readSpelling(std::string_view rest) {
    const auto take = [&](std::string_view characters) {
        const auto taken = rest.substr(0, rest.find_first_not_of(characters));
        rest.remove_prefix(taken.size());
        return std::string(taken);
    };
    const auto skip = [&](char expected) {
        take(" ");
        const bool found = rest.starts_with(expected);
        rest.remove_prefix(found ? 1 : 0);
        take(" ");
        return found;
    };
    constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ";
    Spelling spelling{formula::lowercase(take(letters.substr(0, letters.size() - 1)))};
    for (bool more = skip('('); more; more = skip(',') || !skip(')')) {
        const auto digits = take(letters.substr(52, 10));
        const auto label = digits.empty() && rest.starts_with('\'') ? takeLiteral(rest) : std::nullopt;
        if (label) {
            spelling.labels.emplace_back(*label);
        } else if (digits.empty() || digits.size() > 9) {
            return std::nullopt;
        } else {
            spelling.numbers.push_back(std::stoi(digits));
        }
    }
    spelling.flags = formula::lowercase(take(letters));
    const bool known_flags =
        spelling.flags.empty() || spelling.flags == "unsigned" || spelling.flags == "unsigned zerofill";
    return rest.empty() && !spelling.name.empty() && known_flags ? std::optional(spelling) : std::nullopt;
}

std::string labelList(const std::vector<Value>& labels) {
    std::string list;
    for (const auto& label : labels) {
        list += list.empty() ? "'" : ",'";
        for (const char c : label.text()) {
            list += c == '\n'   ? "\\n"
                    : c == '\r' ? "\\r"
                    : c == '\0' ? "\\0"
                                : std::string(c == '\'' || c == '\\' ? 2 : 1, c);
        }
        list += '\'';
    }
    return list;
}

Type text(std::size_t characters, std::string_view collation) {
    return {.kind = Kind::String,
            .max_chars = static_cast<std::uint32_t>(std::max<std::size_t>(characters, 1)),
            .collation = formula::collationNamed(collation)};
}

Type marked(Type type, std::string_view mark) {
    type.collation = mark;
    return type;
}

/// The type that formulas see, and whether the column is opaque: whether it would change or refuse some such values.
std::pair<Type, bool> meaningOf(const Spelling& sql) {
    constexpr auto integers = std::to_array<std::pair<std::string_view, int>>(
        {{"tinyint", 8}, {"smallint", 16}, {"mediumint", 24}, {"int", 32}, {"bigint", 64}});
    constexpr auto blobs =
        std::to_array<std::pair<std::string_view, std::uint32_t>>({{"tinyblob", formula::tiny_text},
                                                                   {"blob", formula::small_text},
                                                                   {"mediumblob", formula::medium_text},
                                                                   {"longblob", formula::long_text}});
    const auto& name = sql.name;
    const auto size = static_cast<std::uint32_t>(sql.number(0, 1));
    std::size_t all = 0;
    for (const auto& label : sql.labels) all += formula::countCharacters(label.text()) + 1;
    for (const auto& [known, bits] : integers) {
        if (name == known) return {Type::integer(bits, !sql.flags.empty()), false};
    }
    for (const auto& [known, bytes] : blobs) {
        if (name == known) return {{.kind = Kind::Raw, .max_bytes = bytes}, true};
    }
    if (name == "binary" || name == "varbinary") return {{.kind = Kind::Raw, .max_bytes = size}, true};
    if (name == "char" || name == "varchar") return {text(size, ""), size == 0};
    // Longer than any label, so that a conversion cannot truncate an invalid value into a valid label.
    if (name == "enum") return {text(std::max(all, longest_label) + 1, own_collation), false};
    if (name == "set") return {text(all, own_collation), true};
    if (name == "timestamp") return {Type::datetime(std::min(sql.number(0, 0), 6)), false};
    if (name == "year") return {marked(Type::integer(16, true), formula::year_mark), false};
    if (name == "float" || name == "double") return {Type::of(Kind::Float), true};
    if (name == "decimal")
        return {Type::decimal(std::clamp(sql.number(0, 10), 1, formula::max_precision),
                              std::min(sql.number(1, 0), formula::max_scale)),
                true};
    if (name == "time" || name == "uuid" || name.starts_with("inet")) return {text(45, "ascii_bin"), true};

    const auto type = name == "bit" ? Type::integer(std::clamp(sql.number(0, 1), 1, 64), true) : Type::of(Kind::Raw);
    return {marked(type, formula::cast_mark), name != "bit"};
}

}  // namespace

std::optional<std::string> takeLiteral(std::string_view& rest) {
    constexpr std::string_view letters = "0nrZ";
    constexpr std::string_view controls("\0\n\r\x1A", letters.size());
    std::string text;
    for (std::size_t i = 1; i < rest.size(); ++i) {
        const char next = i + 1 < rest.size() ? rest[i + 1] : '\0';
        if (rest[i] == '\'' && next != '\'') {
            rest.remove_prefix(i + 1);
            return text;
        }
        const bool escaped = rest[i] == '\\';
        if (escaped || rest[i] == '\'') ++i;
        const auto control = letters.find(next);
        text += !escaped ? rest[i] : control != std::string_view::npos ? controls[control] : next;
    }
    return std::nullopt;
}

std::string withoutLiterals(std::string_view sql) {
    std::string rest;
    while (!sql.empty()) {
        if (sql.starts_with('\'') && takeLiteral(sql)) continue;
        rest += sql.front();
        sql.remove_prefix(1);
    }
    return rest;
}

bool hashesByDefault(std::string_view engine) {
    return formula::equalsIgnoringCase(engine, "MEMORY");
}

bool hasLabels(const Property& property) {
    return property.sql.isEnum() || property.sql.type.starts_with("set(");
}

std::pair<std::string, std::string> spellingOf(const std::string& column_type) {
    if (const auto sql = readSpelling(column_type); sql && sql->flags.empty() && sql->labels.empty()) {
        const auto& name = sql->name;
        const auto within = [&](int most) {
            return sql->numbers.size() == 1 && sql->numbers[0] >= 1 && sql->numbers[0] <= most;
        };
        if ((name == "char" || name == "binary") && within(255)) return {column_type, ""};
        if ((name == "timestamp" || name == "time") && (sql->numbers.empty() || within(6))) return {column_type, ""};
        if (name == "varbinary" && within(65535)) return {"bytes", fmt::format(" @length({})", sql->numbers[0])};
        if (column_type == "uuid") return {column_type, ""};
        if (column_type == "blob") return {"bytes", ""};
        for (const std::string size : {"tiny", "medium", "long"}) {
            if (column_type == size + "blob") return {"bytes", " @" + size};
        }
    }
    return {fmt::format("sql({})", formula::printLiteral(column_type)), ""};
}

bool applySqlType(Property& property, const std::string& text) {
    const auto sql = readSpelling(text);
    if (!sql || (sql->name == "enum" || sql->name == "set") == sql->labels.empty()) return false;
    const auto arguments = sql->labels.empty() ? fmt::to_string(fmt::join(sql->numbers, ",")) : labelList(sql->labels);
    property.sql.type =
        sql->name + (arguments.empty() ? "" : "(" + arguments + ")") + (sql->flags.empty() ? "" : " " + sql->flags);
    std::tie(property.type, property.sql.opaque) = meaningOf(*sql);
    if (sql->flags.ends_with("zerofill")) property.type = marked(property.type, formula::cast_mark);
    if (sql->name == "enum") property.choices = sql->labels;
    return true;
}

std::string enumType(const std::vector<Value>& labels) {
    return "enum(" + labelList(labels) + ")";
}

bool isCollated(const Property& property) {
    const auto& type = property.sql.type;
    return property.type.kind == Kind::String && (type.empty() || type.find('(') != std::string::npos) &&
           !type.starts_with("time");
}

std::string collationOf(const Property& property) {
    if (!isCollated(property)) return "";
    return std::string(property.type.collation.empty() ? own_collation : property.type.collation);
}

void setCollation(Property& property, std::string_view name) {
    const bool has_labels = hasLabels(property);
    const bool own = name.empty() || name == own_collation || (name == binary_collation && !has_labels);
    property.type.collation = own && !has_labels ? "" : formula::collationNamed(own ? own_collation : name);
}

std::optional<Value> falsyOf(const Property& property) {
    const auto& type = property.sql.type;
    const auto falsy = falsyValue(property.type);
    if (property.sql.isEnum()) return property.choices.empty() ? std::nullopt : std::optional(property.choices.front());
    if (type.starts_with("timestamp")) return falsy.isNull() ? falsy : rangeOf(property)->first;
    if (!property.sql.opaque || property.type.isNumber()) return falsy;
    if (property.type.nullable) return Value();
    if (type.starts_with("time")) return "00:00:00";
    if (type == "uuid") return "00000000-0000-0000-0000-000000000000";
    const bool holds_nothing = isCollated(property) || property.type.max_bytes != 0;
    return holds_nothing ? std::optional<Value>("") : std::nullopt;
}

std::optional<std::pair<Value, Value>> rangeOf(const Property& property, bool unsigned_timestamps) {
    if (property.sql.type.starts_with("year")) return std::pair<Value, Value>(1901, 2155);
    if (!property.sql.type.starts_with("timestamp")) return std::nullopt;
    const auto last = unsigned_timestamps ? Datetime{{2106, 2, 7}, 6, 28, 15} : Datetime{{2038, 1, 19}, 3, 14, 7};
    return std::pair<Value, Value>(Datetime{.second = 1}, last);
}

}  // namespace remold::schema
