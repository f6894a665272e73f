#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <random>
#include <tuple>

#include <fmt/format.h>

#include <remold/schema/schema.hpp>

#include "schema/src/model.hpp"

namespace {

using namespace remold;
using Texts = std::vector<std::string>;

struct TypeSample {
    std::string type;
    Texts sizes;
    Texts literals;
    bool can_be_unique = true;
};

const std::vector<TypeSample> samples = {
    {"int", {"", "@tiny", "@small @unsigned", "@medium"}, {"0", "0x7F", "1.0"}},
    {"int", {"@long"}, {"-9223372036854775808", "9223372036854775807"}},
    {"int", {"@long @unsigned"}, {"18446744073709551615", "0"}},
    {"string", {"@length(9)"}, {"''", "'it''s'", R"('\\ \n\r\0')", "'😀 # )'"}},
    {"string", {"", "@tiny", "@medium", "@long"}, {"'null'", "'`'"}, false},
    {"decimal", {""}, {"-1.5", "2", "1e2"}},
    {"decimal(65, 30)", {""}, {"-0.000000000000000000000000000001", "99999999999999999999999999999999999"}},
    {"decimal(20)", {""}, {"-1", "99999999999999999999"}},
    {"float", {""}, {"0.1", "-1e300", "5e-324", "3"}},
    {"bool", {""}, {"TRUE", "0"}},
    {"date", {""}, {"'2024/02/29'", "'9999-12-31'"}},
    {"datetime(3)", {""}, {"'2024-02-29T13:05:00.1239Z'", "'2000-01-01'"}},
    {"ref(`the end`)", {"", "@on_delete(cascade)", "@on_delete(restrict)"}, {"1", "2"}},
};

class SchemaWriter {
public:
    explicit SchemaWriter(unsigned seed) : random_(seed) {}

    std::string schema() {
        std::string text;
        for (const auto& name : someNames()) text += table(name);
        return text + "table `the end` {}";
    }

private:
    bool oneIn(unsigned count) { return random_() % count == 0; }

    template <class T>
    const T& pick(const std::vector<T>& items) {
        return items[random_() % items.size()];
    }

    std::string shuffled(Texts parts, std::string_view separator) {
        std::shuffle(parts.begin(), parts.end(), random_);
        return fmt::format("{}", fmt::join(parts, separator));
    }

    Texts someNames() {
        Texts names = {"a", "title", "`table`", "`null`", "`in`", "größe", "名前", "`1 #`", "`a``b`", "`a.b`", "`×`"};
        std::shuffle(names.begin(), names.end(), random_);
        names.resize(1 + random_() % 6);
        return names;
    }

    std::string table(const std::string& name) {
        const bool plain = oneIn(3);
        Texts members = {plain ? "k: int @auto_increment @key(k)" : oneIn(3) ? "id: int @explicit @long" : ""};
        Texts indexable;
        for (const auto& property_name : someNames()) members.push_back(property(property_name, indexable));
        if (indexable.size() > 1) members.push_back(fmt::format("@unique({})", shuffled(indexable, ",")));
        if (!indexable.empty() && oneIn(2)) members.push_back(fmt::format("@index({})", shuffled(indexable, ", ")));
        if (oneIn(4)) members.emplace_back("@indexer(search)");
        return fmt::format("table {} {} {} {{ {} }}\n", name, plain ? "@plain" : "",
                           oneIn(4) ? "@rename(`old one`)" : "",
                           shuffled(members, pick(Texts{"\n", " ", ", ", ";\n"})));
    }

    std::string property(const std::string& name, Texts& indexable) {
        const auto& sample = pick(samples);
        const bool is_explicit = sample.type.starts_with("ref") || oneIn(2);
        Texts attributes = {pick(sample.sizes)};
        if (!is_explicit && oneIn(4)) {
            attributes.push_back(fmt::format("@virtual({})", pick(sample.literals)));
        } else {
            attributes.emplace_back(is_explicit ? "@explicit" : "@implicit");
            if (oneIn(4)) attributes.push_back(fmt::format("@overridable({})", pick(sample.literals)));
            if (oneIn(4)) attributes.emplace_back("@convert((old+1)*-2 ?? `x y`.z)");
        }
        if (is_explicit && sample.can_be_unique) {
            indexable.push_back(name);
            if (oneIn(4) && indexable.size() > 1) attributes.emplace_back("@unique");
        }
        if (oneIn(3)) attributes.push_back(fmt::format("@select({})", shuffled(sample.literals, ", ")));
        if (oneIn(3)) attributes.push_back(fmt::format("@default({})", pick(sample.literals)));
        if (oneIn(4)) attributes.push_back(fmt::format("@check({} is not null)", name));
        if (oneIn(4)) attributes.push_back(fmt::format("@rename({})", someNames().front()));
        return fmt::format("{}: {}{} {}", name, sample.type, oneIn(2) ? "?" : "", shuffled(attributes, " "));
    }

    std::mt19937 random_;
};

auto meaningOf(const schema::Property& p) {
    return std::tie(p.name, p.type, p.column, p.auto_increment, p.reference, p.default_value, p.choices, p.check,
                    p.renamed_from, p.convert, p.derivation, p.formula);
}

bool sameTable(const schema::Table& a, const schema::Table& b) {
    const auto head = [](const schema::Table& t) {
        return std::tie(t.name, t.plain, t.renamed_from, t.key, t.indexes, t.indexers);
    };
    return head(a) == head(b) && std::ranges::equal(a.properties, b.properties, {}, meaningOf, meaningOf);
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_printed_schema_parses_back_to_the_same_model) {
    for (unsigned seed = 0; seed < 500; ++seed) {
        const auto text = SchemaWriter(seed).schema();
        BOOST_TEST_CONTEXT("seed " << seed << "\n" << text) {
            const auto original = Schema::parse(text);
            const auto again = Schema::parse(original.text());
            BOOST_TEST_REQUIRE(again.text() == original.text());
            BOOST_TEST_REQUIRE(std::ranges::equal(original.model().tables, again.model().tables, sameTable));
        }
    }
}
