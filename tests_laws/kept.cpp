#include "tests_laws/kept.hpp"

#include <set>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <remold/migrate/history.hpp>

#include "tests_laws/state.hpp"

namespace remold::testing::laws {
namespace {

using Texts = std::multiset<std::string>;

/// A whole row is an object, in which `_data` may be an object or its text.
void addScalars(const nlohmann::json& document, Texts& texts) {
    if (document.is_structured()) {
        for (const auto& item : document) addScalars(item, texts);
    } else if (!document.is_string()) {
        texts.insert(document.dump());
    } else if (const auto text = document.get<std::string>(); text.starts_with('{')) {
        addScalars(nlohmann::json::parse(text), texts);
    } else {
        texts.insert(text);
    }
}

Texts keptSince(const Database& database, std::uint64_t last_run) {
    Texts texts;
    eachKept(database, {.each_row = true}, [&](const AffectedValue& kept) {
        if (kept.run <= last_run) return true;
        const auto& value = kept.row.old_value;
        if (std::holds_alternative<Json>(value.data()) || kept.property.empty()) {
            addScalars(nlohmann::json::parse(value.text(), nullptr, false), texts);
        } else {
            texts.insert(value.text());
        }
        return true;
    });
    return texts;
}

bool isCompared(const Column& column) {
    return !column.link && !column.computed && column.type.charset.empty() &&
           (column.type.isInt() || column.type.text.starts_with("string"));
}

/// `after` is the row in the same table after the run, and `back` what the opposite run makes of it.
bool needsKeeping(const std::string& column, const Cell& value, const Row* after, const ExpectedRow* back) {
    if (!value || (after != nullptr && after->entries.contains(column) && after->value(column) == value)) return false;
    if (back == nullptr) return after == nullptr;
    const auto found = back->cells.find(column);
    return found != back->cells.end() && !found->second.empty() && std::ranges::count(found->second, value) == 0;
}

}  // namespace

std::optional<Fault> findVanished(const Database& database, std::uint64_t last_run, const Layout& from,
                                  const Layout& to, const EarlierRun& run) {
    auto kept = keptSince(database, last_run);
    const auto opposite = expect(to, from, run.after, {});
    for (const auto& table : from.tables) {
        const auto& given_back = opposite.tables.at(table.id);
        for (const auto& [id, row] : run.before.rows(table.id)) {
            const auto* back = given_back.contains(id) ? &given_back.at(id) : nullptr;
            for (const auto& column : table.columns) {
                const auto& value = row.value(column.id);
                if (!isCompared(column) || !needsKeeping(column.id, value, run.after.find(table.id, id), back))
                    continue;
                const auto found = kept.find(*value);
                if (found == kept.end()) {
                    return Fault{"law 2", fmt::format("{}.{} of row {} was {}, which is neither given back nor kept",
                                                      table.id, column.id, id, shown(value))};
                }
                kept.erase(found);
            }
        }
    }
    return std::nullopt;
}

}  // namespace remold::testing::laws
