#include <boost/test/unit_test.hpp>

#include <regex>
#include <sstream>

#include "tests_queries/fixtures/command_fixture.hpp"

using namespace remold::testing;

BOOST_FIXTURE_TEST_SUITE(piped_repl, CommandFixture)

/// The page's examples are one session on the shop. A line with a prompt is typed, and the others are the answers.
BOOST_AUTO_TEST_CASE(the_session_in_the_docs_is_real) {
    std::istringstream page(readFile(REMOLD_SOURCE_DIR "/docs/repl.md"));
    std::string typed;
    std::string answers;
    bool in_example = false;
    for (std::string line; std::getline(page, line);) {
        if (line.starts_with("```")) {
            in_example = line == "```repl";
        } else if (in_example && (line.starts_with("remold> ") || line.starts_with("products> "))) {
            typed += line.substr(line.find(' ') + 1) + "\n";
        } else if (in_example && line.starts_with("    ... ")) {
            typed += line.substr(8) + "\n";
        } else if (in_example) {
            answers += line + "\n";
        }
    }
    const auto result = remold({"repl"}, typed);
    BOOST_TEST(!answers.empty());
    // The page shows MariaDB's SQL. For MySQL a parameter states its type.
    BOOST_TEST(std::regex_replace(result.out, std::regex(R"(CAST\(\? AS \w+(\([^)]*\))?\))"), "?") == answers);
    BOOST_TEST(errorsOf(result) == "");
    BOOST_TEST(result.exit_code == 0);
}

BOOST_AUTO_TEST_CASE(words_out_of_habit_do_what_people_expect) {
    BOOST_TEST(remold({"repl"}, "HELP;\nhelp round\n").out == remold({"repl"}, "\\help\n\\help round\n").out);
    for (const std::string word : {"exit", "Quit;", "exit()"}) {
        const auto result = remold({"repl"}, word + "\n1 + 1\n");
        BOOST_TEST(result.out + errorsOf(result) == "");
        BOOST_TEST(result.exit_code == 0);
    }
    const auto errors = errorsOf(remold({"repl"}, "SELECT * FROM products;\nshow tables\nDELETE FROM products\n"));
    for (const auto* pointer : {"the REPL takes formulas; for SELECT", "\\tables lists", "nothing here changes"})
        BOOST_TEST(errors.find(pointer) != std::string::npos, errors);
}

BOOST_AUTO_TEST_CASE(it_goes_on_after_an_error_and_exits_with_1) {
    const auto result = remold({"repl"}, R"(\use prodcts
\where id = 1
\trcae 1
\trace
\tables now
\params 1) 2
\help LENGHT
\use products
\trace SUM(price)
\where id = 9
\trace id
1 + prise
COUNT()
\quit
2
)");
    BOOST_TEST(result.exit_code == 1);
    BOOST_TEST(result.out == "0 : int\n");
    BOOST_TEST(errorsOf(result) == R"(error: the schema has no table 'prodcts'; did you mean 'products'?
error: no table is in use; choose one with \use TABLE
error: unknown command '\trcae'; did you mean '\trace'?
error: write it like \trace FORMULA
error: write it like \tables
error: this ')' closes nothing
    (1) 2)
      ^
error: there is no function or command 'LENGHT'; did you mean 'LENGTH'?
error: \trace shows one row, so trace what is inside the aggregate
error: no row meets the \where condition
error: table 'products' has no property 'prise'; did you mean 'price'?
    1 + prise
        ^
)");
}

BOOST_AUTO_TEST_CASE(a_formula_goes_on_until_it_is_whole) {
    BOOST_TEST(remold({"repl"}, "# (a note\n1 + # it's\n2;\n\n'a\n\nb'\nIF(TRUE,\n')'\n, '')\nTRUE ? 1\n: 2").out ==
               "3 : int\n'a\\n\\nb' : string\n')' : string\n1 : int\n");
    const auto given_up = remold({"repl"}, "(1 +\n\n2\n3 *");
    BOOST_TEST(given_up.out == "2 : int\n");
    BOOST_TEST(std::ranges::count(given_up.err, '^') == 2);
}

BOOST_AUTO_TEST_CASE(input_reads_alike_however_it_was_saved) {
    const std::string text = "1 +\r\n2\r\n";
    std::string utf16 = "\xFF\xFE";
    for (const char c : text) utf16 += {c, '\0'};
    for (const auto& input : {text, "\xEF\xBB\xBF" + text, utf16, std::string("1 +\r2\r")})
        BOOST_TEST(remold({"repl"}, input).out == "3 : int\n");
}

BOOST_AUTO_TEST_CASE(explain_shows_the_servers_plan) {
    const auto result = remold({"repl"}, "\\use products\n\\params 2\n\\where id = ?\n\\explain color + 'it''s ?'\n");
    BOOST_TEST(errorsOf(result) == "");
    for (const auto* word : {"possible_keys", "products", "const", "PRIMARY"}) {
        BOOST_TEST(result.out.find(word) != std::string::npos, word);
    }
}

BOOST_AUTO_TEST_CASE(the_server_would_refuse_a_write) {
    db.connection().execute(
        "CREATE FUNCTION purge_all() RETURNS INT DETERMINISTIC BEGIN DELETE FROM products; RETURN 1; END");
    db.connection().execute("RENAME TABLE categories TO stored_categories");
    db.connection().execute("CREATE VIEW categories AS SELECT id, purge_all() AS parent_id FROM stored_categories");
    BOOST_TEST(remold({"repl"}, "\\use categories\nparent\n").err.find("READ ONLY") != std::string::npos);
    BOOST_TEST(db.text("SELECT COUNT(*) FROM products") == "3");
}

BOOST_AUTO_TEST_CASE(only_the_first_rows_are_shown) {
    for (int i = 0; i < 3; ++i) db.connection().execute("INSERT INTO products (price) SELECT price FROM products");
    const auto out = remold({"repl"}, "\\use products\nid\n").out;
    BOOST_TEST(std::ranges::count(out, '\n') == 13);
    BOOST_TEST(out.ends_with("\n(the first 10 rows)\n"));
}

BOOST_AUTO_TEST_SUITE_END()
