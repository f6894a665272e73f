#pragma once

#include <string>

#include <boost/test/unit_test.hpp>

/// Unlike a test of find(), it shows both texts when it fails.
#define CHECK_CONTAINS(whole, part)                                                                             \
    do {                                                                                                        \
        const std::string& checked_text = (whole);                                                              \
        BOOST_CHECK_MESSAGE(checked_text.find(part) != std::string::npos, "expected \"" << (part) << "\" in:\n" \
                                                                                        << checked_text);       \
    } while (false)
