#include "migrate/src/control/monitor.hpp"

#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <cstring>
#include <thread>

#include <fmt/chrono.h>
#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::migration {

Monitor::Monitor(MigrateOptions options)
    : options_(std::move(options)),
      relay_(options_.stop, [this] { stop_or_cancel_.request_stop(); }),
      path_(options_.log_file) {
    if (options_.max_stall.count() <= 0) throw Error("the longest stall must be more than 0");
    if (options_.jobs == 0) throw Error("the number of jobs must be at least 1");
    const char* variable = std::getenv("LOG_MIGRATIONS");
    if (path_.empty() && variable != nullptr && formula::equalsIgnoringCase(variable, "true"))
        path_ = "remold-migrations.log";
}

unsigned Monitor::jobs() const {
    const std::scoped_lock lock(mutex_);
    return orders_.throttle.jobs.value_or(options_.jobs);
}

unsigned Monitor::maxLoad() const {
    const std::scoped_lock lock(mutex_);
    return orders_.throttle.max_load.value_or(options_.max_load);
}

std::chrono::milliseconds Monitor::maxLag() const {
    const std::scoped_lock lock(mutex_);
    return orders_.throttle.max_lag.value_or(options_.max_lag);
}

void Monitor::log(LogEntry::Kind kind, std::string text, std::chrono::microseconds elapsed) {
    const LogEntry entry{kind, std::move(text), elapsed};
    const std::scoped_lock lock(output_mutex_);
    const auto output = keep_alive_.duringOutput();
    if (!path_.empty() && kind != LogEntry::Kind::Journal) writeFile(entry);
    if (options_.log) options_.log(entry);
}

void Monitor::writeFile(const LogEntry& entry) {
    // Opened on first use, so that a run with nothing to do records nothing.
    if (!file_.is_open()) {
        file_.open(path_, std::ios::app);
        if (!file_) {
            throw Error(fmt::format("cannot write the log {}: {}", formula::excerpt(path_.string(), 200),
                                    std::strerror(errno)));
        }
        file_ << fmt::format("# {:%Y-%m-%d %H:%M:%S} UTC\n", fmt::gmtime(std::time(nullptr)));
    }
    if (entry.kind == LogEntry::Kind::Statement) {
        file_ << fmt::format("    {}; -- {:.1f} ms", formula::printable(entry.text),
                             static_cast<double>(entry.elapsed.count()) / 1000);
    } else {
        file_ << entry.text;
    }
    if (!entry.text.ends_with('\n')) file_ << '\n';
    file_.flush();
}

void Monitor::step(const std::string& heading) {
    if (std::exchange(last_step_, heading) != heading) log(LogEntry::Kind::Step, heading);
}

void Monitor::progress(const Progress& progress) {
    {
        const std::scoped_lock lock(mutex_);
        progress_ = progress.done ? std::nullopt : std::optional(progress);
    }
    const std::scoped_lock lock(output_mutex_);
    const auto output = keep_alive_.duringOutput();
    if (options_.progress) options_.progress(progress);
}

void Monitor::enter(Phase phase) {
    const std::scoped_lock lock(mutex_);
    phase_ = phase;
    progress_.reset();
}

Phase Monitor::phase() const {
    const std::scoped_lock lock(mutex_);
    return phase_;
}

void Monitor::setWaiting(std::string reason) {
    const std::scoped_lock lock(mutex_);
    waiting_ = std::move(reason);
}

Activity Monitor::activity() const {
    const std::scoped_lock lock(mutex_);
    Activity activity{phaseName(phase_), paused_since_ ? std::string(paused_reason) : waiting_};
    if (!progress_) return activity;
    if (activity.waiting.empty()) activity.waiting = progress_->waiting;
    const double rate = activity.waiting.empty() ? progress_->rows_per_second : 0;
    activity.rows_per_second = rate;
    if (rate > 0)
        activity.time_left = std::chrono::seconds(
            std::llround(std::ceil(static_cast<double>(progress_->total - progress_->rows) / rate)));
    return activity;
}

void Monitor::obey(const Orders& orders) {
    {
        const std::scoped_lock lock(mutex_);
        orders_ = orders;
    }
    if (orders.cancelled) stop_or_cancel_.request_stop();
}

bool Monitor::isPaused() const {
    const std::scoped_lock lock(mutex_);
    return orders_.paused && !orders_.cancelled && phase_ < Phase::Done;
}

void Monitor::awaitResume() {
    using namespace std::chrono_literals;
    checkStop();
    if (!isPaused()) return;
    std::unique_lock lock(mutex_);
    const bool is_first = !paused_since_;
    if (is_first) paused_since_ = Clock::now();
    lock.unlock();

    if (is_first) log(LogEntry::Kind::Notice, "Paused; `remold resume` goes on");
    while (isPaused() && !stopping()) std::this_thread::sleep_for(20ms);
    if (is_first) {
        lock.lock();
        paused_for_ += Clock::now() - *std::exchange(paused_since_, std::nullopt);
        lock.unlock();
    }
    checkStop();
    if (is_first) log(LogEntry::Kind::Notice, "Going on");
}

Monitor::Clock::time_point Monitor::now() const {
    const std::scoped_lock lock(mutex_);
    return paused_since_.value_or(Clock::now()) - paused_for_;
}

std::stop_token Monitor::stopToken() const {
    return isBeforeReturn(phase()) ? stop_or_cancel_.get_token() : options_.stop;
}

void Monitor::checkStop() const {
    if (options_.stop.stop_requested()) throw Interrupted("stopped on request");
    if (stopping()) throw Cancelled("cancelled by `remold cancel`; the run that was under way has changed nothing");
}

void Monitor::sleep(std::chrono::milliseconds time) const {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stopToken(), time, [] { return false; });
    checkStop();
}

}  // namespace remold::migration
