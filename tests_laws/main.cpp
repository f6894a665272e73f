#define BOOST_TEST_MODULE laws
#include <boost/test/unit_test.hpp>
