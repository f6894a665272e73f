#include "migrate/src/convert/special_types.hpp"

#include <fmt/format.h>

#include "formula/src/binding/functions.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::call;
using formula::Kind;
using formula::literal;
using formula::Op;

bool isTime(const std::string& type) {
    return type == "time" || type.starts_with("time(");
}

ExprPtr without(const ExprPtr& text, std::string_view pattern) {
    return call("REGEXP_REPLACE", {text, literal(pattern), literal("")});
}

ExprPtr withDashes(const ExprPtr& digits) {
    std::vector groups = {literal("-")};
    for (const auto& [start, length] : {std::pair(1, 8), {9, 4}, {13, 4}, {17, 4}, {21, 12}})
        groups.push_back(call("SUBSTRING", {digits, literal(start), literal(length)}));
    return call("CONCAT_WS", groups);
}

SpecialValue asBytes(const ExprPtr& value, const schema::Property& to) {
    const auto most = std::int64_t{to.type.max_bytes};
    auto bytes = formula::convert(value, bytesType());
    const bool pads = to.sql.type.starts_with("binary");
    const bool fits = value->type.kind == Kind::Raw && fitsIn(value->type, to.type);
    if (to.sql.type == "longblob" || (fits && !pads)) return {bytes, literal(false)};
    // A UUID is too long as text, and is just that many bytes.
    if (to.sql.type == "binary(16)" && value->type.kind == Kind::String)
        bytes = ifElse(matches(value, R"((?i)\A[0-9a-f]{8}(-?[0-9a-f]{4}){4}[0-9a-f]{8}\z)"),
                       call("UNHEX", {without(value, "-")}), bytes);
    const auto is_cut =
        fits ? literal(false) : isTrue(formula::operation(Op::Greater, {call("OCTET_LENGTH", {bytes}), literal(most)}));
    if (pads) return {call("UNHEX", {call("RPAD", {call("HEX", {bytes}), literal(2 * most), literal("0")})}), is_cut};
    return {ifElse(is_cut, call("UNHEX", {call("LEFT", {call("HEX", {bytes}), literal(2 * most)})}), bytes), is_cut};
}

SpecialValue asUuid(const ExprPtr& value, const sql::Dialect& dialect) {
    auto text = formula::convert(value, textType());
    if (value->type.kind == Kind::Raw)
        text = ifElse(identical(call("OCTET_LENGTH", {value}), literal(16)), call("HEX", {value}), text);
    const auto digits = call("LOWER", {without(text, R"(\A[ {]+|[ }]+\z|-)")});
    // MariaDB reorders the bytes of some versions, and refuses the values that would be mistaken for those.
    const auto* refused = dialect.hasUuids() ? "(?!.{12}[89a-f].{3}(?!00)([0-7].|80))" : "";

    return {ifElse(matches(digits, fmt::format(R"(\A{}[0-9a-f]{{32}}\z)", refused)), withDashes(digits),
                   nullOf(textType())),
            literal(false)};
}

/// A TIME goes from -838:59:59 to 838:59:59. One server would round its fraction and the other cut it, so it is cut
/// here.
SpecialValue asTime(const ExprPtr& value, const schema::Property& to) {
    const auto text = call("TRIM", {formula::convert(value, textType())});
    const char digits = to.sql.type == "time" ? '0' : to.sql.type.at(std::string_view("time(").size());
    const auto is_time = matches(
        text,
        R"(\A-?(?!838:59:59\.0*[1-9])([0-7]?[0-9]?[0-9]|8[0-2][0-9]|83[0-8]):[0-5][0-9](:[0-5][0-9](\.[0-9]+)?)?\z)");
    const auto cut =
        without(text, digits == '0' ? std::string(R"(\.[0-9]+)") : fmt::format(R"((?<=\.[0-9]{{{}}})[0-9]+)", digits));
    const auto respelled =
        rawSql({"CONVERT(CAST(", fmt::format(" AS TIME({})) USING utf8mb4) COLLATE {}", digits, sql::text_collation)},
               {cut}, textType());
    return {ifElse(is_time, respelled, nullOf(textType())),
            isTrue(matches(text, fmt::format(R"(\.[0-9]{{{}}}0*[1-9])", digits)))};
}

}  // namespace

bool isSpecial(const schema::Property& property) {
    const bool is_bytes = property.type.kind == Kind::Raw && property.type.max_bytes != 0 && property.sql.opaque;
    return is_bytes || property.sql.type == "uuid" || isTime(property.sql.type);
}

ExprPtr uuidDigitsOf(const ExprPtr& uuid) {
    return formula::call("REPLACE", {uuid, literal("-"), literal("")});
}

ExprPtr uuidTextOf(const ExprPtr& bytes, bool by_version) {
    const auto digits = call("LOWER", {call("HEX", {bytes})});
    auto is_uuid = isNull(formula::convert(bytes, textType()));
    if (by_version) is_uuid = anyOf({is_uuid, matches(digits, R"(\A.{12}[1-8].{3}[89ab])")});
    return ifElse(allOf({identical(call("OCTET_LENGTH", {bytes}), literal(16)), is_uuid}), withDashes(digits),
                  nullOf(textType()));
}

SpecialValue specialValue(const ExprPtr& value, const schema::Property& to, const sql::Dialect& dialect) {
    if (to.type.kind == Kind::Raw) return asBytes(value, to);
    return isTime(to.sql.type) ? asTime(value, to) : asUuid(value, dialect);
}

}  // namespace remold::migration
