#include "schema/src/phrase_reader.hpp"

#include <algorithm>
#include <cctype>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::schema {

using formula::Syntax;

void PhraseReader::expectCount(std::size_t least, std::size_t most) const {
    if (count() < least) fail(fmt::format("an argument is missing; write it like {}", usage_));
    if (count() > most) fail(spanOf(most), fmt::format("too many arguments; write it like {}", usage_));
}

const Word& PhraseReader::word(std::size_t index) const {
    if (const auto* name = std::get_if<Word>(&phrase_.arguments[index])) return *name;
    fail(spanOf(index), fmt::format("expected a name, bare or in backticks; write it like {}", usage_));
}

std::vector<Word> PhraseReader::words() const {
    std::vector<Word> names;
    for (std::size_t i = 0; i < count(); ++i) names.push_back(word(i));
    return names;
}

int PhraseReader::number(std::size_t index, std::string_view what, int least, int most) const {
    const auto* syntax = std::get_if<Syntax>(&phrase_.arguments[index]);
    const bool is_literal = syntax != nullptr && syntax->form == Syntax::Form::Literal;
    const auto* value = is_literal ? std::get_if<std::int64_t>(&syntax->value.data()) : nullptr;
    if (value == nullptr || *value < least || *value > most) {
        fail(spanOf(index), fmt::format("{} must be a whole number from {} to {}", what, least, most));
    }
    return static_cast<int>(*value);
}

std::string PhraseReader::text(std::size_t index) const {
    const auto* syntax = std::get_if<Syntax>(&phrase_.arguments[index]);
    const bool is_literal = syntax != nullptr && syntax->form == Syntax::Form::Literal;
    const auto* value = is_literal ? std::get_if<std::string>(&syntax->value.data()) : nullptr;
    if (value == nullptr) fail(spanOf(index), fmt::format("expected text in quotes; write it like {}", usage_));
    return *value;
}

std::string PhraseReader::keyword(std::size_t index) const {
    const auto name = std::holds_alternative<Word>(phrase_.arguments[index]) ? word(index).text : text(index);
    const auto is_plain = [](unsigned char c) { return c == '_' || (c < 0x80 && std::isalnum(c) != 0); };
    if (name.empty() || !std::ranges::all_of(name, is_plain)) {
        fail(spanOf(index), fmt::format("expected letters, digits and '_'; write it like {}", usage_));
    }
    return name;
}

Syntax PhraseReader::formula(std::size_t index) const {
    if (const auto* syntax = std::get_if<Syntax>(&phrase_.arguments[index])) {
        refuseParameters(*syntax);
        return *syntax;
    }
    auto offset = spanOf(index).begin;
    return formula::parseEmbedded(source_, offset);
}

std::vector<formula::Sort> PhraseReader::sorts() const {
    std::vector<formula::Sort> list;
    for (std::size_t i = 0; i < count(); ++i) {
        const auto* descending = std::get_if<Descending>(&phrase_.arguments[i]);
        list.push_back({descending != nullptr ? descending->formula : formula(i), descending != nullptr});
        refuseParameters(list.back().formula);
    }
    return list;
}

std::vector<Assignment> PhraseReader::assignments() const {
    std::vector<Assignment> list;
    for (std::size_t i = 0; i < count(); ++i) {
        const auto* each = std::get_if<Assignment>(&phrase_.arguments[i]);
        if (each == nullptr)
            fail(spanOf(i), fmt::format("expected a property, '=' and a formula; write it like {}", usage_));
        if (std::ranges::count(list, each->property, &Assignment::property) > 0)
            fail(each->span, fmt::format("{} is listed twice", formula::excerpt(each->property)));
        refuseParameters(each->formula);
        list.push_back(*each);
    }
    return list;
}

formula::Span PhraseReader::spanOf(std::size_t index) const {
    return std::visit([](const auto& argument) { return argument.span; }, phrase_.arguments[index]);
}

void PhraseReader::refuseParameters(const Syntax& syntax) const {
    if (syntax.form == Syntax::Form::Parameter) {
        fail(syntax.span, "a formula in a schema cannot have a parameter; write the value itself");
    }
    for (const auto& operand : syntax.operands) refuseParameters(operand);
}

}  // namespace remold::schema
