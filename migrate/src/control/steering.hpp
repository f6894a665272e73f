#pragma once

#include "migrate/src/control/connection.hpp"

// An operator and a run talk through the one row of _remold_control, which no cut-over locks. The operator writes
// orders there, and counts them in `revision`. The run reads them five times a second, and writes what it is doing, the
// revision that it has obeyed, and the time.
namespace remold::migration {

/// The name of a lock of the current database's, as SQL.
std::string lockNameSql(std::string_view purpose, const sql::Dialect& dialect);

/// The run's side. The caller holds the migration lock.
class Steering {
public:
    /// With `continues`, the orders that an earlier process was given still hold.
    Steering(const sql::Address& address, Monitor& monitor, bool continues);
    Steering(const Steering&) = delete;
    Steering& operator=(const Steering&) = delete;
    ~Steering();

    /// Exchanges orders and activity now.
    void sync();

private:
    void exchange();

    Monitor& monitor_;
    Connection connection_;
    std::string server_id_;
    std::mutex mutex_;
    std::string last_news_;
    Monitor::Clock::time_point next_beat_;
    std::jthread thread_;
};

/// The operator's side.
class ControlRow {
public:
    struct Contents {
        Orders orders;
        Activity activity;
        bool is_obeyed = false;
        bool is_fresh = false;   ///< A run has written to it within the last seconds, and has not said goodbye.
        bool is_remote = false;  ///< It is read on a replica.
        std::string beat;
    };

    explicit ControlRow(Connection& connection) : connection_(connection) {}

    /// Nothing unless a run of release 0.2 or later has been steered in this database.
    std::optional<Contents> read();
    /// Whether the process that wrote those contents is still there. Another server has to see it write again.
    bool isAlive(const Contents& contents, bool clustered);

    void setPaused(bool paused);
    void setCancelled(bool cancelled);
    void throttle(const Throttle& limits);
    /// For a run that cannot be steered.
    void remove();

private:
    void order(const std::string& assignments);

    Connection& connection_;
};

}  // namespace remold::migration
