#include <boost/test/unit_test.hpp>

#include <limits>

#include <fmt/format.h>

#include <remold/schema/schema.hpp>

#include "schema/src/scope.hpp"

namespace {

using namespace remold;

Value fit(std::string_view type, Value value) {
    const auto parsed = Schema::parse(fmt::format("table t {{ a: {} }}", type));
    return schema::fitValue(parsed.model().at("t").at("a"), std::move(value));
}

std::string errorOf(std::string_view type, Value value) {
    try {
        return "accepted as " + fit(type, std::move(value)).text();
    } catch (const ValueError& error) {
        return error.what();
    }
}

/// The end of the message, after the property and the value.
std::string whyNot(std::string_view type, Value value) {
    const auto message = errorOf(type, std::move(value));
    return message.substr(message.rfind(": ") + 2);
}

std::string nested(std::size_t depth) {
    return std::string(depth, '[') + std::string(depth, ']');
}

}  // namespace

BOOST_AUTO_TEST_SUITE(schema_fit)

BOOST_AUTO_TEST_CASE(the_message_names_the_property_its_type_and_the_value) {
    BOOST_TEST(errorOf("int? @tiny @unsigned", 256) ==
               "property 'a' (int? @tiny @unsigned) cannot hold 256: the range is 0 to 255");
    BOOST_TEST(errorOf("int", "1\n") == "property 'a' (int) cannot hold '1\\n': it is a string");
    BOOST_TEST(errorOf("date", nullptr) == "property 'a' (date) cannot hold NULL: it is required");
    BOOST_TEST(fit("date?", nullptr).isNull());
}

BOOST_AUTO_TEST_CASE(integers) {
    constexpr auto lowest = std::numeric_limits<std::int64_t>::min();
    constexpr auto highest = std::numeric_limits<std::uint64_t>::max();
    BOOST_TEST(fit("int @long", lowest) == Value(lowest));
    BOOST_TEST(fit("int @long @unsigned", highest) == Value(highest));
    BOOST_TEST(fit("int", Decimal("-12.00")) == Value(-12));
    BOOST_TEST(fit("int", 1e3) == Value(1000));
    BOOST_TEST(whyNot("int @long", highest) == "the range is -9223372036854775808 to 9223372036854775807");
    BOOST_TEST(whyNot("int @unsigned", -1) == "the range is 0 to 4294967295");
    BOOST_TEST(whyNot("int @tiny", 1e300) == "the range is -128 to 127");
    BOOST_TEST(whyNot("int", 0.5) == "it would be rounded");
    BOOST_TEST(whyNot("int", true) == "it is a bool");
    BOOST_TEST(whyNot("int", std::vector{1}) == "it is a list");
}

BOOST_AUTO_TEST_CASE(decimals_and_floats) {
    BOOST_TEST(fit("decimal(5, 2)", 9).text() == "9.00");
    BOOST_TEST(fit("decimal(5, 2)", -999.99).text() == "-999.99");
    BOOST_TEST(fit("decimal(2, 2)", Decimal("0.5000")).text() == "0.50");
    BOOST_TEST(fit("decimal(30, 8)", 1.5e-7).text() == "0.00000015");
    BOOST_TEST(fit("decimal(30, 0)", 1.25e23).text() == "125000000000000000000000");
    BOOST_TEST(whyNot("decimal(5, 2)", 1000) == "the range is -999.99 to 999.99");
    BOOST_TEST(whyNot("decimal(5, 2)", 0.1 + 0.2) == "it would be rounded");
    BOOST_TEST(fit("float", Decimal("0.1")) == Value(0.1));
    BOOST_TEST(fit("float", std::int64_t{1} << 60) == Value(0x1p60));
    BOOST_TEST(whyNot("float", 9007199254740993) == "it would be rounded");
    for (const auto* type : {"int", "decimal", "float", "json"}) {
        BOOST_TEST(whyNot(type, std::numeric_limits<double>::quiet_NaN()) == "the server has no NaN or infinity");
    }
}

BOOST_AUTO_TEST_CASE(bools_and_text) {
    BOOST_TEST(fit("bool", 1) == Value(true));
    BOOST_TEST(whyNot("bool", 2) == "it is an int");
    BOOST_TEST(fit("string @length(2)", "😀é") == Value("😀é"));
    BOOST_TEST(whyNot("string @length(2)", "ab ") == "it has 3 characters");
    BOOST_TEST(whyNot("string @tiny", std::string(254, 'a') + "é") == "it has 256 bytes, and the most is 255");
    BOOST_TEST(whyNot("string", "caf\xE9") == "it is not UTF-8");
    BOOST_TEST(whyNot("string", 5) == "it is an int");
}

BOOST_AUTO_TEST_CASE(dates) {
    const Date leap_day{2024, 2, 29};
    BOOST_TEST(fit("date", " 2024/02/29 ") == Value(leap_day));
    BOOST_TEST(fit("datetime", leap_day) == Value(Datetime{leap_day}));
    BOOST_TEST(fit("datetime", "2024-03-01T01:30+02:00").text() == "2024-02-29 23:30:00");
    BOOST_TEST(fit("datetime(2)", "2024-02-29 23:59:59.9999999Z").text() == "2024-02-29 23:59:59.99");
    BOOST_TEST(whyNot("date", Datetime{leap_day, 13}) == "its time would be cut");
    BOOST_TEST(whyNot("date", Date{2023, 2, 29}) == "there is no such date or time");
    BOOST_TEST(whyNot("datetime", Datetime{leap_day, 24}) == "there is no such date or time");
    for (const auto* text : {"", "03/04/2020", "2023-02-29", "0000-00-00", "2024-02-29x", "9999-12-31 23:00-02:00"}) {
        BOOST_TEST(whyNot("datetime", text) ==
                   "write a real date year first, like '2024-02-29' or '2024-02-29 13:05:00'");
    }
}

BOOST_AUTO_TEST_CASE(json) {
    BOOST_TEST(fit("json", "a\"b") == Value(Json{R"("a\"b")"}));
    BOOST_TEST(fit("json", Decimal("1.50")) == Value(Json{"1.50"}));
    BOOST_TEST(fit("json", true) == Value(Json{"true"}));
    BOOST_TEST(fit("json", Date{2024, 2, 29}) == Value(Json{R"("2024-02-29")"}));
    BOOST_TEST(fit("json", Json{nested(30)}) == Value(Json{nested(30)}));
    BOOST_TEST(whyNot("json", Json{nested(31)}) == "it is nested more than 30 levels deep");
    BOOST_TEST(whyNot("json", Json{nested(100'000)}) == "it is nested more than 30 levels deep");
    for (const auto& text : std::vector<std::string>{"", "{a: 1}", "1 2", "\xEF\xBB\xBF{}", {'1', '\0'}}) {
        BOOST_TEST(whyNot("json", Json{text}) == "it is not valid JSON");
    }
}

BOOST_AUTO_TEST_SUITE_END()
