#include "migrate/src/run/hook.hpp"

#include <fmt/format.h>

#include "migrate/src/server/status.hpp"

namespace remold::migration {

void announce(RunContext& context, Phase phase) {
    auto& monitor = context.monitor;
    monitor.enter(phase);
    const auto& hook = monitor.options().hook;
    if (!hook) return;
    // The hook may well ask for the status itself, or give an order.
    const auto sync = [&] {
        if (context.steering) context.steering->sync();
    };
    for (Wait wait(monitor, context.records);; monitor.sleep(std::chrono::seconds(1))) {
        const auto status = readStatus(context, monitor.activity());
        if (status.waiting.empty()) monitor.setWaiting("the hook, which is running");
        sync();
        const bool agrees = hook(status, monitor.stopToken());
        monitor.setWaiting("");
        sync();
        if (agrees) return;
        if (!isBeforeReturn(phase)) break;
        monitor.checkStop();
        wait.hinderedBy({fmt::format("the hook, which fails in the state '{}'", phaseName(phase)), "have it succeed"});
        monitor.awaitResume();
    }
    monitor.log(
        LogEntry::Kind::Notice,
        fmt::format("The hook has failed in the state '{}', which is too late to hold the run", phaseName(phase)));
}

}  // namespace remold::migration
