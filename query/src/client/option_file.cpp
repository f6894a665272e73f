#include "query/src/client/option_file.hpp"

#include <algorithm>
#include <fstream>

#include <fmt/format.h>

#include <remold/formula/error.hpp>

#include "formula/src/values/text.hpp"

namespace remold::sql {
namespace {

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view space = " \t\r";
    text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
    return text.substr(0, text.find_last_not_of(space) + 1);
}

std::string_view withoutComment(std::string_view line) {
    char quote = 0;
    for (std::size_t i = 0; i < line.size(); ++i) {
        const char c = line[i];
        if (quote == 0 && c == '#') return line.substr(0, i);
        if (quote != 0 && c == '\\') {
            ++i;
        } else if (c == quote) {
            quote = 0;
        } else if (quote == 0 && (c == '"' || c == '\'')) {
            quote = c;
        }
    }
    return line;
}

std::string unquoted(std::string_view text) {
    if (text.size() >= 2 && text.front() == text.back() && (text.front() == '"' || text.front() == '\'')) {
        text = text.substr(1, text.size() - 2);
    }
    constexpr std::string_view escapes = "btnrs\\\"'";
    constexpr std::string_view meanings = "\b\t\n\r \\\"'";
    std::string value;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const auto escape = text[i] == '\\' && i + 1 < text.size() ? escapes.find(text[i + 1]) : std::string::npos;
        value += escape == std::string::npos ? text[i] : meanings[escape];
        if (escape != std::string::npos) ++i;
    }
    return value;
}

/// Whatever follows the closing bracket is ignored.
bool isClientGroup(std::string_view line) {
    return formula::equalsIgnoringCase(trimmed(line.substr(1, line.find(']') - 1)), "client");
}

/// `skip-ssl`, `disable-ssl` and `enable-ssl` set the option `ssl`; likewise for `ssl-verify-server-cert`.
void applySwitch(const std::string& name, Options& options) {
    const auto dash = name.find('-');
    const auto prefix = name.substr(0, dash);
    const auto target = name.substr(dash + 1);
    if (target != "ssl" && target != "ssl-verify-server-cert") return;
    if (prefix != "skip" && prefix != "disable" && prefix != "enable") return;
    const auto value = options.extract(name);
    options[target] = (prefix == "enable") == (!value || isSwitchedOn(value.mapped())) ? "1" : "0";
}

}  // namespace

bool isSwitchedOn(std::string_view value) {
    const auto word = formula::lowercase(value);
    return word != "0" && word != "off" && word != "false";
}

Options readClientOptions(const std::filesystem::path& path) {
    namespace fs = std::filesystem;
    std::error_code missing;
    const auto status = fs::status(path, missing);
    if (!fs::is_regular_file(status)) return {};
    if ((status.permissions() & fs::perms::others_write) != fs::perms::none) {
        throw Error(fmt::format("anyone can write to {}, so it cannot be trusted; run chmod 600 on it", path.string()));
    }
    std::ifstream file(path);
    if (!file) throw Error(fmt::format("cannot read {}; check its owner and permissions", path.string()));

    Options options;
    bool in_client_group = false;
    for (std::string whole; std::getline(file, whole);) {
        if (whole.starts_with("\xEF\xBB\xBF")) whole.erase(0, 3);
        const auto line = trimmed(withoutComment(whole));
        if (line.starts_with('[')) in_client_group = isClientGroup(line);
        if (!in_client_group || line.empty() || line.find_first_of("[;!") == 0) continue;

        const auto equals = line.find('=');
        auto name = formula::lowercase(trimmed(line.substr(0, equals)));
        std::ranges::replace(name, '_', '-');
        if (name.starts_with("loose-")) name.erase(0, name.find('-') + 1);
        const bool is_switch = name.starts_with("ssl") || name == "enable-cleartext-plugin";
        if (is_switch && equals == std::string_view::npos) options[name] = "1";
        if (equals != std::string_view::npos) options[name] = unquoted(trimmed(line.substr(equals + 1)));
        applySwitch(name, options);
    }
    return options;
}

}  // namespace remold::sql
