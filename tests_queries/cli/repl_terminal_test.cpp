#include <boost/test/unit_test.hpp>

#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "tests_queries/fixtures/command_fixture.hpp"

namespace {

using namespace remold::testing;

constexpr const char* ctrl_c = "\x03";
constexpr const char* ctrl_d = "\x04";
constexpr const char* ctrl_u = "\x15";
constexpr const char* arrow_up = "\x1B[A";

/// The REPL at the far end of a pseudo-terminal.
class Terminal {
public:
    explicit Terminal(const CommandFixture& shop, std::string no_color = "NO_COLOR=1") {
        std::string url = "REMOLD_DB=" + shop.db.url();
        std::string home = "HOME=" + shop.folder.path().string();
        std::string term = "TERM=vt100";
        const std::array<char*, 5> environment = {url.data(), home.data(), term.data(), no_color.data(), nullptr};
        const winsize size{.ws_row = 24, .ws_col = 200};
        pid_ = forkpty(&device_, nullptr, nullptr, &size);
        if (pid_ == 0) {
            std::signal(SIGINT, SIG_DFL);
            execle(REMOLD_COMMAND, "remold", "repl", nullptr, environment.data());
            _exit(127);
        }
        BOOST_TEST_REQUIRE(pid_ > 0);
        expect("remold> ");
    }
    Terminal(const Terminal&) = delete;
    Terminal& operator=(const Terminal&) = delete;
    ~Terminal() {
        if (pid_ > 0 && kill(pid_, SIGKILL) == 0) waitpid(pid_, nullptr, 0);
        close(device_);
    }

    void type(std::string_view keys) const {
        BOOST_TEST_REQUIRE(write(device_, keys.data(), keys.size()) == std::ssize(keys));
    }

    /// Waits for `text`, and returns what came up to its end.
    std::string expect(std::string_view text) {
        while (unread_.find(text) == std::string::npos) {
            if (!receive()) BOOST_FAIL("expected '" << text << "' but the terminal shows: " << unread_);
        }
        auto shown = unread_.substr(0, unread_.find(text) + text.size());
        unread_.erase(0, shown.size());
        return shown;
    }

    /// Types a line, and waits for the answer and the next prompt.
    std::string enter(const std::string& keys, std::string_view answer = "\n") {
        type(keys + "\r");
        const auto shown = expect(answer);
        return shown + expect("> ");
    }

    int exitCode() {
        while (receive()) continue;
        int status = 0;
        waitpid(std::exchange(pid_, 0), &status, 0);
        return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    }

private:
    bool receive() {
        constexpr int patience_ms = 60'000;  // Only so that a broken test ends.
        pollfd output{.fd = device_, .events = POLLIN};
        std::array<char, 4096> block{};
        const auto count = poll(&output, 1, patience_ms) > 0 ? read(device_, block.data(), block.size()) : 0;
        if (count > 0) unread_.append(block.data(), static_cast<std::size_t>(count));
        return count > 0;
    }

    int device_ = -1;
    pid_t pid_ = 0;
    std::string unread_;
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(terminal_repl, CommandFixture)

BOOST_AUTO_TEST_CASE(a_formula_over_several_lines) {
    Terminal terminal(*this);
    terminal.type("LENGTH('é😀' +\r");
    terminal.expect("... ");
    terminal.enter("'x')", "3 : int");
    terminal.enter("nonsense", "error: ");
    terminal.type(ctrl_d);
    BOOST_TEST(terminal.exitCode() == 0);
}

BOOST_AUTO_TEST_CASE(history_is_private_and_outlives_the_session) {
    {
        Terminal first(*this);
        first.enter("6 * 7", "42 : int");
        first.type(ctrl_d);
        BOOST_TEST(first.exitCode() == 0);
    }
    using std::filesystem::perms;
    BOOST_CHECK(status(folder.path() / ".remold_history").permissions() == (perms::owner_read | perms::owner_write));
    Terminal(*this).enter(arrow_up, "42 : int");
}

BOOST_AUTO_TEST_CASE(tab_completes_commands_tables_properties_and_functions) {
    Terminal terminal(*this);
    terminal.type("\\u\tpro\t\r");
    terminal.expect("products> ");
    terminal.enter("uppe\tcat\t.ti\t)", "'KITCHEN'");
    terminal.type("c\t");
    terminal.expect("color  category");
    terminal.enter(ctrl_u + std::string("\\help PARSE_J\t"), "PARSE_JSON(text)");
}

BOOST_AUTO_TEST_CASE(ctrl_c_drops_what_was_typed) {
    Terminal terminal(*this);
    terminal.type("(1 +\r");
    terminal.expect("... ");
    terminal.type("100");
    terminal.expect("100");
    terminal.type(ctrl_c);
    terminal.expect("remold> ");
    terminal.enter("5", "\n5 : int");
}

BOOST_AUTO_TEST_CASE(ctrl_c_cancels_the_running_query_and_keeps_the_prompt) {
    Terminal terminal(*this);
    terminal.enter("\\use products");
    db.connection().execute("LOCK TABLES products WRITE");
    terminal.type("SUM(price)\r");
    waitUntil([&] { return hasBlockedStatement(); });
    terminal.type(ctrl_c);
    terminal.expect("error: cancelled");
    terminal.expect("products> ");
    BOOST_TEST(!hasBlockedStatement());
    db.connection().execute("UNLOCK TABLES");
    terminal.enter("SUM(price)", "153.50 : decimal");
}

BOOST_AUTO_TEST_CASE(it_outlasts_a_closed_session_and_sees_a_new_schema) {
    Terminal terminal(*this);
    db.connection().execute("KILL " + db.text("SELECT id FROM information_schema.processlist "
                                              "WHERE db = DATABASE() AND id <> CONNECTION_ID()"));
    db.connection().execute("UPDATE _remold_state SET version = 2, schema_text = 'table orders {}'");
    BOOST_TEST(terminal.enter("\\tables").find("orders") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(colour_is_ours_alone_and_no_color_turns_it_off) {
    db.connection().execute("UPDATE products SET color = '\x1B[2J'");
    const auto shown = [&](const char* variable) {
        Terminal terminal(*this, variable);
        terminal.enter("\\use products");
        return terminal.enter("color", "(3 rows)");
    };
    const auto coloured = shown("NO_COLOR=");
    BOOST_TEST(coloured.find("\x1B[1m") != std::string::npos);
    BOOST_TEST(coloured.find("\x1B[2J") == std::string::npos);
    BOOST_TEST(shown("NO_COLOR=1").find('\x1B') == std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()
