#include "migrate/src/steps/retargeting.hpp"

#include <algorithm>
#include <cctype>

#include "migrate/src/table/helper_tables.hpp"

namespace remold::migration {
namespace {

bool isWordCharacter(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// The length of the word, quoted name, text or single character that `sql` starts with.
std::size_t tokenLength(std::string_view sql) {
    const char quote = sql.front();
    if (isWordCharacter(quote))
        return static_cast<std::size_t>(std::ranges::find_if_not(sql, isWordCharacter) - sql.begin());
    if (quote != '`' && quote != '\'') return 1;
    for (std::size_t i = 1; i < sql.size(); ++i) {
        const bool doubled = sql[i] == quote && i + 1 < sql.size() && sql[i + 1] == quote;
        if (sql[i] == quote && !doubled) return i + 1;
        if (doubled || (sql[i] == '\\' && quote == '\'')) ++i;
    }
    return sql.size();
}

std::string unquotedName(std::string_view token) {
    std::string name;
    for (std::size_t i = 1; i + 1 < token.size(); i += token[i] == '`' ? 2U : 1U) name += token[i];
    return name;
}

}  // namespace

std::string retargeted(std::string_view statement, const Substitute& substitute) {
    std::string result;
    std::string_view previous;
    while (!statement.empty()) {
        const auto token = statement.substr(0, tokenLength(statement));
        statement.remove_prefix(token.size());
        const auto name = token.starts_with('`') ? unquotedName(token) : std::string(isHelperTable(token) ? token : "");
        const bool is_read = (previous == "FROM" || previous.ends_with("JOIN")) && !statement.starts_with('.');
        const bool is_table = !name.empty() && (is_read || previous == "TABLE" || isHelperTable(name));
        const auto other = is_table ? substitute(name) : std::nullopt;
        result += other.value_or(std::string(token));
        if (other && is_read && !isHelperTable(name) && !statement.starts_with(" AS "))
            result.append(" AS ").append(token);
        if (token != " ") previous = token;
    }
    return result;
}

}  // namespace remold::migration
