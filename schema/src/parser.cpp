#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/syntax/tokens.hpp"
#include "formula/src/values/text.hpp"
#include "schema/src/attributes.hpp"
#include "schema/src/declarations.hpp"
#include "schema/src/grammar.hpp"
#include "schema/src/sql_habits.hpp"

namespace remold::schema {
namespace {

namespace pegtl = tao::pegtl;
using Input = pegtl::memory_input<pegtl::tracking_mode::lazy>;

/// The length of what `Rule` matches at the start of `text`, or 0.
template <class Rule>
std::size_t matchLength(std::string_view text) {
    Input in(text.data(), text.size(), "");
    return pegtl::parse<Rule>(in) ? text.size() - in.size() : 0;
}

/// Names what stands at the start of `rest`, with advice where it is a common slip.
std::string describe(std::string_view rest) {
    if (rest.empty()) return "the end of the file";
    if (rest.starts_with('\n')) return "the end of the line";
    if (const auto length = matchLength<grammar::bare_name>(rest)) return formula::excerpt(rest.substr(0, length));
    if (rest.starts_with("//") || rest.starts_with("--") || rest.starts_with("/*")) {
        return fmt::format("'{}'; a comment starts with #", rest.substr(0, 2));
    }
    if (rest.starts_with('?')) return "'?'; it goes right after the type, as in 'int? @explicit'";
    if (rest.starts_with('=')) return "'='; a default is written @default(...)";
    if (rest.starts_with('"') || rest.starts_with('\'')) return "a quote; an unusual name goes in backticks";
    if (matchLength<pegtl::utf8::range<0x2018, 0x201F>>(rest) != 0) {
        return "a typographic quote; an unusual name goes in backticks";
    }
    const auto [code, size] = formula::firstCharacter(rest);
    const auto shown = formula::excerpt(rest.substr(0, size));
    return size <= 1 ? shown : fmt::format("{} (U+{:04X})", shown, std::uint32_t{code});
}

/// Collects the declarations as the grammar's actions report their parts.
class Collector {
public:
    explicit Collector(const formula::Source& source) : source_(source) {}

    std::vector<TableDeclaration> finish() { return std::move(tables_); }

    void startTable(std::string_view name) {
        tables_.push_back({.name = word(name)});
        property_is_open_ = false;
    }

    void startProperty(std::string_view name) {
        if (property_is_open_) refuseAmbiguousAttribute(word(name));
        tables_.back().properties.push_back({.name = word(name)});
        property_is_open_ = true;
    }

    void startPhrase(std::string_view head) {
        phrase_ = {.head = word(head)};
        if (head.starts_with('@')) phrase_.head.text.erase(0, 1);
    }

    void addWord(std::string_view name) { phrase_.arguments.emplace_back(word(name)); }

    /// Returns the length of the formula.
    std::size_t readFormula(const char* start) {
        std::size_t end = offsetOf(start);
        const auto rest = source_.text.substr(end);
        const auto form = argumentFormOf(phrase_.head.text);
        if (form == ArgumentForm::Sort) {
            auto [value, descending] = formula::parseEmbeddedSort(source_, end);
            phrase_.arguments.push_back(descending ? Argument(Descending{value, value.span}) : Argument(value));
        } else if (const auto length =
                       form == ArgumentForm::Assignment ? matchLength<grammar::assigned_name>(rest) : 0) {
            const auto name = word(rest.substr(0, matchLength<grammar::name>(rest)));
            end += length;
            phrase_.arguments.emplace_back(Assignment{name.text, formula::parseEmbedded(source_, end), name.span});
        } else {
            phrase_.arguments.emplace_back(formula::parseEmbedded(source_, end));
        }
        return end - offsetOf(start);
    }

    void markNullable(std::string_view /*mark*/) { property().nullable = true; }
    void endType(std::string_view /*text*/) { property().type = std::move(phrase_); }
    void endTableAttribute(std::string_view /*text*/) { tables_.back().attributes.push_back(std::move(phrase_)); }

    void endMemberAttribute(std::string_view /*text*/) {
        property_is_open_ = property_is_open_ && !isTableClause(phrase_);
        (property_is_open_ ? property().attributes : tables_.back().clauses).push_back(std::move(phrase_));
    }

    [[noreturn]] void failExpecting(std::string_view expected, const char* at) const {
        const auto offset = offsetOf(at);
        formula::fail(source_, {offset, offset},
                      fmt::format("expected {}, found {}", expected, describe(source_.text.substr(offset))));
    }

