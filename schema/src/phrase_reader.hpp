#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "schema/src/declarations.hpp"

namespace remold::schema {

/// Reads the arguments of a type or an attribute as names, numbers, text or formulas. Errors throw FormulaError.
class PhraseReader {
public:
    /// `usage` shows the right form in errors: "@length(32)".
    PhraseReader(const formula::Source& source, const Phrase& phrase, std::string_view usage)
        : source_(source), phrase_(phrase), usage_(usage) {}

    std::size_t count() const { return phrase_.arguments.size(); }
    void expectCount(std::size_t least, std::size_t most) const;

    formula::Span span() const { return phrase_.head.span; }
    bool isWord(std::size_t index) const { return std::holds_alternative<Word>(phrase_.arguments[index]); }
    const Word& word(std::size_t index = 0) const;
    std::vector<Word> words() const;
    /// `what` names the number in errors: "the length".
    int number(std::size_t index, std::string_view what, int least, int most) const;
    std::string text(std::size_t index = 0) const;
    /// The name of a collation or an engine, which goes into SQL unquoted.
    std::string keyword(std::size_t index = 0) const;
    formula::Syntax formula(std::size_t index = 0) const;
    std::vector<formula::Sort> sorts() const;
    /// All arguments, each for another property.
    std::vector<Assignment> assignments() const;

    /// Points at the phrase's head.
    [[noreturn]] void fail(const std::string& reason) const { fail(phrase_.head.span, reason); }
    [[noreturn]] void fail(formula::Span at, const std::string& reason) const { formula::fail(source_, at, reason); }

private:
    formula::Span spanOf(std::size_t index) const;
    void refuseParameters(const formula::Syntax& syntax) const;

    formula::Source source_;
    const Phrase& phrase_;
    std::string_view usage_;
};

}  // namespace remold::schema
