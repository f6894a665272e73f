#include "migrate/src/archive.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/alter_clause.hpp"
#include "migrate/src/ddl.hpp"
#include "query/src/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

void drop(Workshop& shop, const std::string& table) {
    shop.patiently(tableLabel(table), [&] { shop.main.aside()->execute(dropTableSql(table)); });
}

bool hasRow(Workshop& shop, const std::string& table, const std::string& condition) {
    return tableExists(shop.records, table) &&
           shop.records.value(fmt::format("SELECT 1 FROM {} WHERE {} LIMIT 1", quoteName(table), condition));
}

}  // namespace

std::optional<std::uint64_t> inspectPatiently(Workshop& shop, const Inspection& inspection, Report& report) {
    std::optional<std::uint64_t> rows;
    shop.patiently(tableLabel(inspection.physical), [&] {
        Report found;
        rows = inspect(shop.main, inspection, found);
        report.losses.insert(report.losses.end(), found.losses.begin(), found.losses.end());
        report.violations.insert(report.violations.end(), found.violations.begin(), found.violations.end());
    });
    return rows;
}

void countKept(Workshop& shop, const Inspection& tally, Report& report) {
    const auto aside = shop.main.aside();
    if (tableExists(shop.records, tally.physical)) inspectPatiently(shop, tally, report);
}

Archive trimArchive(Workshop& shop, Archive archive) {
    for (auto& kept : archive.values) {
        std::erase_if(kept.slots, [&](const KeptSlot& slot) {
            return !hasRow(shop, kept.storage, quoteName(slot.lossColumn()) + " IS NOT NULL");
        });
        if (kept.slots.empty()) drop(shop, kept.storage);
    }
    std::erase_if(archive.values, [](const KeptTable& kept) { return kept.slots.empty(); });
    std::erase_if(archive.dropped_tables, [&](const auto& entry) {
        if (hasRow(shop, entry.second, "TRUE")) return false;
        drop(shop, entry.second);
        return true;
    });
    return archive;
}

void dropArchive(Workshop& shop, const Archive& archive) {
    for (const auto& kept : archive.values) drop(shop, kept.storage);
    for (const auto& entry : archive.dropped_tables) drop(shop, entry.second);
}

void releaseRowNumbers(Workshop& shop, const std::vector<Run>& runs) {
    const auto needs_them = [](const Run& run) {
        return std::ranges::any_of(run.archive.values, &KeptTable::by_row_number);
    };
    if (std::ranges::any_of(runs, needs_them)) return;
    for (const auto& row : shop.records.rows(fmt::format(
             "SELECT TABLE_NAME FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND COLUMN_NAME = '{}'",
             row_number))) {
        const Clauses clauses = {clause::DropColumn{std::string(row_number)}};
        shop.patiently(tableLabel(*row[0]),
                       [&] { shop.main.execute(alterTableSql(*row[0], clauses, shop.main.dialect())); });
    }
}

bool tableExists(Link& link, const std::string& table) {
    return link.aside()
        ->value(
            fmt::format("SELECT 1 FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
                        sql::quoteText(table)))
        .has_value();
}

}  // namespace remold::migration
