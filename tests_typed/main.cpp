#define BOOST_TEST_MODULE typed
#include <boost/test/unit_test.hpp>
