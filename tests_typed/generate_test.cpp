#include <set>
#include <sstream>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "schema/src/cpp_names.hpp"
#include "tests_support/child_process.hpp"

namespace remold::testing {
namespace {

namespace fs = std::filesystem;

std::string structsOf(const std::vector<std::string>& tables) {
    return fmt::to_string(fmt::join(schema::structNames(tables), " "));
}

struct Project {
    ProcessResult generate(std::vector<std::string> words) const {
        words.insert(words.begin(), {REMOLD_COMMAND, "generate"});
        return run(words, {.folder = folder.path()});
    }

    std::string refusal(const std::vector<std::string>& words) const {
        const auto result = generate(words);
        BOOST_TEST(result.exit_code == 1);
        BOOST_TEST(result.out == "");
        return result.err;
    }

    TemporaryFolder folder;
    fs::path file = folder.write("shop.schema", "table products { sku: string }");
    fs::path header = folder.path() / "shop.hpp";
};

}  // namespace

BOOST_AUTO_TEST_SUITE(cpp_names)

BOOST_AUTO_TEST_CASE(a_struct_is_named_for_one_row) {
    BOOST_TEST(structsOf({"products", "categories", "Album", "order_lines", "InvoiceLines", "USER_ROLES", "t"}) ==
               "Product Category Album OrderLine InvoiceLine UserRole T");
    BOOST_TEST(structsOf({"addresses", "boxes", "batches", "statuses", "salesPeople", "children", "movies"}) ==
               "Address Box Batch Status SalesPerson Child Movie");
    BOOST_TEST(structsOf({"status", "address", "news", "analysis", "os", "specimen"}) ==
               "Status Address News Analysis Os Specimen");
}

BOOST_AUTO_TEST_CASE(collisions_do_not_depend_on_the_order_of_the_file) {
    BOOST_TEST(structsOf({"products", "product", "a_b", "a b", "a-b"}) == "Products Product Ab_3 Ab Ab_2");
    BOOST_TEST(structsOf({"a-b", "a b", "a_b", "product", "products"}) == "Ab_2 Ab Ab_3 Product Products");
}

BOOST_AUTO_TEST_CASE(no_name_is_a_macro_of_this_system) {
    std::string source;
    for (const auto* name : {"cerrno", "cinttypes", "cmath", "csignal", "cstdio", "dirent.h", "fcntl.h", "netdb.h",
                             "pthread.h", "sys/stat.h", "sys/syscall.h", "termios.h", "unistd.h"}) {
        source += fmt::format("#include <{}>\n", name);
    }
    std::istringstream lines(run({REMOLD_COMPILER, "-std=gnu++20", "-xc++", "-dM", "-E", "-"}, {.input = source}).out);
    std::set<std::string> macros;
    for (std::string directive, name, rest; lines >> directive >> name && std::getline(lines, rest);) {
        if (name.find('(') == std::string::npos) macros.insert(name);
    }
    BOOST_TEST_REQUIRE(macros.contains("errno"));
    for (const auto& macro : macros) {
        BOOST_TEST(!macros.contains(schema::memberNames({macro}, "Row").front()), macro);
        BOOST_TEST(!macros.contains(schema::structNames({macro}).front()), macro);
    }
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(generate_command, Project)

BOOST_AUTO_TEST_CASE(prints_the_same_header_anywhere_and_opens_no_database) {
    const auto result = generate({"shop.schema"});
    BOOST_TEST(result.exit_code == 0);
    BOOST_TEST(result.err == "");
    BOOST_TEST(result.out.find("struct Product {") != std::string::npos);
    BOOST_TEST(generate({file}).out == result.out);
    BOOST_TEST(!fs::exists(folder.path() / ".remold"));
}

BOOST_AUTO_TEST_CASE(writes_the_output_only_if_it_changes) {
    const auto write = [&] { return generate({"shop.schema", "--output", "shop.hpp", "--json"}).out; };
    BOOST_TEST(write() == "{\"output\": \"shop.hpp\", \"changed\": true}\n");
    BOOST_TEST(readFile(header) == generate({"shop.schema"}).out);

    const auto long_ago = fs::last_write_time(header) - std::chrono::hours(1);
    fs::last_write_time(header, long_ago);
    folder.write("shop.schema", "table products { sku: string }  # Only a comment is new.");
    BOOST_TEST(write() == "{\"output\": \"shop.hpp\", \"changed\": false}\n");
    BOOST_TEST((fs::last_write_time(header) == long_ago));

    folder.write("shop.schema", "table products { ean: string }");
    write();
    BOOST_TEST(readFile(header).find("std::string ean{};") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(bad_input_is_explained_and_writes_nothing) {
    for (const auto* name : {"", "a b", "class", "acme::", "::acme", "acme::std", "linux", "1a", "a{}"}) {
        BOOST_TEST(refusal({"shop.schema", "--namespace", name, "--output", "shop.hpp"})
                       .starts_with(fmt::format("error: '{}' cannot be the namespace; give a name such as", name)),
                   name);
    }
    BOOST_TEST(refusal({"shop.schema", "--output", "no/shop.hpp"}) ==
               "error: cannot write the header 'no/shop.hpp': No such file or directory\n");
    BOOST_TEST(refusal({"shop.schema", "--output", "./shop.schema"}) ==
               "error: --output names the schema file itself; give the header's path\n");
    folder.write("shop.schema", "table products { sku: strnig }");
    BOOST_TEST(refusal({"shop.schema", "--output", "shop.hpp"}).find("shop.schema:1:23") != std::string::npos);
    BOOST_TEST(!fs::exists(header));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
