#include "migrate/src/run/hand_over.hpp"

#include <future>

#include <fmt/format.h>

#include "migrate/src/table/ddl.hpp"

namespace remold::migration {

void renameOnUnlock(RunContext& context, const CutOver& cut_over, const std::string& rename) {
    using namespace std::chrono_literals;
    auto& main = context.main;
    Connection renamer(context.address, context.monitor);
    context.setUp(renamer);
    auto renamed = std::async(std::launch::async, [&] { renamer.execute(rename); });
    const auto is_waiting = fmt::format(
        "SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = {} AND STATE = 'Waiting for table metadata lock'",
        renamer.id());
    while (renamed.wait_for(1ms) != std::future_status::ready) {
        if (main.unlogged()->rows(is_waiting).empty()) continue;
        main.execute(dropTableSql(cut_over.renameBlocker()));
        break;
    }
    main.execute("UNLOCK TABLES");
    renamed.get();
}

}  // namespace remold::migration
