#include "migrate/src/chunks.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>

#include <fmt/format.h>

#include <deque>
#include "migrate/src/row_sql.hpp"
#include "migrate/src/throttle.hpp"
#include "query/src/error_codes.hpp"
#include "query/src/quote.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// How long a chunk should take, and so the longest that a write or an ALTER waits for one.
constexpr std::chrono::duration<double> short_chunk_time = 50ms;
/// Where nothing waits for it.
constexpr std::chrono::duration<double> long_chunk_time = 200ms;
constexpr std::uint64_t first_chunk_rows = 500;
constexpr std::uint64_t most_chunk_rows = 100'000;
/// In a cluster a chunk is applied by every node, and aborts the transactions there that touch its rows.
constexpr std::uint64_t most_cluster_chunk_rows = 500;
constexpr std::uint64_t least_lane_rows = 2'000;
/// More lanes than connections, so that all stay busy however wrong the estimate of the rows is.
constexpr std::uint64_t lanes_a_job = 8;

/// Finds keys by counting rows, so that gaps and the key's type make no difference.
class KeyFinder {
public:
    KeyFinder(Link& link, const Pass& pass) : link_(link), pass_(pass) {}

    std::optional<Position> first() const {
        return find(fmt::format("ORDER BY {} LIMIT 1", keySql(pass_.table, pass_.key)));
    }

    std::optional<Position> last() const {
        return find(fmt::format("ORDER BY {} LIMIT 1", keySql(pass_.table, pass_.key, " DESC")));
    }

    /// The key of the lane's next `count`th row, if it has that many left.
    std::optional<Position> ahead(const Lane& lane, std::uint64_t count) const {
        return find(fmt::format("WHERE {} ORDER BY {} LIMIT 1 OFFSET {}", rest(lane), keySql(pass_.table, pass_.key),
                                count - 1));
    }

    std::uint64_t remaining(const Lane& lane) const {
        return std::stoull(*link_.aside()->value(fmt::format("SELECT COUNT(*) FROM {} WHERE {}", table(), rest(lane))));
    }

    std::string table() const { return byKeySql(pass_.table, pass_.key); }

private:
    std::string rest(const Lane& lane) const { return rangeSql(pass_.table, pass_.key, lane.position, lane.last); }

    std::optional<Position> find(const std::string& clauses) const {
        const auto rows = link_.aside()->rows(
            fmt::format("SELECT {} FROM {} {}", positionSql(pass_.table, pass_.key), table(), clauses));
        return rows.empty() ? std::nullopt : std::optional(positionIn(rows[0], pass_.key));
    }

    Link& link_;
    const Pass& pass_;
};

/// The ends of all lanes but the last, for a key that is one integer with few gaps. It spares a scan of the table.
std::optional<std::vector<Position>> evenEnds(const RowKey& key, const Position& first, const Position& last,
                                              std::uint64_t rows, std::uint64_t lanes) {
    constexpr std::size_t most_digits = 18;
    if (key.size() != 1 || key[0].type.kind != formula::Kind::Int) return std::nullopt;
    if (std::max(first[0].size(), last[0].size()) > most_digits) return std::nullopt;
    const std::int64_t start = std::stoll(first[0]);
    const auto span = static_cast<std::uint64_t>(std::stoll(last[0]) - start);
    if (span < lanes || span > 2 * rows) return std::nullopt;
    std::vector<Position> ends;
    for (std::uint64_t i = 1; i < lanes; ++i)
        ends.push_back({std::to_string(start + static_cast<std::int64_t>(span / lanes * i))});
    return ends;
}

class PassRunner {
public:
    PassRunner(Workshop& shop, const Run& run, const std::string& step, const Pass& pass)
        : shop_(shop), run_(run), step_(step), pass_(pass) {}

