remold_test_suite(tests_queries)

add_executable(local_user programs/local_user.cpp)
remold_configure(local_user)
target_link_libraries(local_user PRIVATE remold::query)
add_dependencies(tests_queries local_user)
set_source_files_properties(local_server_test.cpp PROPERTIES COMPILE_DEFINITIONS LOCAL_USER="$<TARGET_FILE:local_user>")
