#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "cli/terminal/table_printer.hpp"
#include "formula/src/values/json_text.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {
namespace {

/// JSON is buffered up to this size, so that an error in a small result leaves no partial output.
constexpr std::size_t json_block = std::size_t{1} << 20U;

Query buildQuery(const Database& database, const QueryArguments& arguments) {
    auto query = database.query(arguments.table).select(arguments.select);
    for (const auto& condition : arguments.where) query = query.where(condition);
    for (const auto& key : arguments.group_by) query = query.groupBy(key);
    for (const auto& condition : arguments.having) query = query.having(condition);
    for (const auto& key : arguments.order_by) query = query.orderBy(key);
    if (arguments.distinct) query = query.distinct();
    if (arguments.limit) query = query.limit(*arguments.limit);
    if (arguments.offset) query = query.offset(*arguments.offset);
    return query;
}

/// Returns early once the output has failed, without fetching the rest of the rows.
void stream(const Database& database, const Query& query, const std::function<void(const Row&)>& visit) {
    try {
        runCancellably(database, [&] {
            query.each([&](const Row& row) {
                if (outputFailed()) interrupt();
                if (isInterrupted()) throw Error("cancelled");
                visit(row);
            });
        });
    } catch (const Error&) {
        if (!outputFailed()) throw;
    }
}

void printAsTable(const Database& database, const Query& query) {
    std::optional<TablePrinter> table;
    std::uint64_t rows = 0;
    stream(database, query, [&](const Row& row) {
        if (!table) table.emplace(row.names());
        table->add(row.values());
        ++rows;
    });
    if (table) table->flush();
    print(styled(Style::Faint, fmt::format("({})", migration::counted(rows, "row"))) + "\n");
}

void printAsJson(const Database& database, const Query& query) {
    std::string held = "[";
    std::string_view separator;
    std::vector<std::pair<std::string_view, std::string>> members;
    try {
        stream(database, query, [&](const Row& row) {
            members.clear();
            for (std::size_t i = 0; i < row.names().size(); ++i)
                members.emplace_back(row.names()[i], formula::toJson(row.values()[i]));
            held.append(std::exchange(separator, ",\n ")).append(formula::jsonObject(members));
            if (held.size() >= json_block) print(std::exchange(held, {}));
        });
    } catch (const Error& error) {
        // Some rows are printed already, so the only way to keep the JSON valid is to end the array with the error.
        if (hasPrinted()) print(fmt::format("{}{}{}]\n", held, separator, formula::jsonError(error)));
        throw;
    }
    print(held + "]\n");
}

}  // namespace

int runQuery(const Arguments& arguments) {
    catchInterrupts(CtrlC::Ends);
    const auto database = openDatabase(arguments);
    const auto query = buildQuery(database, arguments.query);
    if (arguments.query.bulk_update) {
        std::uint64_t rows = 0;
        runCancellably(database, [&] { rows = query.bulkUpdate(); });
        print((arguments.json ? formula::jsonObject({{"rows", formula::toJson(rows)}})
                              : "Updated " + migration::counted(rows, "row")) +
              "\n");
    } else if (arguments.json) {
        printAsJson(database, query);
    } else {
        printAsTable(database, query);
    }
    return exit_done;
}

}  // namespace remold::cli
