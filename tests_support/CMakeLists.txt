add_library(remold_tests_support STATIC child_process.cpp temporary_folder.cpp test_database.cpp test_server.cpp)
remold_configure(remold_tests_support)
target_link_libraries(remold_tests_support PUBLIC remold::remold Boost::unit_test_framework Threads::Threads)
target_compile_definitions(remold_tests_support PUBLIC
    BOOST_TEST_DYN_LINK
    REMOLD_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    REMOLD_COMMAND="${PROJECT_BINARY_DIR}/remold")
