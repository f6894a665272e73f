#pragma once

#include <string>

#include <remold/formula/error.hpp>

namespace remold::testing {

/// The message of the error that `work` throws, to be compared whole. An error of another type fails the test.
template <class Expected = Error, class Work>
std::string errorOf(const Work& work) {
    try {
        static_cast<void>(work());
    } catch (const Expected& error) {
        return error.what();
    }
    return "(nothing was thrown)";
}

}  // namespace remold::testing
