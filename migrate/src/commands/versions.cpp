#include "migrate/src/commands/versions.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold {
namespace {

using formula::excerpt;

/// "V012_add_color.schema" is number 12 of the series "v"; "1.10.schema" comes after "1.9.schema".
struct Numbered {
    std::string series;
    std::vector<std::pair<std::size_t, std::string>> number;  ///< Each part's length and digits, to compare as numbers.

    explicit Numbered(const std::string& name) {
        constexpr std::string_view digits = "0123456789";
        auto at = name.find_first_of(digits);
        series = formula::lowercase(name.substr(0, at));
        while (at < name.size() && digits.find(name[at]) != std::string_view::npos) {
            const auto end = std::min(name.find_first_not_of(digits, at), name.size());
            const auto start = std::min(name.find_first_not_of('0', at), end);
            number.emplace_back(end - start, name.substr(start, end - start));
            at = end < name.size() && (name[end] == '.' || name[end] == '-') ? end + 1 : name.size();
        }
    }

    bool precedes(const Numbered& other) const {
        return !number.empty() && series == other.series && number < other.number;
    }
};

[[noreturn]] void refuseToGoBack(const std::string& name, const std::string& source) {
    throw Error(
        fmt::format("{} is older than {}, which the database is at. Migrating to it would convert the rows again "
                    "rather than restore them; use `remold rollback` to go back",
                    excerpt(name), excerpt(source)));
}

}  // namespace

std::vector<Schema> loadVersions(const std::filesystem::path& folder) {
    const auto where = excerpt(folder.string(), 200);
    std::error_code error;
    std::map<decltype(Numbered::number), std::filesystem::path> files;
    for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
        const auto name = entry.path().filename().string();
        if (name.starts_with('.') || formula::lowercase(entry.path().extension().string()) != ".schema") continue;
        const auto number = Numbered(name).number;
        if (number.empty()) {
            throw Error(fmt::format("{} in {} has no number to put it in order; name it like V001.schema",
                                    excerpt(name), where));
        }
        if (const auto [twin, fresh] = files.emplace(number, entry.path()); !fresh) {
            const auto other = twin->second.filename().string();
            throw Error(fmt::format("{} and {} in {} have the same number; renumber one",
                                    excerpt(std::min(name, other)), excerpt(std::max(name, other)), where));
        }
    }
    if (error) throw Error(fmt::format("cannot read the folder {}: {}", where, error.message()));
    if (files.empty()) throw Error(fmt::format("{} holds no schema files; name them like V001.schema", where));
    std::vector<Schema> versions;
    versions.reserve(files.size());
    for (const auto& file : files) versions.push_back(Schema::load(file.second));
    return versions;
}

namespace migration {

std::string sourceName(const Schema& schema) {
    return formula::printable(std::filesystem::path(schema.name()).filename().string());
}

std::span<const Schema> pendingVersions(std::span<const Schema> versions, const Schema& stored,
                                        const std::string& source) {
    if (versions.empty()) throw Error("there are no versions to migrate to");
    if (stored.model().tables.empty()) return versions;
    refuseOlder(versions.back(), source);

    // Two versions can have the same text, so prefer the one with the recorded name. Failing that, take the last match,
    // so that no conversion runs twice.
    const auto text = stored.text();
    std::optional<std::size_t> current;
    bool named = false;
    for (std::size_t i = 0; i < versions.size(); ++i) {
        if (sourceName(versions[i]) == source) named = true;
        if (versions[i].text() != text) continue;
        current = i;
        if (sourceName(versions[i]) == source) break;
    }
    if (current) return versions.subspan(*current + 1);
    // The newest file may be edited after it was applied, and is then applied again.
    if (sourceName(versions.back()) == source) return versions.last(1);
    if (named) {
        throw Error(
            fmt::format("{} has been changed since the database was migrated to it; put it back as it was, and make "
                        "the change in a new file",
                        excerpt(source)));
    }
    throw Error(
        fmt::format("the database is at {}, which is none of these versions; add that schema to them, or migrate "
                    "to one file by name",
                    excerpt(source)));
}

bool isOlder(const Schema& schema, const std::string& source) {
    return Numbered(sourceName(schema)).precedes(Numbered(source));
}

void refuseOlder(const Schema& schema, const std::string& source) {
    if (isOlder(schema, source)) refuseToGoBack(sourceName(schema), source);
}

}  // namespace migration
}  // namespace remold
