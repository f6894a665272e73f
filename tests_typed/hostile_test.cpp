#include "hostile.hpp"

#include <cassert>
#include <cerrno>
#include <cstdio>
#include <limits>

#include <sys/stat.h>
#include <boost/test/unit_test.hpp>

// Remold's internal headers do not keep to this warning, which is on for the generated and public ones.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#include "tests_support/test_database.hpp"
#pragma GCC diagnostic pop

namespace remold::testing {
namespace {

using namespace std::string_literals;

struct Hostile {
    Hostile() { migrate(db, hostile::embeddedSchema()); }

    /// The schema's defaults and the struct's must be the same, and the struct must come back as it went in.
    template <class T>
    void checkRoundTrip(const std::string& table) {
        db.query(table).insert({});
        db.query<T>().insert({});
        const auto rows = db.query<T>().orderBy("id").get();
        BOOST_TEST((rows == std::vector{T{.id = 1}, T{.id = 2}}), table);
    }

    TestDatabase server;
    Database db = server.open();
};

}  // namespace

BOOST_AUTO_TEST_SUITE(hostile_schema)

BOOST_AUTO_TEST_CASE(each_property_has_a_member_of_its_own) {
    const hostile::Class row;
    const std::vector values = {row.class_2,   row.class_,   row.errno_,  row.null,      row.linux_, row.eof,
                                row._reserved, row.Upper,    row._2fa,    row.a_b_3,     row.a_b_4,  row.a_b,
                                row.a_b_2,     row.größe,    row.u20ac,   row.std,       row.remold, row.assert,
                                row.and_,      row.property, row.ends_in, row.back_tick, row.row,    row.st_mtime_};
    for (std::size_t i = 0; i < values.size(); ++i) BOOST_TEST(values[i] == static_cast<int>(i) + 1);
    BOOST_TEST(hostile::Album{.Album_ = 4}.Album_ == 4);
}

BOOST_AUTO_TEST_CASE(defaults_keep_every_byte_and_digit) {
    const hostile::Text text;
    BOOST_TEST(text.quotes == "\"it's\" \\ )\" */ /* //");
    BOOST_TEST(text.trigraphs == "?\?/ ?\?= ?\?\?) ?\?");
    BOOST_TEST(text.nul == "a\0001\0"s);
    BOOST_TEST(text.maybe_nul.value() == "\0"s);
    BOOST_TEST(text.breaks == "one\ntwo\r\n\tthree\\");
    BOOST_TEST(text.foreign == "größe 😀 {0} %s");
    BOOST_TEST(text.lengthy.size() == 75'000U);

    const hostile::Number number;
    BOOST_TEST(number.lowest == std::numeric_limits<std::int64_t>::min());
    BOOST_TEST(number.highest == std::numeric_limits<std::uint64_t>::max());
    BOOST_TEST(number.exact.text() == "-12345678901234567890123456789.00001");
    BOOST_TEST(number.moment.text() == "2024-02-29 13:05:00.000008");
}

BOOST_FIXTURE_TEST_CASE(every_struct_goes_through_the_server_unchanged, Hostile) {
    checkRoundTrip<hostile::Class>("class");
    checkRoundTrip<hostile::Text>("texts");
    checkRoundTrip<hostile::Number>("numbers");
    checkRoundTrip<hostile::File>("FILE");
    checkRoundTrip<hostile::Table2024Sale>("2024 sales");
    checkRoundTrip<hostile::Table>("\"?\?/");
    checkRoundTrip<hostile::Item>("item");
    checkRoundTrip<hostile::Items>("items");
    checkRoundTrip<hostile::商品>("商品");
}

BOOST_AUTO_TEST_CASE(the_embedded_schema_is_the_file) {
    BOOST_TEST((hostile::embeddedSchema().text() == Schema::load(HOSTILE_SCHEMA).text()));
    BOOST_TEST(hostile::embeddedSchema().name() == "hostile.schema");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
