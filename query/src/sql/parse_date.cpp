// On text that does not match, STR_TO_DATE aborts a strict write; outside one, it accepts 30 February. So PARSE_DATE
// rewrites the text to year-first form with regular expressions, and lets the conversion rules validate the result.

#include <array>

#include <fmt/format.h>

#include "formula/src/types/date_format.hpp"
#include "formula/src/types/typing.hpp"
#include "query/src/sql/emitter.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::sql {
namespace {

using formula::DateFormat;
using Piece = DateFormat::Part;

constexpr std::array<std::string_view, 12> months = {"jan", "feb", "mar", "apr", "may", "jun",
                                                     "jul", "aug", "sep", "oct", "nov", "dec"};

class DateParser {
public:
    DateParser(const Dialect& dialect, std::string_view format)
        : dialect_(dialect), format_(formula::readDateFormat(format)) {}

    std::string parse(const Term& text, const formula::Type& type) const {
        auto moment = convertSql({yearFirst(text.sql), formula::Type::of(formula::Kind::String)}, type, dialect_);
        if (format_.has(Piece::HalfOfDay)) {
            moment = fmt::format("{} + INTERVAL IF(LOWER({}) = 'p', 12, 0) HOUR", moment,
                                 replaced(text.sql, format_.pattern, group(Piece::HalfOfDay, "")));
        }
        return fmt::format("IF({} REGEXP {}, {}, NULL)", text.sql, quoteText(format_.pattern), moment);
    }

private:
    std::string group(Piece part, std::string_view if_absent) const {
        return format_.has(part) ? fmt::format("${}", format_.groupOf(part)) : std::string(if_absent);
    }

    std::string replaced(const std::string& text, std::string_view pattern, std::string_view replacement) const {
        return fmt::format("REGEXP_REPLACE({}, {}, {})", text, quoteText(pattern),
                           replacementSql(dialect_, replacement));
    }

    /// The replacement text that puts the parts in ISO order. For later steps, it marks a two-digit year with @, and an
    /// hour of a 12-hour clock with a or p.
    std::string layout() const {
        auto text = fmt::format("{}{}-{}-{}", format_.short_year ? "@" : "", group(Piece::Year, ""),
                                group(Piece::Month, "1"), group(Piece::Day, "1"));
        if (!format_.has(Piece::Hour)) return text;
        return fmt::format("{} {}{}:{}:{}{}{}", text, group(Piece::HalfOfDay, ""), group(Piece::Hour, ""),
                           group(Piece::Minute, "00"), group(Piece::Second, "00"),
                           format_.has(Piece::Fraction) ? "." : "", group(Piece::Fraction, ""));
    }

    /// The text in ISO order. A PM hour comes out as the AM hour, and parse() adds the 12 hours.
    std::string yearFirst(const std::string& original) const {
        auto text = replaced(original, format_.pattern, layout());
        if (format_.month_name) {
            text = fmt::format("LOWER({})", text);
            for (std::size_t i = 0; i < months.size(); ++i)
                text = fmt::format("REPLACE({}, '{}', '{}')", text, months[i], i + 1);
        }
        // As on the server, 00 to 69 are this century's years.
        if (format_.short_year) text = fmt::format("REPLACE({}, '@', '19')", replaced(text, "@(?=[0-6])", "20"));
        if (format_.has(Piece::HalfOfDay)) text = replaced(replaced(text, "(?i)[ap]12", "0"), "(?i)[ap]", "");
        if (format_.has(Piece::Minute)) text = replaced(text, ":(?![0-9]{2})", ":0");
        return text;
    }

    const Dialect& dialect_;
    DateFormat format_;
};

}  // namespace

void Emitter::emitParseDate(const Expr& call) {
    const DateParser parser(writer_.dialect_, *formula::constant<std::string>(*call.operands[1]));
    appendAround(term(*call.operands[0]), [&](const Term& text) { return parser.parse(text, call.type); });
}

}  // namespace remold::sql
