#include "tests_migrations/adoption_fixture.hpp"

#include <boost/test/unit_test.hpp>

namespace remold::testing {

void AdoptionFixture::adopt() {
    const auto pulled = remold({"pull"});
    BOOST_TEST_REQUIRE(pulled.exit_code == 0, pulled.err);
    BOOST_TEST(pulled.out.find("left out") == std::string::npos, pulled.out);
    schema = pulled.out;
    original = rows() + structure();
    migrate(schema);
    BOOST_TEST(statements().empty());
}

std::string AdoptionFixture::with(const std::string& table, const std::vector<std::string>& lines) const {
    auto text = schema;
    for (const auto& line : lines) {
        const auto start =
            text.find("    " + line.substr(0, line.find(':') + 1), text.find("table " + table + " ")) + 4;
        text.replace(start, text.find('\n', start) - start, line);
    }
    return text;
}

Report AdoptionFixture::change(const std::string& changed, const std::string& query, const std::string& expected) {
    const auto preview = plan(changed);
    auto report = migrate(changed);
    BOOST_TEST(logged(LogEntry::Kind::Notice) == "");
    BOOST_TEST(lossesOf(preview) == lossesOf(report));
    BOOST_TEST(text(query) == expected);
    BOOST_TEST(remold({"status"}).exit_code == 0);
    rollback();
    BOOST_TEST((rows() + structure() == original), "after undoing " << report.text());
    BOOST_TEST(leftovers() == "");
    return report;
}

}  // namespace remold::testing