    /// A word stands where a property starts, and no colon follows. What does follow may be lines further on.
    [[noreturn]] void failWithoutColon(std::string_view expected, const char* at) const {
        const auto& name = tables_.back().properties.back().name;
        const auto rest = source_.text.substr(name.span.end);
        const bool is_bare = source_.text[name.span.begin] != '`';
        if (const auto advice = adviceOnSqlWord(name.text); advice && is_bare)
            formula::fail(source_, name.span, fmt::format("{} is SQL; {}", formula::excerpt(name.text), *advice));
        failExpecting(expected, std::min(at, rest.data() + std::min(rest.find('\n'), rest.size())));
    }

private:
    PropertyDeclaration& property() { return tables_.back().properties.back(); }
    std::size_t offsetOf(const char* at) const { return static_cast<std::size_t>(at - source_.text.data()); }

    Word word(std::string_view spelling) const {
        const auto begin = offsetOf(spelling.data());
        return {formula::readName(spelling), {begin, begin + spelling.size()}};
    }

    /// The width of the blanks before a word, if it is the first thing on its line.
    std::optional<std::size_t> indentOf(const Word& first) const {
        std::size_t width = 0;
        for (auto at = first.span.begin; at > 0 && source_.text[at - 1] != '\n'; --at) {
            const char c = source_.text[at - 1];
            if (c != ' ' && c != '\t') return std::nullopt;
            width += c == '\t' ? 4 : 1;
        }
        return width;
    }

    /// Some languages put an attribute above its property, but here it would apply to the property before. So an
    /// attribute on a line of its own must be indented further than the property that it follows.
    void refuseAmbiguousAttribute(const Word& next) {
        const auto margin = indentOf(property().name);
        for (const auto& attribute : property().attributes) {
            const auto indent = indentOf(attribute.head);
            if (!margin || !indent || *indent > *margin) continue;
            formula::fail(source_, attribute.head.span,
                          fmt::format("this attribute could belong to {} or to {}; put it after the property's type, "
                                      "on the same line or indented further",
                                      formula::excerpt(property().name.text), formula::excerpt(next.text)));
        }
    }

    formula::Source source_;
    std::vector<TableDeclaration> tables_;
    Phrase phrase_;
    bool property_is_open_ = false;  ///< Whether a further attribute would still be the last property's.
};

template <void (Collector::*step)(std::string_view)>
struct Report {
    template <class Match>
    static void apply(const Match& match, Collector& collector) {
        (collector.*step)(match.string_view());
    }
};

// clang-format off
template <class Rule> struct Action : pegtl::nothing<Rule> {};
template <> struct Action<grammar::table_name> : Report<&Collector::startTable> {};
template <> struct Action<grammar::property_name> : Report<&Collector::startProperty> {};
template <> struct Action<grammar::type_name> : Report<&Collector::startPhrase> {};
template <> struct Action<grammar::attribute_head> : Report<&Collector::startPhrase> {};
template <> struct Action<grammar::word_argument> : Report<&Collector::addWord> {};
template <> struct Action<grammar::nullable_mark> : Report<&Collector::markNullable> {};
template <> struct Action<grammar::type> : Report<&Collector::endType> {};
template <> struct Action<grammar::table_attribute> : Report<&Collector::endTableAttribute> {};
template <> struct Action<grammar::member_attribute> : Report<&Collector::endMemberAttribute> {};
// clang-format on

template <class Rule>
struct Control : pegtl::normal<Rule> {
    [[noreturn]] static void raise(const Input& in, const Collector& collector) {
        static_assert(grammar::expected<Rule> != nullptr);
        if constexpr (std::same_as<Rule, grammar::colon>)
            collector.failWithoutColon(grammar::expected<Rule>, in.current());
        collector.failExpecting(grammar::expected<Rule>, in.current());
    }
};

}  // namespace

std::vector<TableDeclaration> parseDeclarations(const formula::Source& source) {
    Input in(source.text.data(), source.text.size(), "");
    Collector collector(source);
    pegtl::parse<grammar::file, Action, Control>(in, collector);
    return collector.finish();
}

std::string printName(std::string_view name) {
    // Unlike in a formula, no word is a keyword where a schema expects a name.
    const bool is_word = !name.empty() && matchLength<grammar::bare_name>(name) == name.size();
    return is_word ? std::string(name) : formula::printName(name);
}

}  // namespace remold::schema
