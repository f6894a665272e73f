#include "query/src/local/local_server.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/query/database.hpp>

#include <sstream>
#include "query/src/client/connection.hpp"
#include "tests_support/child_process.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

namespace fs = std::filesystem;
using sql::LocalServer;

struct Folder {
    Folder() = default;
    Folder(const Folder&) = delete;
    Folder& operator=(const Folder&) = delete;
    ~Folder() { LocalServer::stop(path); }

    bool running() const { return LocalServer::status(path).has_value(); }
    int pid() const { return LocalServer::status(path).value().pid; }

    void killServer() const {
        kill(pid(), SIGKILL);
        waitUntil([&] { return !running(); });
    }

    void checkOneUse(std::vector<std::string> command = {LOCAL_USER}, const ProcessOptions& options = {}) const {
        command.insert(command.end(), {path, "6 * 7"});
        const auto result = run(command, options);
        BOOST_TEST(result.err == "");
        BOOST_TEST(result.out == "42\n");
        BOOST_TEST(!running());
    }

    TemporaryFolder parent;
    fs::path path = parent.path() / ".remold";
};

BOOST_FIXTURE_TEST_SUITE(local_server, Folder)

BOOST_AUTO_TEST_CASE(it_is_private_and_the_last_user_stops_it) {
    BOOST_TEST(!LocalServer::stop(path));
    BOOST_TEST(!fs::exists(path));
    {
        std::optional<LocalServer> first(path);
        const LocalServer second(path);
        first.reset();
        const auto settings = sql::Connection(second.address()).rows("SELECT DATABASE(), @@skip_networking");
        BOOST_TEST((settings.at(0) == sql::TextRow{"remold", "1"}));
        BOOST_TEST((fs::status(path).permissions() == fs::perms::owner_all));
        BOOST_TEST(LocalServer::status(path)->socket == path / "mysql.sock");
    }
    BOOST_TEST(!running());
}

BOOST_AUTO_TEST_CASE(once_started_it_stays_until_stopped) {
    const auto status = LocalServer::start(path, {"--max-connections=17"});
    BOOST_TEST(Database::local(path).eval("1") == Value(1));
    BOOST_TEST(pid() == status.pid);
    BOOST_TEST(*sql::Connection(sql::Address::parse(status.url)).rows("SELECT @@max_connections")[0][0] == "17");
    BOOST_TEST(LocalServer::stop(path));
    checkOneUse();
}

BOOST_AUTO_TEST_CASE(it_has_its_own_session_and_none_of_our_descriptors) {
    const auto file = parent.write("open", "");
    const int descriptor = open(file.c_str(), O_RDONLY);
    const LocalServer server(path);
    close(descriptor);
    BOOST_TEST(getsid(pid()) == pid());
    for (const auto& entry : fs::directory_iterator(fmt::format("/proc/{}/fd", pid()))) {
        std::error_code closed_meanwhile;
        BOOST_TEST(fs::read_symlink(entry, closed_meanwhile) != file);
    }
}

BOOST_AUTO_TEST_CASE(a_deep_folder_with_awkward_characters_works) {
    path = parent.path() / "my shop: it's \"new\" $HOME é" / std::string(120, 'd') / std::string(120, 'e') / ".remold";
    const auto socket = LocalServer::start(path).socket;
    BOOST_TEST((fs::status(socket.parent_path()).permissions() == fs::perms::owner_all));
    BOOST_TEST(Database::open(LocalServer::status(path)->url).eval("1") == Value(1));
    LocalServer::stop(path);
    BOOST_TEST(!fs::exists(socket.parent_path()));
}

BOOST_AUTO_TEST_CASE(a_folder_too_deep_for_the_server_is_refused) {
    const auto deep = path / std::string(200, 'd') / std::string(200, 'e');
    BOOST_TEST(
        errorOf([&] { Database::local(deep); }) ==
        fmt::format(
            "the path of the local server's folder has {} bytes, and the most is 400; use a folder nearer the root",
            deep.native().size()));
}

BOOST_AUTO_TEST_CASE(an_ordinary_user_needs_no_sbin_in_the_path) {
    const ProcessOptions options{.folder = parent.path(),
                                 .environment = {{"PATH", "/usr/bin:/bin"}, {"LD_LIBRARY_PATH", parent.path()}}};
    if (geteuid() != 0) return checkOneUse({LOCAL_USER}, options);
    const auto program = parent.path() / "local_user";
    fs::copy_file(LOCAL_USER, program);
    // A client library that was fetched is in root's home, which the other user cannot read.
    std::istringstream words(run({"ldd", LOCAL_USER}).out);
    for (std::string word; words >> word;) {
        if (word.starts_with('/') && !word.starts_with("/lib") && !word.starts_with("/usr/"))
            fs::copy_file(word, parent.path() / fs::path(word).filename());
    }
    fs::permissions(parent.path(), fs::perms::all);
    checkOneUse({"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", program}, options);
    BOOST_TEST(errorOf([&] { Database::local(path); }) ==
               path.string() +
                   " is not a folder of this user's own, so it cannot hold a private server; run as its owner, or "
                   "choose another folder");
}

BOOST_AUTO_TEST_CASE(commands_that_start_at_once_share_one_server) {
    std::vector<std::unique_ptr<ChildProcess>> users(4);
    for (auto& user : users) user = std::make_unique<ChildProcess>(std::vector<std::string>{LOCAL_USER, path, "1"});
    for (auto& user : users) {
        const auto result = user->wait();
        BOOST_TEST(result.out + result.err == "1\n");
    }
    BOOST_TEST(!running());
}

BOOST_AUTO_TEST_CASE(the_next_command_recovers_from_a_killed_user) {
    {
        const ChildProcess during_setup({LOCAL_USER, path, "1", "wait"});
        waitUntil([&] { return fs::exists(path / "tmp") && !fs::is_empty(path / "tmp"); });
    }
    {
        const ChildProcess during_use({LOCAL_USER, path, "1", "wait"});
        waitUntil([&] { return !(during_use.out() + during_use.err()).empty(); });
        BOOST_TEST(during_use.out() + during_use.err() == "1\n");
    }
    BOOST_TEST(running());
    checkOneUse();
}

BOOST_AUTO_TEST_CASE(a_killed_server_comes_back_with_its_data) {
    const auto db = Database::local(path);
    const auto address = LocalServer(path).address();
    sql::Connection(address).execute("CREATE TABLE kept AS SELECT 42 AS answer");
    killServer();
    BOOST_CHECK_THROW(db.eval("1"), ConnectionLost);
    BOOST_TEST(db.eval("1") == Value(1));
    BOOST_TEST(*sql::Connection(address).rows("SELECT answer FROM kept")[0][0] == "42");
}

BOOST_AUTO_TEST_CASE(a_server_that_does_not_start_says_why) {
    const auto message = errorOf([&] { LocalServer(path, {"--no-such-option"}); });
    BOOST_TEST(message.starts_with(fmt::format("the local server did not start; see {}/server.log\n", path.string())),
               message);
    BOOST_TEST(message.find("unknown option '--no-such-option'") != std::string::npos, message);
}

BOOST_AUTO_TEST_CASE(a_folder_with_other_files_is_left_alone) {
    parent.write("notes.txt", "mine");
    BOOST_TEST(errorOf([&] { Database::local(parent.path()); }) ==
               parent.path().string() + " holds other files; give the local server a new or empty folder");
    BOOST_TEST(errorOf([&] { Database::local(parent.path() / "notes.txt"); }) ==
               fmt::format("cannot use {}/notes.txt for the local server: Not a directory", parent.path().string()));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
