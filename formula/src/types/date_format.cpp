#include "formula/src/types/date_format.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

using Part = DateFormat::Part;

struct Specifier {
    std::string_view letters;
    Part part;
    std::string_view pattern;
};

constexpr std::string_view twelve_hour_letters = "hIl";
constexpr std::string_view white_space = R"([ \t\r\n])";

constexpr std::array<Specifier, 11> specifiers = {{
    {"Y", Part::Year, "([0-9]{4})"},
    {"y", Part::Year, "([0-9]{2})"},
    {"mc", Part::Month, "(1[0-2]|0?[1-9])"},
    {"Mb", Part::Month,
     "(?=([a-z]{3}))(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
     "sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"},
    {"de", Part::Day, "([0-9]{1,2})"},
    {"Hk", Part::Hour, "([0-9]{1,2})"},
    {twelve_hour_letters, Part::Hour, "(1[0-2]|0?[1-9])"},
    {"i", Part::Minute, "([0-9]{1,2})"},
    {"sS", Part::Second, "([0-9]{1,2})"},
    {"f", Part::Fraction, "([0-9]+)"},
    {"p", Part::HalfOfDay, "([ap])m"},
}};

class FormatReader {
public:
    void read(std::string_view format) {
        for (std::size_t i = 0; i < format.size(); ++i) {
            if (format[i] != '%') {
                addLiteral(format[i]);
            } else if (++i < format.size()) {
                addSpecifier(format.substr(i));
            } else {
                throw TypeError("the format ends in a lone %; write %% for a percent sign");
            }
        }
    }

    DateFormat finish() {
        if (!result_.has(Part::Year)) throw TypeError("the format needs a year: %Y or %y");
        if (twelve_hours_ != result_.has(Part::HalfOfDay)) {
            throw TypeError("%h and %p (AM or PM) go together; %H is the hour from 0 to 23");
        }
        for (const Part part : result_.parts) {
            if (part == Part::Year || part == Part::HalfOfDay) continue;
            if (!result_.has(static_cast<Part>(static_cast<int>(part) - 1))) {
                throw TypeError("the format skips a part; their order of size is %Y %m %d %H %i %s %f");
            }
        }
        result_.pattern = fmt::format(R"((?i)\A{0}*{1}{0}*\z)", white_space, result_.pattern);
        return std::move(result_);
    }

private:
    void addLiteral(char c) {
        if (std::string_view(R"(\^$.|?*+()[]{})").find(c) != std::string_view::npos) result_.pattern += '\\';
        if (c == ' ' && result_.pattern.ends_with(" +")) return;
        result_.pattern += c;
        if (c == ' ') result_.pattern += '+';
    }

    void addSpecifier(std::string_view rest) {
        const char letter = rest.front();
        if (letter == '%') return addLiteral('%');
        if (letter == 'T' || letter == 'r') return read(letter == 'T' ? "%H:%i:%s" : "%h:%i:%s %p");
        const auto known = std::ranges::find_if(
            specifiers, [&](const Specifier& each) { return each.letters.find(letter) != std::string_view::npos; });
        if (known == specifiers.end()) {
            throw TypeError(fmt::format("unknown specifier %{}; use %Y %y %m %b %M %d %H %h %i %s %f %p %T %r",
                                        printable(rest.substr(0, firstCharacter(rest).size))));
        }
        if (result_.has(known->part)) {
            const auto* hint = known->part == Part::Month ? "; minutes are %i" : "";
            throw TypeError(fmt::format("%{} repeats a part that the format has already{}", letter, hint));
        }
        result_.parts.push_back(known->part);
        result_.pattern += known->pattern;
        result_.short_year |= letter == 'y';
        result_.month_name |= letter == 'M' || letter == 'b';
        twelve_hours_ |= known->letters == twelve_hour_letters;
    }

    DateFormat result_;
    bool twelve_hours_ = false;
};

}  // namespace

int DateFormat::groupOf(Part part) const {
    const auto found = std::ranges::find(parts, part);
    return found == parts.end() ? 0 : static_cast<int>(found - parts.begin()) + 1;
}

DateFormat readDateFormat(std::string_view format) {
    FormatReader reader;
    reader.read(format);
    return reader.finish();
}

}  // namespace remold::formula