    std::uint64_t run(const std::function<void()>& meanwhile) {
        estimate_ = std::stoull(shop_.records
                                    .value(fmt::format("SELECT TABLE_ROWS FROM information_schema.TABLES WHERE "
                                                       "TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
                                                       sql::quoteText(pass_.table)))
                                    .value_or("0"));
        lanes_ = shop_.journal.lanes(run_.id, step_);
        if (lanes_.empty()) divide();
        for (const auto& lane : lanes_) rows_ += lane.rows;
        resumed_at_ = rows_;
        std::erase_if(lanes_, [](const Lane& lane) { return lane.done(); });

        if (run_.offline && !meanwhile) chunk_time_ = long_chunk_time;
        throttle_.emplace(shop_, run_.id, step_, rows_);
        auto links = connectWorkers();
        std::vector<std::future<void>> workers;
        while (workers.size() + 1 < links.size()) {
            auto& link = links[workers.size() + 1];
            workers.push_back(std::async(std::launch::async, [this, &link] { guarded([&] { work(link); }); }));
        }
        if (meanwhile) guarded(meanwhile);
        if (next_lane_ < lanes_.size()) guarded([&] { links.empty() ? workOnMain() : work(links.front()); });
        for (auto& worker : workers) worker.get();
        report(true);
        return rows_;
    }

private:
    /// Far-apart lanes keep the connections out of each other's locks and pages.
    void divide() {
        const auto count =
            std::clamp<std::uint64_t>(estimate_ / least_lane_rows, 1, lanes_a_job * shop_.monitor.options().jobs);
        shop_.patiently(tableLabel(pass_.table), [&] {
            lanes_.clear();
            const KeyFinder keys(shop_.main, pass_);
            const auto last = keys.last();
            if (!last) return;
            const auto even = evenEnds(pass_.key, keys.first().value_or(*last), *last, estimate_, count);
            Lane rest{.last = *last};
            while (lanes_.size() + 1 < count) {
                const auto end = even ? (*even)[lanes_.size()] : keys.ahead(rest, estimate_ / count);
                if (!end || end == last) break;
                lanes_.push_back({lanes_.size(), rest.position, *end});
                rest = {lanes_.size(), end, *last};
            }
            lanes_.push_back(rest);
        });
        if (!lanes_.empty()) shop_.journal.addLanes(run_.id, step_, lanes_, pass_.table, estimate_);
    }

    /// One failure stops all workers.
    void guarded(const std::function<void()>& task) {
        try {
            task();
        } catch (...) {
            failed_ = true;
            throw;
        }
    }

    /// One for each job, as far as the server's limits allow.
    std::deque<Link> connectWorkers() {
        std::deque<Link> links;
        try {
            while (links.size() < std::min<std::size_t>(shop_.monitor.options().jobs, lanes_.size()))
                links.emplace_back(shop_.address, shop_.monitor);
        } catch (const ServerError& error) {
            if (!sql::error_code::isConnectionLimit(error.code())) throw;
            shop_.monitor.log(LogEntry::Kind::Notice,
                              fmt::format("The server allows no more connections, so converting takes {}",
                                          std::max<std::size_t>(links.size(), 1)));
        }
        return links;
    }

    void workOnMain() {
        shop_.main.aside()->execute("SET foreign_key_checks = 1");
        const auto restore = [&] {
            shop_.main.aside()->execute(fmt::format("SET {}, innodb_lock_wait_timeout = 1", keys_unchecked));
        };
        try {
            work(shop_.main);
        } catch (const ConnectionLost&) {
            throw;
        } catch (...) {
            shop_.main.aside()->execute("ROLLBACK");
            restore();
            throw;
        }
        restore();
    }

