#include <boost/test/unit_test.hpp>

#include <remold/schema/schema.hpp>

#include "tests_support/temporary_folder.hpp"

BOOST_AUTO_TEST_CASE(every_schema_in_the_docs_loads) {
    const std::filesystem::path root = REMOLD_SOURCE_DIR;
    constexpr std::string_view fence = "```schema\n";
    int examples = 0;
    for (const auto& folder : {root, root / "docs"}) {
        for (const auto& page : std::filesystem::directory_iterator(folder)) {
            if (page.path().extension() != ".md") continue;
            const auto text = remold::testing::readFile(page.path());
            for (auto start = text.find(fence); start != std::string::npos; start = text.find(fence, start)) {
                start += fence.size();
                const auto example = text.substr(start, text.find("```", start) - start);
                BOOST_TEST(!remold::Schema::parse(example, page.path().string()).tableNames().empty());
                ++examples;
            }
        }
    }
    BOOST_TEST(examples > 0);
}
