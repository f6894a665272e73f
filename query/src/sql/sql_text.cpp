#include "query/src/sql/sql_text.hpp"

#include <algorithm>
#include <cctype>

namespace remold::sql {
namespace {

bool isInWord(unsigned char c) {
    return c == '_' || c == '$' || c >= 0x80 || std::isalnum(c) != 0;
}

std::size_t tokenLength(std::string_view sql) {
    const auto through = [&](std::string_view end, std::size_t from) {
        const auto at = sql.find(end, from);
        return at == std::string_view::npos ? sql.size() : at + end.size();
    };
    const char first = sql.front();
    const bool is_dashes = sql.starts_with("--") && (sql.size() == 2 || static_cast<unsigned char>(sql[2]) <= ' ');
    if (first == '#' || is_dashes) return through("\n", 0);
    // The server runs what is in /*! and /*M! comments.
    if (sql.starts_with("/*") && !sql.starts_with("/*!") && !sql.starts_with("/*M!")) return through("*/", 2);
    if (first == '\'' || first == '"' || first == '`') {
        std::size_t end = 1;
        while (end < sql.size() && sql[end] != first) end += sql[end] == '\\' && first != '`' ? 2U : 1U;
        return std::min(end + 1, sql.size());
    }
    return std::max<std::size_t>(static_cast<std::size_t>(std::ranges::find_if_not(sql, isInWord) - sql.begin()), 1);
}

}  // namespace

std::string_view takeToken(std::string_view& rest) {
    const auto token = rest.substr(0, tokenLength(rest));
    rest.remove_prefix(token.size());
    return token;
}

std::vector<std::string_view> betweenPlaceholders(std::string_view sql) {
    std::vector<std::string_view> pieces;
    for (auto rest = sql; !rest.empty();) {
        if (takeToken(rest) != "?") continue;
        pieces.push_back(sql.substr(0, sql.size() - rest.size() - 1));
        sql = rest;
    }
    pieces.push_back(sql);
    return pieces;
}

std::string withoutValues(std::string_view sql) {
    std::string masked;
    while (!sql.empty()) {
        const auto token = takeToken(sql);
        const bool is_value = token.front() == '\'' || token.front() == '"' ||
                              std::isdigit(static_cast<unsigned char>(token.front())) != 0;
        masked += is_value ? "?" : token;
    }
    return masked;
}

}  // namespace remold::sql
