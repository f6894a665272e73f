#define BOOST_TEST_MODULE queries
#include <boost/test/unit_test.hpp>
