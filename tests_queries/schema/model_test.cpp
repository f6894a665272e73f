#include <boost/test/unit_test.hpp>

#include <fmt/format.h>
#include <tao/pegtl/contrib/analyze.hpp>

#include <remold/schema/schema.hpp>

#include "formula/src/printing/print.hpp"
#include "schema/src/grammar.hpp"
#include "schema/src/scope.hpp"

namespace {

using namespace remold;
using formula::Kind;
using formula::Type;
using Names = std::vector<std::string>;

constexpr std::string_view shop = R"(table categories {
    parent: ref(categories)?
    level: int @computed((parent.level ?? -1) + 1)
    label: string @virtual(title ?? 'untitled')
}

table products @rename(items) {
    sku: string @explicit @length(32) @unique
    color: int? @explicit @unsigned @rename(colour)
    price: decimal(10, 2) @explicit @check(price >= 0) @convert(cents / 100)
    weight: float
    status: string @select('draft', 'live') @default('draft')
    category: ref(categories)? @on_delete(set_null)
    home: ref(categories)
    @index(color, price)
    @indexer(search)
}
)";

std::string canonical(std::string_view text) {
    return Schema::parse(text).text();
}

formula::ExprPtr bound(const Schema& parsed, std::string_view table, std::string_view text) {
    return formula::bind(formula::parse(text), {text}, schema::TableScope(parsed.model(), parsed.model().at(table)));
}

std::string replaced(std::string_view original, std::string_view from, std::string_view to) {
    std::string text(original);
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
        text.replace(at, from.size(), to);
    }
    return text;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(schema_model)

BOOST_AUTO_TEST_CASE(the_grammar_has_no_endless_loop) {
    BOOST_TEST(tao::pegtl::analyze<schema::grammar::file>() == 0U);
}

BOOST_AUTO_TEST_CASE(canonical_text_prints_as_it_is) {
    BOOST_TEST(canonical(shop) == shop);
    BOOST_TEST(Schema::parse(shop).tableNames() == (Names{"categories", "products"}));
    BOOST_TEST(Schema().text() == "");
}

BOOST_AUTO_TEST_CASE(storage_and_types) {
    const auto parsed = Schema::parse(shop);
    const auto& products = parsed.model().at("products");
    BOOST_TEST(products.key == Names{"id"});
    BOOST_TEST(products.at("id").auto_increment);
    BOOST_TEST(products.at("title").isImplicit());
    BOOST_TEST(products.at("weight").isImplicit());
    BOOST_TEST(products.at("category").column.value() == "category_id");
    BOOST_CHECK(products.at("category").type == Type::integer(32, true).orNull());
    BOOST_CHECK(products.at("sku").type == (Type{.kind = Kind::String, .max_chars = 32}));
    BOOST_CHECK(products.at("status").type == (Type{.kind = Kind::String, .max_bytes = formula::small_text}));
    BOOST_CHECK(products.indexes == (std::vector<schema::Index>{{{"sku"}, true}, {{"color", "price"}, false}}));
}

BOOST_AUTO_TEST_CASE(a_plain_table_has_only_what_it_declares) {
    const auto parsed = Schema::parse("table a @plain { x: int } table b @plain { x: int, y: int @implicit @key(x) }");
    const auto& a = parsed.model().at("a");
    BOOST_TEST(a.properties.size() == 1U);
    BOOST_TEST((a.key.empty() && !a.hasData() && !a.hasOverrides()));
    BOOST_TEST(parsed.model().at("b").hasData());
    BOOST_TEST(print(parsed.model().at("b")) == "table b @plain {\n    x: int\n    y: int @implicit\n    @key(x)\n}\n");
}

BOOST_AUTO_TEST_CASE(a_reference_takes_the_type_at_the_end_of_its_chain) {
    const auto parsed = Schema::parse(R"(
        table a { b: ref(b)? @select('x') }
        table b @plain { c: ref(c) @key(c) }
        table c { id: string @explicit @length(3) a: ref(a) })");
    BOOST_CHECK(parsed.model().at("a").at("b").type == (Type{.kind = Kind::String, .nullable = true, .max_chars = 3}));
}

BOOST_AUTO_TEST_CASE(spellings_of_one_meaning_print_alike) {
    BOOST_TEST(
        canonical("table t { title: string? @small id: int @medium @auto_increment @unsigned @explicit @key(id) }") ==
        "table t {}\n");
    BOOST_TEST(canonical("table t { a: decimal; title: string, b: decimal(5) c: datetime(0) @implicit };") ==
               "table t {\n    title: string\n    a: decimal(18, 2)\n    b: decimal(5, 0)\n    c: datetime\n}\n");
    BOOST_TEST(canonical("table t { @index(a) a: int # why\n  @explicit\n @unique(id) }") ==
               "table t {\n    id: int @explicit @unsigned @auto_increment @unique\n    a: int @explicit @index\n}\n");
}

BOOST_AUTO_TEST_CASE(any_word_can_be_a_name) {
    const auto* text = R"(table table @plain {
    table: int @rename(null)
    index: ref(table)?
    like: int @check(`like` > 0)
    größe: int
    `a ``b"`: int
    @key(table)
    @index(like, index, `a ``b"`)
}
)";
    BOOST_TEST(canonical(text) == text);
    BOOST_TEST(Schema::parse(text).model().at("table").properties.back().name == "a `b\"");
}

