#include "formula/src/values/text.hpp"

#include <algorithm>
#include <vector>

#include <fmt/format.h>
#include <utf8.h>

namespace remold::formula {
namespace {

/// C1 controls and the marks that reorder a line mislead a reader as much as ESC does.
bool isHiddenControl(char32_t code) {
    return (code >= 0x80 && code <= 0x9F) || (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

char lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

/// Insertions, deletions, replacements and swaps of neighbours, ignoring case.
std::size_t editDistance(std::string_view a, std::string_view b) {
    std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const std::size_t replace = lower(a[i - 1]) == lower(b[j - 1]) ? 0 : 1;
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + replace});
            if (i > 1 && j > 1 && lower(a[i - 1]) == lower(b[j - 2]) && lower(a[i - 2]) == lower(b[j - 1])) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[a.size()][b.size()];
}

}  // namespace

Character firstCharacter(std::string_view text) {
    const auto start = text.substr(0, 4);
    const auto* const invalid = utf8::find_invalid(start.begin(), start.end());
    if (invalid == start.begin()) return {};
    const auto* next = start.begin();
    const auto code = static_cast<char32_t>(utf8::unchecked::next(next));
    return {code, static_cast<std::size_t>(next - start.begin())};
}

bool isSurrogate(char32_t code) {
    return code >= 0xD800 && code <= 0xDFFF;
}

void appendUtf8(std::string& text, char32_t code) {
    utf8::unchecked::append(code, std::back_inserter(text));
}

bool isUtf8(std::string_view text) {
    // Every value that is written comes through here, and most are ASCII. This loop vectorises.
    unsigned char bits = 0;
    for (const char byte : text) bits |= static_cast<unsigned char>(byte);
    return bits < 0x80 || utf8::is_valid(text.begin(), text.end());
}

std::size_t countCharacters(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; }));
}

bool equalsIgnoringCase(std::string_view a, std::string_view b) {
    return std::ranges::equal(a, b, {}, lower, lower);
}

std::string lowercase(std::string_view text) {
    std::string result(text);
    std::ranges::transform(result, result.begin(), lower);
    return result;
}

std::string uppercase(std::string_view text) {
    std::string result(text);
    for (char& c : result) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    return result;
}

std::string printable(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const auto [code, size] = firstCharacter(text);
        if (code == '\n' || code == '\r' || code == '\t') {
            result += code == '\n' ? "\\n" : code == '\r' ? "\\r" : "\\t";
        } else if (code < 0x20 || code == 0x7F) {
            result += fmt::format("\\x{:02X}", static_cast<unsigned char>(text.front()));
        } else if (isHiddenControl(code)) {
            result += fmt::format("\\u{:04X}", static_cast<unsigned>(code));
        } else {
            result += text.substr(0, size);
        }
        text.remove_prefix(std::max<std::size_t>(size, 1));
    }
    return result;
}

std::string excerpt(std::string_view text, std::size_t limit) {
    std::size_t end = 0;
    for (std::size_t count = 0; count < limit && end < text.size(); ++count) {
        end += std::max<std::size_t>(firstCharacter(text.substr(end)).size, 1);
    }
    return fmt::format("'{}{}'", printable(text.substr(0, end)), end < text.size() ? "..." : "");
}

std::optional<std::string> nearest(std::string_view name, std::span<const std::string> candidates) {
    std::optional<std::string> best;
    std::size_t bound = std::min<std::size_t>((name.size() + 2) / 3, 3) + 1;
    for (const auto& candidate : candidates) {
        if (candidate.size() >= name.size() + bound || name.size() >= candidate.size() + bound) continue;
        const auto distance = editDistance(name, candidate);
        if (distance < bound && distance < name.size()) {
            best = candidate;
            bound = distance;
        }
    }
    return best;
}

std::string suggestion(std::string_view name, std::span<const std::string> candidates) {
    const auto best = nearest(name, candidates);
    return best ? fmt::format("; did you mean {}?", excerpt(*best)) : "";
}

}  // namespace remold::formula
