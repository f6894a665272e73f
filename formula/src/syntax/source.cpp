#include <algorithm>

#include <fmt/format.h>
#include <utf8.h>

#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

/// Bytes shown on each side of the caret in a line that is too long to show whole.
constexpr std::size_t window = 60;
constexpr std::size_t longest_line = 200;
constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

std::size_t characterStart(std::string_view text, std::size_t offset) {
    for (int steps = 0; steps < 3 && offset > 0 && offset < text.size() && (text[offset] & 0xC0) == 0x80; ++steps) {
        --offset;
    }
    return offset;
}

std::string shownLine(std::string_view part) {
    std::string text(part);
    std::ranges::replace(text, '\t', ' ');
    return printable(text);
}

/// Terminal cells: none for a combining mark, two for East Asian letters and emoji.
std::size_t displayWidth(std::string_view text) {
    std::size_t width = 0;
    while (!text.empty()) {
        const auto [code, size] = firstCharacter(text);
        const bool wide = (code >= 0x2E80 && code <= 0xD7A3) || (code >= 0xFF01 && code <= 0xFF60) || code >= 0x1F300;
        width += code >= 0x300 && code <= 0x36F ? 0 : wide ? 2 : 1;
        text.remove_prefix(size);
    }
    return width;
}

std::string lineWithCaret(std::string_view before, std::string_view after) {
    const bool too_long = before.size() + after.size() > longest_line;
    const std::size_t from = too_long && before.size() > window ? characterStart(before, before.size() - window) : 0;
    const std::size_t to = too_long && after.size() > window ? characterStart(after, window) : after.size();
    const auto left = (from > 0 ? "..." : "") + shownLine(before.substr(from));
    const auto right = shownLine(after.substr(0, to)) + (to < after.size() ? "..." : "");
    return fmt::format("    {}{}\n    {}^", left, right, std::string(displayWidth(left), ' '));
}

std::string withLineFeeds(std::string_view text) {
    std::string result;
    result.reserve(text.size());
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text.substr(i, 2) != "\r\n") result += text[i] == '\r' ? '\n' : text[i];
    }
    return result;
}

[[noreturn]] void failAfter(std::string_view decoded, std::string_view name, const std::string& reason) {
    const auto text = withLineFeeds(decoded);
    fail({text, name}, {text.size(), text.size()}, reason + "; save the file as UTF-8");
}

std::string fromUtf16(std::string_view bytes, bool big_endian, std::string_view name) {
    std::u16string units;
    for (; bytes.size() >= 2; bytes.remove_prefix(2)) {
        const auto high = static_cast<unsigned char>(bytes[big_endian ? 0 : 1]);
        const auto low = static_cast<unsigned char>(bytes[big_endian ? 1 : 0]);
        units += static_cast<char16_t>(high << 8U | low);
    }
    std::string text;
    try {
        utf8::utf16to8(units.begin(), units.end(), std::back_inserter(text));
    } catch (const utf8::exception&) {
        failAfter(text, name, "the file is UTF-16 with half a character here");
    }
    if (!bytes.empty()) failAfter(text, name, "the file is UTF-16 and ends in half a character");
    return text;
}

std::string toUtf8(std::string_view bytes, std::string_view name) {
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
        failAfter("", name, "the file is UTF-32");
    }
    // Without a mark, UTF-16 shows in the zero byte of the first character, which is ASCII in any file of ours.
    const bool has_zero = bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0');
    if (bytes.starts_with("\xFF\xFE") || (has_zero && bytes[1] == '\0')) return fromUtf16(bytes, false, name);
    if (bytes.starts_with("\xFE\xFF") || has_zero) return fromUtf16(bytes, true, name);
    return std::string(bytes);
}

}  // namespace

void fail(const Source& source, Span at, const std::string& reason) {
    const std::size_t offset = std::min(at.begin, source.text.size());
    auto before = source.text.substr(0, offset);
    const auto line = static_cast<std::size_t>(std::ranges::count(before, '\n')) + 1;
    before.remove_prefix(before.rfind('\n') + 1);
    if (line == 1 && before.starts_with(utf8_mark)) before.remove_prefix(utf8_mark.size());
    auto after = source.text.substr(offset);
    after = after.substr(0, after.find('\n'));
    if (after.ends_with('\r')) after.remove_suffix(1);

    const std::size_t column = countCharacters(before) + 1;
    const auto place = source.name.empty() ? "" : fmt::format("{}:{}:{}: ", printable(source.name), line, column);
    throw FormulaError(fmt::format("{}{}\n{}", place, reason, lineWithCaret(before, after)), reason, line, column);
}

std::string decodeFile(std::string_view bytes, std::string_view name) {
    std::string text = withLineFeeds(toUtf8(bytes, name));
    if (text.starts_with(utf8_mark)) text.erase(0, utf8_mark.size());
    // The character that ends the comment, the text or the quoted name in which the reading is.
    char32_t closing = 0;
    for (std::size_t offset = 0; offset < text.size();) {
        const auto [code, size] = firstCharacter(std::string_view(text).substr(offset));
        if (size == 0 && closing == '\n') {
            text[offset++] = '?';
            continue;
        }
        if (closing == 0 && (code == '#' || code == '\'' || code == '"' || code == '`')) {
            closing = code == '#' ? U'\n' : code;
        } else if (code == closing) {
            closing = 0;
        } else if (code == '\\' && (closing == '\'' || closing == '"') && offset + 1 < text.size() &&
                   (text[offset + 1] == '\\' || text[offset + 1] == static_cast<char>(closing))) {
            ++offset;
        }
        if (code == 0) {
            const auto cause = size == 0 ? "is not UTF-8, so the file may be Latin-1 or Windows-1252" : "is not text";
            fail({text, name}, {offset, offset + 1},
                 fmt::format("the byte {} {}; save the file as UTF-8", printable(text.substr(offset, 1)), cause));
        }
        offset += size;
    }
    return text;
}

}  // namespace remold::formula
