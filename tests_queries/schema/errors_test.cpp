#include <boost/test/unit_test.hpp>

#include <algorithm>

#include <fmt/format.h>

#include <remold/schema/schema.hpp>

#include "formula/src/values/text.hpp"

namespace {

using namespace remold;

std::string schemaFault(std::string_view text) {
    try {
        Schema::parse(text, "shop.schema");
    } catch (const SchemaError& error) {
        return error.what();
    }
    return "no error";
}

/// Checks the whole message. A '»' in the text marks where the caret belongs.
void refuses(std::string text, std::string_view reason) {
    const auto at = text.find("»");
    text.erase(at, std::string_view("»").size());
    const auto before = text.substr(0, at);
    const auto start = before.rfind('\n') + 1;
    const auto column = formula::countCharacters(before.substr(start)) + 1;
    const auto line = text.substr(start, text.find('\n', start) - start);
    BOOST_TEST(schemaFault(text) == fmt::format("shop.schema:{}:{}: {}\n    {}\n    {:>{}}",
                                                std::ranges::count(before, '\n') + 1, column, reason, line, '^',
                                                column));
}

void refusesBody(std::string_view body, std::string_view reason) {
    refuses(fmt::format("table t {{\n    {}\n}}\n", body), reason);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(schema_errors)

BOOST_AUTO_TEST_CASE(an_error_shows_the_file_the_line_and_a_caret) {
    const auto* text = "table products {\n    price: decimel\n}\n";
    BOOST_TEST(schemaFault(text) ==
               "shop.schema:2:12: unknown type 'decimel'; did you mean 'decimal'?\n"
               "        price: decimel\n"
               "               ^");
    BOOST_CHECK_EXCEPTION(Schema::parse(text), SchemaError, [](const SchemaError& error) {
        return error.line() == 2 && error.column() == 12 && error.reason().starts_with("unknown type");
    });
}

BOOST_AUTO_TEST_CASE(a_file_without_tables_is_no_order_to_drop_them) {
    const auto* reason = "the schema has no tables; declare one like 'table products { price: decimal }'";
    refuses("»", reason);
    refuses("»# table t {}\n", reason);
}

BOOST_AUTO_TEST_CASE(syntax) {
    refuses("»tabel t {}", "expected a table, as in 'table products { ... }', found 'tabel'");
    refuses("table »{}", "expected the table's name, found '{'");
    refuses("table »\"t\" {}", "expected the table's name, found a quote; an unusual name goes in backticks");
    refuses("table »“t” {}", "expected the table's name, found a typographic quote; an unusual name goes in backticks");
    refuses("table t »(a: int)", "expected '{' after the table's name, found '('");
    refuses("table t { a: int»", "expected a property, an attribute or '}', found the end of the file");
    refuses("table s {\ntable »t {}", "expected ':' and a type after the property's name, found 't'");
    refusesBody("a »int", "expected ':' and a type after the property's name, found 'int'");
    refusesBody("a: »5", "expected a type, such as int or string, found '5'");
    refusesBody("`a: int»", "expected a backtick to close the name, found the end of the line");
    refusesBody("a: int @» explicit", "expected an attribute's name right after '@', found ' '");
    refusesBody("a: int @default(»)", "expected an argument, found ')'");
    const std::string member = "expected a property, an attribute or '}', found ";
    refusesBody("a: int »// note", member + "'//'; a comment starts with #");
    refusesBody("a: int »= 5", member + "'='; a default is written @default(...)");
    refusesBody("a: int @explicit»?", member + "'?'; it goes right after the type, as in 'int? @explicit'");
    refusesBody("a: int »€", member + "'€' (U+20AC)");
    refusesBody("a: int\n    »@explicit\n    b: int",
                "this attribute could belong to 'a' or to 'b'; put it after the property's type, on the same line or "
                "indented further");
}

BOOST_AUTO_TEST_CASE(types) {
    refusesBody("a: »VARCHAR(20)", "unknown type 'VARCHAR'; write string @length(20)");
    refusesBody("a: »money",
                "unknown type 'money'; the types are int, string, decimal, float, bool, date, datetime, json, ref, "
                "enum, char, binary, bytes, timestamp, time, uuid, sql");
    refusesBody("a: »string(20)", "a string's length is an attribute; write it like string @length(32)");
    refusesBody("a: int(»11)", "too many arguments; write it like int");
    refusesBody("a: decimal(»66, 2)", "the precision must be a whole number from 1 to 65");
    refusesBody("a: decimal(4, »5)", "the scale must be a whole number from 0 to 4");
    refusesBody("a: datetime(»7)", "the number of digits after the second must be a whole number from 0 to 6");
    refusesBody("a: »ref", "an argument is missing; write it like ref(categories)");
    refusesBody("a: ref(»'t')", "expected a name, bare or in backticks; write it like ref(categories)");
}

BOOST_AUTO_TEST_CASE(attributes) {
    refusesBody("a: int »@explict", "unknown attribute '@explict'; did you mean '@explicit'?");
    refusesBody("a: int @explicit »@EXPLICIT", "@explicit is given twice");
    refusesBody("a: int @tiny »@long", "@long contradicts @tiny; keep one of them");
    refusesBody("a: string @length(5) »@tiny", "@tiny contradicts @length; keep one of them");
    refusesBody("a: int @explicit »@virtual(1)", "@virtual contradicts @explicit; keep one of them");
    refusesBody("a: int @computed(1) »@overridable(2)", "@overridable contradicts @computed; keep one of them");
    refusesBody("a: int »@length(5)", "this attribute applies to a string or bytes, and 'a' is of type int");
    refusesBody("a: float »@unsigned", "this attribute applies to an int, and 'a' is of type float");
    refusesBody("a: ref(t) »@long", "this attribute applies to an int, a string or bytes, and 'a' is of type ref");
    refusesBody("a: string @length(»16384)", "the length must be a whole number from 1 to 16383");
    refusesBody("a: string @length(»0)", "the length must be a whole number from 1 to 16383");
    refusesBody("»@explicit a: int", "@explicit goes after a property's type");
    refusesBody("a: int »@plain", "@plain goes between the table's name and its '{'");
    refusesBody("»@rename(s)", "@rename goes between the table's name and its '{', or after a property's type");
    refuses("table t »@key(id) {}", "@key goes between the table's braces, like @key(a, b)");
    refusesBody("@indexer(s) @indexer(»s)", "the table has this indexer already");
}

BOOST_AUTO_TEST_CASE(names) {
    refuses("table t {}\ntable »t {}", "there is already a table 't'");
    refuses("table Été {}\ntable »été {}", "there is already a table 'Été', and names must differ by more than case");
    refusesBody("a: int »a: string", "there is already a property 'a'");
    refusesBody("title: int »title: string", "there is already a property 'title'");
    refusesBody("»ID: int", "there is already a property 'id', and names must differ by more than case");
    refusesBody("a: ref(t) »a_id: int @explicit", "there is already a column 'a_id'");
    refusesBody("»_DATA: json", "'_DATA' cannot name a property: it is one of Remold's own columns");
    refuses("table »_remold_x {}",
            "'_remold_x' cannot name a table: names that start with '_remold_' are reserved for Remold's own use");
    refusesBody("»new_: ref(t)",
                "'new__id' cannot name a column: names that start with 'new__' are reserved for the columns that a "
                "migration fills");
    refusesBody("»``: int", "'' cannot name a property: it is empty");
    refusesBody("»`a `: int", "'a ' cannot name a property: the server allows no space at the end");
    refusesBody("»`😀`: int",
                "'😀' cannot name a property: the server allows no character beyond U+FFFF, such as an emoji");
    refusesBody("»`a\"b`: int",
                "'a\"b' cannot name a key of _data: it has a double quote or a backslash; rename it or add @explicit");
    refusesBody("»`-1`: int",
                "'-1' cannot name a key of _data: MariaDB cannot set a JSON key that starts with '-'; rename it or add "
                "@explicit");
    const std::string name(62, 'n');
    refusesBody("»" + name + ": ref(t)",
                "'" + name + "_i...' cannot name a column: it has 65 characters, and the server allows 64");
}

BOOST_AUTO_TEST_CASE(keys_and_indexes) {
    refusesBody("»a: int @index",
                "'a' is implicit, and a key or an index needs a column; add @explicit, or give the table @plain if "
                "each of its properties is a column");
    refusesBody("»id: int @long",
                "'id' is implicit, and a key or an index needs a column; add @explicit, or give the table @plain if "
                "each of its properties is a column");
    refusesBody("»a: int @virtual(1) @unique",
                "'a' is virtual, and a key or an index needs a column; use @computed @explicit");
    refusesBody("»a: json @explicit @index", "'a' is json, which cannot be part of a key or an index");
    refusesBody("»a: string @explicit @unique", "'a' needs a @length(n) to be unique or part of the key");
    refusesBody("@index(id, »titel)", "table 't' has no property 'titel'; did you mean 'title'?");
    refusesBody("@index(id, »id)", "'id' is listed twice");
    refusesBody("a: int @explicit @index @index(»a)", "the table has this index already");
    refusesBody("»id: int? @explicit", "'id' is part of the key, so it cannot be nullable");
    refusesBody("»id: int @explicit @computed(1)", "'id' is part of the key, so it cannot be computed");
    refusesBody("@key(id) »@key(id)", "@key is given twice");
    refuses("table t @plain { a: int »b: int @auto_increment @key(a, b) }",
            "'b' is @auto_increment, so it must come first in the @key or in an index; put it there, or declare 'b' "
            "without "
            "@auto_increment");
    refuses("table »t @plain {}", "a @plain table needs at least one stored property");
}

BOOST_AUTO_TEST_CASE(references) {
    refuses("table users {}\ntable t { a: ref(»user) }", "the schema has no table 'user'; did you mean 'users'?");
    refuses("table t @plain { a: ref(»t) }",
            "a ref needs a table whose key is one property, and 't' has no @key, or one with a @prefix");
    refuses("table s @plain { »a: ref(t) @key(a) }\ntable t @plain { b: ref(s) @key(b) }",
            "'a' has no type: it is a key that refers, in the end, to itself");
    refusesBody("a: ref(t) @on_delete(»set_null)", "set_null needs a nullable reference; write ref(t)?");
    refusesBody("a: ref(t) @on_delete(»ignore)", "expected restrict, cascade or set_null");
    refusesBody("a: ref(t) »@implicit", "a ref always has a column, for its foreign key; remove this attribute");
    refusesBody("a: ref(t) b: int @virtual(»a_id)", "'a_id' is a column; its property is 'a'");
    refusesBody("a: int @virtual(»title.size)", "'title' is of type string, and only a ref can be followed with '.'");
}

BOOST_AUTO_TEST_CASE(defaults_and_choices) {
    refusesBody("a: int @default(»id + 1)",
                "a default cannot read properties; use @overridable for that, or quotes if this is text");
    refusesBody("a: int @default(»NULL)", "property 'a' (int) cannot hold NULL: it is required");
    refusesBody("a: int @tiny @default(»-129)", "property 'a' (int @tiny) cannot hold -129: the range is -128 to 127");
    refusesBody("a: int @default(»'5')", "property 'a' (int) cannot hold '5': it is a string");
    refusesBody("a: int @default(»NOW())", "'a' is of type int, but this formula gives datetime");
    refusesBody("a: int @default(»?)", "a formula in a schema cannot have a parameter; write the value itself");
    refusesBody("a: int @select(1, 2) @default(»3)", "the default is not among the values of @select");
    refusesBody("a: int @select(1, »1.0)", "this value is listed twice");
    refusesBody("a: int? @select(1, »NULL)", "NULL need not be listed: a nullable property allows it");
    refusesBody("a: string @select(»draft, live)", "@select takes literal values, such as 'draft' or 3");
    refusesBody("a: string @length(2) @select(»'abc')",
                "property 'a' (string @length(2)) cannot hold 'abc': it has 3 characters");
}

BOOST_AUTO_TEST_CASE(formulas) {
    refusesBody("price: int a: int @computed(2 * »prise)", "table 't' has no property 'prise'; did you mean 'price'?");
    refusesBody("a: int @computed(»title)",
                "'a' is of type int, but this formula gives string; use CONVERT(..., 'int')");
    refusesBody("a: datetime @computed(»NOW())",
                "this formula gives another value each time, so a stored result would be stale; use @virtual, or "
                "@default for a value that is set once");
    refusesBody("a: datetime @check(»a < NOW())", "@check cannot depend on what changes by itself, such as the time");
    refusesBody("p: ref(t) @check(»p.title = 'x')", "@check can read only its own row, and this reads table 't'");
    refusesBody("»a: int @computed(b) b: int @virtual(c) c: int @overridable(DATA('a'))",
                "'a' is computed from itself: a -> b -> c -> a");
    refusesBody("a: int @virtual(b) b: int @virtual(»a)", "'a' is virtual and depends on itself: a -> b -> a");
    refusesBody("p: ref(t)? a: int @virtual(»p.a + 1)", "'a' is virtual and depends on itself: a -> a");
}

BOOST_AUTO_TEST_CASE(the_formula_layer_reports_at_the_place_in_the_file) {
    const auto place_of = [](std::string_view attribute) {
        const auto message = schemaFault(fmt::format("table t {{\n    a: int {}\n}}", attribute));
        return message.substr(0, message.find(' '));
    };
    BOOST_TEST(place_of("@convert(1 + * 2)") == "shop.schema:2:25:");
    BOOST_TEST(place_of("@check(a)") == "shop.schema:2:19:");
    BOOST_TEST(place_of("@computed(COUNT())") == "shop.schema:2:22:");
}

BOOST_AUTO_TEST_CASE(virtual_properties_cannot_multiply_without_bound) {
    std::string doubling = "table t { v0: int\n";
    std::string chain = doubling;
    for (int i = 1; i <= 60; ++i) doubling += fmt::format("v{0}: int @virtual(v{1} + v{1})\n", i, i - 1);
    for (int i = 1900; i >= 1; --i) chain += fmt::format("v{}: int @virtual(v{})\n", i, i - 1);
    for (const auto& text : {doubling, chain}) {
        BOOST_TEST(schemaFault(text + "}").find("is too large once the virtual properties in it are written out") !=
                   std::string::npos);
    }
}

BOOST_AUTO_TEST_CASE(a_file_that_cannot_be_read) {
    const auto says = [](const char* path, std::string_view reason) {
        BOOST_CHECK_EXCEPTION(Schema::load(path), Error, [&](const Error& error) {
            return error.what() == fmt::format("cannot read the schema file '{}': {}", path, reason);
        });
    };
    says("no such.schema", "No such file or directory");
    says(".", "Is a directory");
    says("/dev/zero", "it is larger than 8 MiB");
}

BOOST_AUTO_TEST_CASE(words_out_of_sql_habit_get_the_spelling_on_their_own_line) {
    refusesBody("a: int »NOT NULL\n\n    b: int",
                "'NOT' is SQL; a property is required unless its type ends in '?', so leave NOT NULL out");
    refusesBody("a: int »AUTO_INCREMENT\n    b: int", "'AUTO_INCREMENT' is SQL; write @auto_increment");
    refusesBody("a: int oops»\n\n    b: int",
                "expected ':' and a type after the property's name, found the end of the line");
    BOOST_TEST(schemaFault("table t { null: int  key: int }") == "no error");
}

BOOST_AUTO_TEST_CASE(only_a_comment_can_be_in_another_encoding) {
    BOOST_TEST(schemaFault("# it's caf\xE9\r\ntable t { a: string @default('\\'#') } # \x93") == "no error");
    BOOST_TEST(schemaFault("table t { a: string @default('# caf\xE9') }").find("Windows-1252") != std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()