BOOST_AUTO_TEST_CASE(files_read_alike_however_they_were_saved) {
    std::string little = "\xFF\xFE";
    std::string big = "\xFE\xFF";
    for (const char c : shop) {
        little += {c, '\0'};
        big += {'\0', c};
    }
    auto shouted = std::string(shop);
    for (const auto& [from, to] : {std::pair("table", "TABLE"),
                                   {"int", "Int"},
                                   {"@explicit", "@Explicit"},
                                   {"@index(", "@INDEX ("},
                                   {"ref", "REF"},
                                   {"set_null", "SET_NULL"}}) {
        shouted = replaced(shouted, from, to);
    }
    for (const auto& variant : {"\xEF\xBB\xBF" + std::string(shop), little, big, shouted, replaced(shop, "\n", "\r\n"),
                                replaced(shop, "\n", "\r"), replaced(shop, "    ", "\t"), replaced(shop, "\n", " "),
                                replaced(shop, ": ", ":\u00A0"), std::string(shop) + "# no final newline"}) {
        BOOST_TEST(canonical(variant) == shop);
    }
}

BOOST_AUTO_TEST_CASE(files_that_cannot_be_read_alike_name_the_cause) {
    const auto names = [](std::string_view text, std::string_view cause) {
        BOOST_CHECK_EXCEPTION(Schema::parse(text), SchemaError, [&](const SchemaError& error) {
            return error.reason().find(cause) != std::string::npos;
        });
    };
    names("table t { a: string @default('caf\xE9') }", "Latin-1");
    names("table t { a: string @default(‘x’) }", "typographic quote");
    names("table t { a: int @default(1\u00A0+ 1) }", "no-break space");
}

BOOST_AUTO_TEST_CASE(a_path_is_nullable_after_a_nullable_reference) {
    const auto parsed = Schema::parse(shop);
    BOOST_TEST(!bound(parsed, "products", "home.level")->type.nullable);
    BOOST_TEST(bound(parsed, "products", "category.level")->type.nullable);
    BOOST_TEST(!bound(parsed, "products", "home.label")->type.nullable);
    BOOST_TEST(bound(parsed, "products", "category.label")->type.nullable);

    const auto field = std::get<formula::Field>(bound(parsed, "products", "home.parent.title")->node);
    BOOST_TEST(field.label == "home.parent.title");
    BOOST_TEST(field.key.value() == "title");
    BOOST_CHECK(field.path == (std::vector<formula::Join>{{"categories", {{"home_id", "id"}}},
                                                          {"categories", {{"parent_id", "id"}}}}));
}

BOOST_AUTO_TEST_CASE(raw_reads_take_their_type_from_the_schema) {
    const auto parsed = Schema::parse(shop);
    const auto type_of = [&](std::string_view text) { return bound(parsed, "products", text)->type; };
    BOOST_CHECK(type_of("weight") == Type::of(Kind::Float));
    BOOST_CHECK(type_of("DATA('weight')") == Type::of(Kind::Float).orNull());
    BOOST_CHECK(type_of("DATA('weight', 'int')") == Type::integer().orNull());
    BOOST_CHECK(type_of("DATA('price')") == Type::of(Kind::String).orNull());
    BOOST_CHECK(type_of("COLUMN('PRICE')") == Type::decimal(10, 2));
    BOOST_CHECK(type_of("COLUMN('_data')") == Type::of(Kind::Json).orNull());
    BOOST_CHECK(type_of("COLUMN('unknown')") == Type::of(Kind::String).orNull());
}

BOOST_AUTO_TEST_CASE(a_literal_default_is_a_literal_of_the_type) {
    const auto parsed = Schema::parse(R"(table t {
        a: decimal(5, 2) @default(-3)  b: date @default('2024-02-29')  c: int? @default(NULL)
        d: int @long @default(-9223372036854775808)  e: date @default(NOW()) })");
    const auto default_of = [&](std::string_view name) {
        return schema::defaultOf(parsed.model(), parsed.model().at("t").at(name));
    };
    const auto value_of = [&](std::string_view name) {
        return std::get<formula::Literal>(default_of(name)->node).value;
    };
    BOOST_TEST(value_of("a").text() == "-3.00");
    BOOST_TEST(value_of("b") == Value(Date{2024, 2, 29}));
    BOOST_TEST(value_of("c").isNull());
    BOOST_TEST(value_of("d") == Value(std::numeric_limits<std::int64_t>::min()));
    BOOST_CHECK(default_of("e")->type == Type::of(Kind::Date));
    BOOST_TEST(!default_of("title"));
}

BOOST_AUTO_TEST_CASE(rules_keep_their_spelling) {
    const auto parsed = Schema::parse(shop);
    Names rules;
    for (const auto& rule : rulesOf(parsed.model(), parsed.model().at("products"))) {
        rules.push_back(fmt::format("{} {} {}", rule.property, rule.name, rule.text));
    }
    BOOST_TEST(rules == (Names{"price check @check(price >= 0)", "status select @select('draft', 'live')"}));
}

BOOST_AUTO_TEST_CASE(a_long_chain_of_tables_loads) {
    std::string text;
    for (int i = 0; i < 2000; ++i) text += fmt::format("table t{} @plain {{ k: ref(t{}) @key(k) }}\n", i, i + 1);
    const auto parsed = Schema::parse(text + "table t2000 { id: date @explicit }");
    BOOST_CHECK(parsed.model().at("t0").at("k").type == Type::of(Kind::Date));
}

BOOST_AUTO_TEST_SUITE_END()