    void work(Link& link) {
        link.aside()->execute(
            fmt::format("SET {} = TRUE, lock_wait_timeout = 1, {}", converting_variable, values_as_they_are));
        std::uint64_t size = first_chunk_rows;
        for (std::size_t next = next_lane_++; next < lanes_.size(); next = next_lane_++) {
            auto& lane = lanes_[next];
            std::optional<Wait> wait;
            while (!lane.done() && !failed_) {
                shop_.monitor.checkStop();
                throttle_->wait(link, [this](const std::string& reason) { report(false, reason); });
                const auto start = Clock::now();
                if (tryChunk(link, lane, size)) {
                    const double room = chunk_time_ / (Clock::now() - start);
                    size = std::clamp<std::uint64_t>(
                        static_cast<std::uint64_t>(std::ceil(static_cast<double>(size) * std::min(room, 2.0))), 2,
                        shop_.clustered ? most_cluster_chunk_rows : most_chunk_rows);
                    wait.reset();
                    report(false);
                } else if (size > 1) {
                    size = std::max<std::uint64_t>(size / 2, 1);
                } else {
                    if (!wait) wait.emplace(shop_.monitor, link);
                    wait->blockedAt("a row of " + tableLabel(pass_.table));
                }
            }
        }
    }

    /// A chunk that waited for a row would hold up the writers of all its other rows, and could deadlock one. So it
    /// gives way at once and is tried again smaller. Only a chunk of one row, which holds nothing else, waits;
    /// and offline, where it can only meet another chunk.
    bool tryChunk(Link& link, Lane& lane, std::uint64_t size) {
        try {
            const KeyFinder keys(link, pass_);
            const auto end = keys.ahead(lane, size);
            const auto rows = end ? size : keys.remaining(lane);
            const Lane after{lane.number, end.value_or(lane.last), lane.last, lane.rows + rows};
            const auto range = size == 1 ? atSql(pass_.table, pass_.key, *after.position)
                                         : rangeSql(pass_.table, pass_.key, lane.position, *after.position);
            const bool waits = size == 1 || run_.offline;
            link.aside()->execute(
                fmt::format("SET innodb_lock_wait_timeout = {}", waits ? 1 : link.dialect().leastLockWait()));
            link.aside()->execute("START TRANSACTION");
            if (link.aside()->execute(Journal::advanceSql(run_.id, step_, lane, after)).rows != 1) {
                throw Error("another process has taken over this migration");
            }
            if (!waits && link.dialect().leastLockWait() > 0) {
                link.aside()->rows(
                    fmt::format("SELECT COUNT(*) FROM {} WHERE {} FOR UPDATE NOWAIT", keys.table(), range));
            }
            for (const auto& statement : pass_.statements) link.execute(statement.over(range));
            link.aside()->execute("COMMIT");
            lane = after;
            throttle_->note(rows_ += rows);
            return true;
        } catch (const ServerError& error) {
            if (!isLockConflict(error)) throw;
            link.aside()->execute("ROLLBACK");
            return false;
        }
    }

    void report(bool done, const std::string& waiting = "") {
        const std::uint64_t rows = rows_;
        const std::chrono::duration<double> elapsed = Clock::now() - start_;
        shop_.monitor.progress({.table = pass_.table,
                                .rows = rows,
                                .total = done ? rows : std::max(rows, estimate_),
                                .rows_per_second = static_cast<double>(rows - resumed_at_) / elapsed.count(),
                                .waiting = waiting,
                                .done = done});
    }

    Workshop& shop_;
    const Run& run_;
    const std::string& step_;
    const Pass& pass_;
    std::vector<Lane> lanes_;
    std::optional<Throttle> throttle_;
    std::chrono::duration<double> chunk_time_ = short_chunk_time;
    std::uint64_t estimate_ = 0;
    std::uint64_t resumed_at_ = 0;
    Clock::time_point start_ = Clock::now();
    std::atomic<std::size_t> next_lane_ = 0;
    std::atomic<std::uint64_t> rows_ = 0;
    std::atomic<bool> failed_ = false;
};

}  // namespace

std::uint64_t runPass(Workshop& shop, const Run& run, const std::string& step, const Pass& pass,
                      const std::function<void()>& meanwhile) {
    return PassRunner(shop, run, step, pass).run(meanwhile);
}

}  // namespace remold::migration
