#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace remold {

/// The base of every error that Remold throws. what() says where the fault is and what to do about it.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A value does not fit: the property it is written to, or the C++ type it is read into.
class ValueError : public Error {
public:
    using Error::Error;
};

/// A fault at a place in a text. what() shows the reason, the line and a caret.
class SourceError : public Error {
public:
    SourceError(const std::string& rendered, std::string reason, std::size_t line, std::size_t column)
        : Error(rendered), reason_(std::move(reason)), line_(line), column_(column) {}

    /// The message alone, without the line and the caret.
    const std::string& reason() const noexcept { return reason_; }
    /// Counted from 1.
    std::size_t line() const noexcept { return line_; }
    /// Counted from 1, in characters.
    std::size_t column() const noexcept { return column_; }

private:
    std::string reason_;
    std::size_t line_;
    std::size_t column_;
};

/// A formula does not parse or is not well typed.
class FormulaError : public SourceError {
public:
    using SourceError::SourceError;
};

}  // namespace remold
