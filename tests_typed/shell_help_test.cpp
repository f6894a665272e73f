// The man page and the bash completion, held against the command's help.

#include <sstream>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_support/child_process.hpp"

namespace remold::testing {
namespace {

using Words = std::vector<std::string>;

struct Command {
    Words path;
    Words options;
};

/// The command at `path`, and all under it.
std::vector<Command> commandsAt(const Words& path) {
    Words line = {REMOLD_COMMAND};
    line.insert(line.end(), path.begin(), path.end());
    line.emplace_back("--help");
    const auto help = run(line).out;

    std::vector<Command> commands = {{path}};
    std::istringstream lines(help);
    for (std::string text; std::getline(lines, text);) {
        if (!text.starts_with("  ") || text[2] == ' ') continue;
        const auto name = text.substr(2, text.find(' ', 2) - 2);
        if (name.starts_with('-')) commands[0].options.push_back(name.substr(name.find("--")));
        if (name[0] < 'a') continue;
        auto below = path;
        below.push_back(name);
        for (auto& command : commandsAt(below)) commands.push_back(std::move(command));
    }
    return commands;
}

/// What Tab offers for the last of the words, between spaces.
std::string offers(const Words& words, const std::filesystem::path& folder = {}) {
    Words line = {"bash", "-c", R"(source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
                                   _remold "$1" "${@: -1}" "${@: -2:1}"; echo -n "" "${COMPREPLY[@]}" "")",
                  REMOLD_SOURCE_DIR "/packaging/completion.bash", REMOLD_COMMAND};
    line.insert(line.end(), words.begin(), words.end());
    return run(line, {.folder = folder}).out;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(shell_help)

BOOST_AUTO_TEST_CASE(the_man_page_has_every_command_with_its_options) {
    const TemporaryFolder folder;
    const auto file = folder.path() / "remold.1";
    BOOST_TEST_REQUIRE(run({REMOLD_SOURCE_DIR "/packaging/write-man-page", REMOLD_COMMAND, file}).exit_code == 0);
    auto page = readFile(file);
    std::erase(page, '\\');

    const auto commands = commandsAt({});
    BOOST_TEST(commands.size() > 12U);
    for (const auto& command : commands) {
        const auto heading =
            command.path.empty() ? ".SH OPTIONS" : fmt::format(".SS \"remold {} ", fmt::join(command.path, " "));
        const auto start = page.find(heading);
        BOOST_TEST_REQUIRE(start != std::string::npos, heading);
        const auto section = page.substr(start, page.find("\n.S", start) - start);
        for (const auto& option : command.options) {
            BOOST_TEST((option == "--help" || section.find("fB" + option) != std::string::npos), heading << option);
        }
    }
}

BOOST_AUTO_TEST_CASE(completion_offers_every_command_and_option) {
    for (const auto& command : commandsAt({})) {
        auto words = command.path;
        if (!words.empty()) {
            words.back().clear();
            BOOST_TEST(offers(words).find(" " + command.path.back() + " ") != std::string::npos, command.path.back());
        }
        words = command.path;
        words.emplace_back("-");
        const auto offered = offers(words);
        for (const auto& option : command.options) BOOST_TEST(offered.find(option + " ") != std::string::npos, option);
        BOOST_TEST(offered.find(" --db ") != std::string::npos);
    }
}

BOOST_AUTO_TEST_CASE(completion_offers_files_only_where_they_go) {
    const TemporaryFolder folder;
    folder.write("my shop.schema", "");
    BOOST_TEST(offers({"--db", "URL", "plan", "m"}, folder.path()) == " my shop.schema ");
    BOOST_TEST(offers({"rollback", "--log", ""}, folder.path()) == " my shop.schema ");
    BOOST_TEST(offers({"migrate", "--jobs", ""}, folder.path()) == " ");
    BOOST_TEST(offers({"server", "sta"}, folder.path()) == " start status ");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
