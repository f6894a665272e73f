// The SQL of functions. An input on which the server would warn, and so abort a strict write, gives NULL instead.

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include "formula/src/binding/functions.hpp"
#include "formula/src/types/typing.hpp"
#include "query/src/sql/emitter.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/recipe.hpp"

namespace remold::sql {
namespace {

using formula::Accepts;
using formula::Expr;
using formula::Kind;

const formula::Call& callOf(const Expr& expr) {
    return std::get<formula::Call>(expr.node);
}

/// Gives Remold's collation to text that the server makes in another one.
std::string asText(std::string_view sql) {
    return fmt::format("(CONVERT({} USING utf8mb4) COLLATE {})", sql, text_collation);
}

/// LOCATE compares runs of as many bytes as the part has, so it finds an accented letter only if all are equally wide.
/// Without the sum, MySQL would write the number in that character set too.
std::string place(std::string_view part, std::string_view text, std::string_view start) {
    return fmt::format(
        "(LOCATE(CONVERT({} USING utf32) COLLATE utf32_unicode_ci, CONVERT({} USING utf32) COLLATE utf32_unicode_ci{}) "
        "+ 0)",
        part, text, start);
}

std::string normalised(std::string_view json) {
    return fmt::format("JSON_EXTRACT({}, '$')", json);
}

std::string logarithm(std::string_view name, std::string_view number) {
    return fmt::format("{}(NULLIF(GREATEST({}, 0), 0))", name, number);
}

/// Checked here, since a trigger with an unknown function is accepted, and then fails the application's writes.
void requireOnServer(std::string_view function, const Dialect& dialect) {
    if (dialect.hasClassicHashes() || (function != "MD5" && function != "SHA1")) return;
    throw Error(
        fmt::format("{} has {} only in a component. Use SHA2(value, 256), or have an administrator run "
                    "INSTALL COMPONENT 'file://component_classic_hashing'",
                    dialect.name(), function));
}

/// The pattern for DATE_ADD or DATE_SUB. The server warns of a result outside the calendar, so the amount is first
/// checked against bounds from TIMESTAMPDIFF, which cannot overflow.
std::string shifted(std::string_view name, std::string_view earliest, std::string_view latest) {
    return fmt::format(
        "IF({{1}} BETWEEN TIMESTAMPDIFF({{2}}, {}) AND TIMESTAMPDIFF({{2}}, {}), {}({{0}}, INTERVAL {{1}} {{2}}), "
        "NULL)",
        earliest, latest, name);
}

}  // namespace

/// How a function is written in SQL: by a method, or by a pattern in which {0} is the first argument, {*} all the
/// arguments and {f} the function's name.
struct Emitter::Spelling {
    std::string pattern;
    void (Emitter::*method)(const Expr&) = nullptr;
};

/// nullptr for a function that the server has under the same name, with the same meaning.
const Emitter::Spelling* Emitter::spellingOf(const formula::Function& function, std::size_t arguments) {
    static const auto spellings = [] {
        std::map<const formula::Function*, std::vector<Spelling>> table;
        // With several forms, the first is for one argument, the next for two.
        const auto add = [&](std::initializer_list<std::string_view> names, const std::vector<Spelling>& forms) {
            for (const auto name : names) table[formula::findFunction(name)] = forms;
        };
        const std::string first = "TIMESTAMP'0001-01-01 00:00:00'";
        const std::string last = "TIMESTAMP'9999-12-31 23:59:59.999999'";
        // clang-format off
        add({"PARSE_DATE"}, {{.method = &Emitter::emitParseDate}});
        add({"PARSE_JSON", "JSON_VALID"}, {{.method = &Emitter::emitJsonText}});

        add({"LEAST", "GREATEST"}, {{.method = &Emitter::emitExtreme}});
        add({"CONCAT_WS"}, {{.method = &Emitter::emitSeparated}});
        add({"LENGTH"}, {{"CHAR_LENGTH({0})"}});
        add({"TRIM"}, {{"TRIM({0})"}, {"TRIM(BOTH {1} FROM {0})"}});
        add({"LTRIM"}, {{"LTRIM({0})"}, {"TRIM(LEADING {1} FROM {0})"}});
        add({"RTRIM"}, {{"RTRIM({0})"}, {"TRIM(TRAILING {1} FROM {0})"}});
        // Empty text counts as one character, because MariaDB takes long over a huge count even for empty text.
        add({"REPEAT"}, {{"IF(GREATEST(CHAR_LENGTH({0}), 1) * 1e0 * {1} <= 1000000, REPEAT({0}, {1}), NULL)"}});
        add({"LPAD", "RPAD"}, {{.method = &Emitter::emitPadded}});
        add({"REPLACE"}, {{.method = &Emitter::emitReplace}});
        add({"SUBSTRING_INDEX"}, {{.method = &Emitter::emitPieces}});
        // For an empty part, the servers would count bytes.
        add({"LOCATE"}, {{}, {place("{0}", "{1}", "")},
                         {"IF(LENGTH({0}) = 0 AND {1} IS NOT NULL, ({2} BETWEEN 1 AND CHAR_LENGTH({1}) + 1) * GREATEST({2}, 0), " + place("{0}", "{1}", ", {2}") + ")"}});
        add({"INSTR"}, {{place("{1}", "{0}", "")}});
        add({"MATCH_SCORE"}, {{.method = &Emitter::emitMatch}});
        add({"REGEXP_SUBSTR"}, {{"IF({0} REGEXP {1}, REGEXP_SUBSTR({*}), NULL)"}});
        add({"REGEXP_REPLACE"}, {{.method = &Emitter::emitRegexpReplace}});
        add({"HEX"}, {{.method = &Emitter::emitHex}});
        add({"UNHEX"}, {{"UNHEX(IF(" + matchesSql("{0}", "(?:[0-9A-Fa-f][0-9A-Fa-f])*+") + ", {0}, NULL))"}});
        add({"INET6_ATON"}, {{"INET6_ATON(IF(IS_IPV4({0}) OR IS_IPV6({0}), {0}, NULL))"}});
        add({"INET6_NTOA"}, {{asText("INET6_NTOA(IF(LENGTH({0}) IN (4, 16), CAST({0} AS BINARY), NULL))")}});
        add({"MD5", "SHA1", "SHA2", "UUID", "MONTHNAME", "DAYNAME", "DATE_FORMAT"}, {{asText("{f}({*})")}});

        add({"ABS", "ROUND", "TRUNCATE", "FLOOR", "CEIL", "CEILING"}, {{.method = &Emitter::emitRounding}});
        // The largest float is about e^709.78. Dividing first keeps the test itself from overflowing.
        add({"POW", "POWER"}, {{"IF(IF({0} = 0, {1} >= 0, ({0} > 0 OR {1} = FLOOR({1})) AND {1} / 1e3 * " +
                                logarithm("LN", "ABS({0} + 0e0)") + " < 0.7097827), POW({*}) + 0e0, NULL)"}});
        add({"EXP"}, {{"EXP(NULLIF(LEAST({0} + 0e0, 709.7827e0), 709.7827e0))"}});
        add({"SQRT"}, {{"IF({0} >= 0, SQRT({0}), NULL)"}});
        add({"LN", "LOG10"}, {{logarithm("{f}", "{0}")}});
        // MariaDB's own is this quotient, which can be just off for a power of two.
        const auto bits = "(" + logarithm("LN", "{0}") + " / LN(2))";
        add({"LOG2"}, {{"IF(POW(2, LEAST(ROUND(" + bits + "), 1023)) = {0}, ROUND(" + bits + ") + 0e0, " + bits + ")"}});
        add({"LOG"}, {{logarithm("LN", "{0}")}, {"(" + logarithm("LN", "{1}") + " / NULLIF(" + logarithm("LN", "{0}") + ", 0) + 0e0)"}});
        add({"RAND"}, {{"CAST(TRUNCATE(RAND(), 15) AS DECIMAL(15, 15))"}});
        // By itself, PI() is shown and compared with six digits.
        add({"PI"}, {{"3.141592653589793e0"}});

        // MySQL's own is of the type YEAR, by which it divides wrongly.
        add({"YEAR"}, {{"CAST(YEAR({0}) AS SIGNED)"}});
        add({"NOW"}, {{"UTC_TIMESTAMP({*})"}});
        add({"CURDATE"}, {{"UTC_DATE()"}});
        add({"DATE_ADD"}, {{shifted("DATE_ADD", "{0}, " + first, "{0}, " + last)}});
        add({"DATE_SUB"}, {{shifted("DATE_SUB", last + ", {0}", first + ", {0}")}});
        add({"CONVERT_TZ"}, {{"IF(YEAR({0}) BETWEEN 1970 AND 2037 AND MONTH({0}) * DAYOFMONTH({0}) > 0, CONVERT_TZ({*}), NULL)"}});
        add({"UNIX_TIMESTAMP"}, {{"TIMESTAMPDIFF(SECOND, TIMESTAMP'1970-01-01 00:00:00', {0})"}});

        add({"JSON_REMOVE"}, {{normalised("{f}({*})")}});
        // Only in JSON_EXTRACT do the servers follow a path alike.
        add({"JSON_KEYS"}, {{normalised("JSON_KEYS({0})")}, {normalised("JSON_KEYS(JSON_EXTRACT({*}))")}});
        add({"JSON_LENGTH"}, {{"JSON_LENGTH({0})"}, {"JSON_LENGTH(JSON_EXTRACT({*}))"}});
        add({"JSON_CONTAINS"}, {{}, {"JSON_CONTAINS({*})"}, {"JSON_CONTAINS(JSON_EXTRACT({0}, {2}), {1})"}});
        add({"JSON_ARRAY", "JSON_OBJECT", "JSON_SET"}, {{.method = &Emitter::emitJsonBuilder}});
        // The servers have different names for numbers, and MySQL more for other values. The value's text decides.
        add({"JSON_TYPE"}, {{asText("CASE ASCII({0}) WHEN 123 THEN 'OBJECT' WHEN 91 THEN 'ARRAY' WHEN 34 THEN 'STRING' WHEN 110 THEN 'NULL' "
                                    "WHEN 116 THEN 'BOOLEAN' WHEN 102 THEN 'BOOLEAN' ELSE ELT(1 + (CAST({0} AS CHAR) REGEXP '[.eE]'), 'INTEGER', 'DOUBLE') END")}});
        add({"GROUP_CONCAT"}, {{.method = &Emitter::emitGroupConcat}});
        add({"JSON_ARRAYAGG"}, {{.method = &Emitter::emitArrayOfRows}});
        add({"STDDEV"}, {{"STDDEV({0} + 0e0)"}});
        // clang-format on
        return table;
    }();
    const auto found = spellings.find(&function);
    if (found == spellings.end()) return nullptr;
    return found->second.size() == 1 ? found->second.data() : &found->second[arguments - 1];
}

void Emitter::emit(const formula::Call& node, const Expr& expr) {
    if (node.function->name == "COUNT" && expr.operands.empty()) return append("COUNT(*)");
    requireOnServer(node.function->name, writer_.dialect_);
    const Spelling* spelling = spellingOf(*node.function, expr.operands.size());
    if (spelling == nullptr) return emitPattern("{f}({*})", expr);
    spelling->method != nullptr ? (this->*spelling->method)(expr) : emitPattern(spelling->pattern, expr);
}

void Emitter::emitPattern(std::string_view pattern, const Expr& call) {
    // An argument is compiled once, and copied where it appears again.
    std::vector<formula::Span> written(call.operands.size());
    const auto argument = [&](std::size_t position) {
        auto& [begin, end] = written[position];
        if (end != 0) return append(out_.substr(begin, end - begin));
        begin = out_.size();
        emitArgument(call, position);
        end = out_.size();
    };
    for (auto open = pattern.find('{'); open != std::string_view::npos; open = pattern.find('{')) {
        append(pattern.substr(0, open));
        const char slot = pattern[open + 1];
        if (slot == 'f') {
            append(callOf(call).function->name);
        } else if (slot == '*') {
            if (callOf(call).distinct) append("DISTINCT ");
            for (std::size_t position = 0; position < written.size(); ++position) {
                if (position > 0) append(", ");
                argument(position);
            }
        } else {
            argument(static_cast<std::size_t>(slot - '0'));
        }
        pattern.remove_prefix(open + 3);
    }
    append(pattern);
}

void Emitter::emitArgument(const Expr& call, std::size_t position) {
    const Expr& argument = *call.operands[position];
    const Accepts accepts = callOf(call).function->argumentAt(position).accepts;
    const auto enclose = [&](std::string_view before, std::string_view after) {
        append(before);
        emit(argument);
        append(after);
    };
    if (accepts == Accepts::Unit) return append(*formula::constant<std::string>(argument));
    // Only a JSON function's own result is sure to be taken for JSON rather than for text.
    if (accepts == Accepts::AnyAsJson) return enclose("JSON_EXTRACT(", ", '$')");
    if (accepts == Accepts::TextOrBytes && argument.type.kind == Kind::String)
        return enclose("CONVERT(", " USING utf8mb4)");
    if (accepts == Accepts::Integer && magnitudeBits(argument.type) > 63) {
        return enclose("CAST(GREATEST(LEAST(", ", 9223372036854775807), -9223372036854775807) AS SIGNED)");
    }
    emit(argument);
}

void Emitter::emitRounding(const Expr& call) {
    const auto name = callOf(call).function->name;
    const Expr& number = *call.operands[0];
    const bool is_float = number.type.kind == Kind::Float;
    const bool takes_digits = name == "ROUND" || name == "TRUNCATE";

    std::string digits = takes_digits ? ", 0" : "";
    if (call.operands.size() > 1) {
        const std::int64_t most = is_float ? formula::max_scale : call.type.scale;
        const std::int64_t least = -formula::max_scale;
        const auto* known = formula::constant<std::int64_t>(*call.operands[1]);
        digits = known != nullptr ? fmt::format(", {}", std::clamp(*known, least, most))
                                  : fmt::format(", GREATEST(LEAST({{1}}, {}), {})", most, least);
    }
    if (is_float && takes_digits) {
        // The server rounds a float half to even, and by its binary value. A decimal rounds by its printed digits.
        return emitPattern("IF(ABS({0}) < 1e34, CAST({f}(CAST({0} AS DECIMAL(65, 30))" + digits + ") AS DOUBLE), {0})",
                           call);
    }
    // The sum turns -0 into 0.
    if (is_float) return emitPattern("({f}({0}) + 0e0)", call);
    // MySQL's own adds no digits, and a quotient of the result would then have too few.
    if (call.type.scale > number.type.scale && wholeDigits(call.type) >= wholeDigits(number.type))
        return emitPattern(fmt::format("CAST({{0}} AS {})", castName(call.type)), call);
    // With digits that vary, MariaDB's has only so many in each row.
    if (call.type.scale > 0 && call.operands.size() > 1 &&
        !std::holds_alternative<formula::Literal>(call.operands.back()->node))
        return emitPattern(fmt::format("CAST({{f}}({{0}}{}) AS {})", digits, castName(call.type)), call);
    const bool overflows = number.type.kind == Kind::Int && (takes_digits || magnitudeBits(call.type) > 63);
    emitPattern((overflows ? "{f}(CAST({0} AS DECIMAL(65, 0))" : "{f}({0}") + digits + ")", call);
}

void Emitter::emitHex(const Expr& call) {
    const Expr& value = *call.operands[0];
    if (value.type.kind == Kind::String) return emitPattern(asText("HEX(CONVERT({0} USING utf8mb4))"), call);
    if (value.type.kind == Kind::Raw) return emitPattern(asText("HEX({0})"), call);
    append("(CONVERT(HEX(");
    emitBits(value);
    append(fmt::format(" | 0) USING utf8mb4) COLLATE {})", text_collation));
}

/// Of texts that are equal, but for case or the like, the first is taken. The servers would not agree on one.
void Emitter::emitExtreme(const Expr& call) {
    emitPattern(call.type.kind == Kind::String ? "ELT(FIELD({f}({*}), {*}), {*})" : "{f}({*})", call);
}

/// Given a part of a text, MariaDB's CONCAT_WS can take the whole text. CONCAT makes a copy of just the part.
void Emitter::emitSeparated(const Expr& call) {
    for (const auto& operand : call.operands) {
        append(&operand == call.operands.data() ? "CONCAT_WS(" : ", ");
        append(operand->operands.empty() ? term(*operand).sql : "CONCAT(" + term(*operand).sql + ")");
    }
    append(")");
}

/// Where there is nothing to pad with, MariaDB gives NULL, and MySQL an empty text.
void Emitter::emitPadded(const Expr& call) {
    const auto* padding = formula::constant<std::string>(*call.operands[2]);
    emitPattern(padding != nullptr && !padding->empty() ? "IF({1} BETWEEN 0 AND 1000000, {f}({*}), NULL)"
                                                        : "IF({1} BETWEEN 0 AND IF(LENGTH({2}) > 0, 1000000, "
                                                          "CHAR_LENGTH({0})) AND {2} IS NOT NULL, {f}({*}), NULL)",
                call);
}

/// The servers do not look at a replacement that they have no use for.
void Emitter::emitReplace(const Expr& call) {
    emitPattern(call.operands[2]->type.nullable ? "IF({2} IS NULL, NULL, REPLACE({*}))" : "REPLACE({*})", call);
}

/// MariaDB reads only the low 32 bits of the count.
void Emitter::emitPieces(const Expr& call) {
    emitPattern(magnitudeBits(call.operands[2]->type) > 30
                    ? "SUBSTRING_INDEX({0}, {1}, GREATEST(LEAST({2}, 2147483647), -2147483647))"
                    : "SUBSTRING_INDEX({*})",
                call);
}

void Emitter::emitJsonText(const Expr& call) {
    const auto is_json = isJsonSql("{0}", writer_.dialect_);
    emitPattern(call.type.kind == Kind::Bool ? is_json : normalised("IF(" + is_json + ", " + asText("{0}") + ", NULL)"),
                call);
}

void Emitter::emitJsonBuilder(const Expr& call) {
    // MariaDB reserves two bytes for an escaped character, but a control character takes six; see uncutSql.
    emitPattern(writer_.dialect_.cutsTemporaryText() ? normalised(uncutSql("{f}({*})")) : "{f}({*})", call);
}

void Emitter::emitMatch(const Expr& call) {
    append("(MATCH (");
    for (const auto& column : Operands(call.operands).first(call.operands.size() - 1)) {
        if (&column != call.operands.data()) append(", ");
        emitStored(*column);
    }
    append(") AGAINST (");
    emit(*call.operands.back());
    append("))");
}

}  // namespace remold::sql
