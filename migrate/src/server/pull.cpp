#include "migrate/src/server/pull.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/server/describe_table.hpp"
#include "migrate/src/server/drift.hpp"
#include "migrate/src/server/run_context.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

bool isOwn(const std::string& table) {
    return table.starts_with("_remold_") || sql::isNotificationName(table);
}

/// information_schema shows '?' for a four-byte character, and for a byte that is not valid text. The real default or
/// ENUM label can be learned only by querying a row.
void recoverHiddenText(Connection& connection, LiveTable& live) {
    const auto table = sql::quoteName(live.layout.name);
    for (auto& column : live.layout.columns) {
        const bool binary = column.type.find("binary") != std::string::npos || column.type.ends_with("blob");
        if (!binary && !column.collation.starts_with("utf8mb4")) continue;
        const auto name = sql::quoteName(column.name);
        const auto hidden = [&](std::string_view what) {
            live.blocker = fmt::format(
                "the server shows a '?' in {} of {}, which can stand for any emoji or byte, and no row "
                "shows that it is one; describe the table by hand",
                what, excerpt(column.name));
        };
        if (auto& initial = column.default_value; connection.dialect().reportsDefinitionsAsSql() && initial &&
                                                  initial->literal.value_or("").find('?') != std::string::npos) {
            initial->literal = connection.value(fmt::format("SELECT DEFAULT({}) FROM {} LIMIT 1", name, table));
            if (!initial->literal) hidden("the default");
            if (initial->literal && binary) initial = Default{sql::quoteBytes(*initial->literal)};
        }
        if (column.type.find('?') == std::string::npos) continue;
        schema::Property labelled;
        applySqlType(labelled, column.type);
        const auto is_unproven = [&](const Value& label) {
            return label.text().find('?') != std::string::npos &&
                   !connection.value(fmt::format("SELECT 1 FROM {} WHERE CAST({} AS BINARY) = {} LIMIT 1", table, name,
                                                 sql::quoteBytes(label.text())));
        };
        if (labelled.choices.empty() || std::ranges::any_of(labelled.choices, is_unproven)) hidden("a label");
    }
}

class Puller {
public:
    Puller(Catalog catalog, Schema stored, sql::Dialect dialect)
        : catalog_(std::move(catalog)), stored_(std::move(stored)), dialect_(dialect) {}

    /// A table is printed only if parsing its text gives back the live table. Leaving one out can change how others
    /// describe their foreign keys, so this repeats until every remaining table passes.
    Pulled run(Catalog wanted) {
        Pulled pulled;
        for (bool settled = false; !settled;) {
            pulled.text.clear();
            std::map<std::size_t, std::string> by_line;
            for (const auto& [name, live] : wanted) {
                by_line[static_cast<std::size_t>(std::ranges::count(pulled.text, '\n')) + 1] = name;
                pulled.text += print(describeTable(live.layout, wanted, stored_.model(), dialect_)) + "\n";
            }
            const auto fault = firstFault(pulled.text, wanted, by_line);
            settled = !fault;
            if (settled) continue;
            pulled.omissions.push_back(
                fmt::format("table {} is left out: {}", excerpt(fault->first), formula::printable(fault->second)));
            wanted.erase(fault->first);
        }
        if (!pulled.text.empty()) pulled.text.pop_back();
        for (const auto& entry : wanted) pulled.tables.push_back(entry.first);
        return pulled;
    }

private:
    /// The first table that has to be left out, and the reason.
    std::optional<std::pair<std::string, std::string>> firstFault(
        const std::string& text, const Catalog& wanted, const std::map<std::size_t, std::string>& by_line) const {
        if (wanted.empty()) return std::nullopt;
        for (const auto& [name, live] : wanted) {
            if (!live.blocker.empty()) return std::pair(name, live.blocker);
        }
        try {
            const auto schema = Schema::parse(text);
            for (const auto& table : schema.model().tables) {
                const auto differences =
                    compare(layoutOf(schema.model(), table, dialect_), catalog_, dialect_).differences;
                if (!differences.empty())
                    return std::pair(table.name, "no schema describes it exactly: " + differences.front());
            }
        } catch (const SchemaError& error) {
            return std::pair(std::prev(by_line.upper_bound(error.line()))->second, error.reason());
        }
        return std::nullopt;
    }

    Catalog catalog_;
    Schema stored_;
    sql::Dialect dialect_;
};

}  // namespace

Pulled pull(const Database& database, const std::vector<std::string>& only) {
    RunContext context(database, {});
    const auto runs = context.journal.runs();
    if (!runs.empty() && runs.back().unfinished()) {
        throw Error("a run is unfinished, so the tables are between two schemas; finish it or roll it back first");
    }
    const auto stored = sql::readStoredSchema(*context.records.unlogged()).schema;
    auto catalog = readCatalog(context, {stored});
    std::vector<std::string> names;
    for (const auto& [name, live] : catalog) {
        if (!live.is_view && !isOwn(name)) names.push_back(name);
    }
    Catalog wanted;
    for (const auto& given : only.empty() ? names : only) {
        const auto found =
            std::ranges::find_if(names, [&](const std::string& each) { return context.sameTable(each, given); });
        if (found == names.end()) {
            throw Error(
                fmt::format("the database has no table {}{}", excerpt(given), formula::suggestion(given, names)));
        }
        const auto& name = *found;
        if (stored.model().find(name) == nullptr) recoverHiddenText(context.records, catalog.at(name));
        wanted[name] = catalog.at(name);
    }
    return Puller(std::move(catalog), stored, context.main.dialect()).run(std::move(wanted));
}

}  // namespace remold::migration
