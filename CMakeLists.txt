cmake_minimum_required(VERSION 3.21)
project(remold VERSION 0.1.0 LANGUAGES CXX
    DESCRIPTION "Formula queries and data-converting schema migrations for MySQL and MariaDB")

option(REMOLD_BUILD_TESTS "Build the tests and examples" ${PROJECT_IS_TOP_LEVEL})
option(REMOLD_BUILD_FUZZERS "Build the libFuzzer programs; see scripts/fuzz" OFF)
option(REMOLD_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
    if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
        set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
    endif()
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
    if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
        set(CMAKE_CXX_COMPILER_LAUNCHER "")
    endif()
endif()

find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(mysqlclient REQUIRED IMPORTED_TARGET mysqlclient)
find_path(PEGTL_INCLUDE_DIR tao/pegtl.hpp REQUIRED)

include(cmake/targets.cmake)

add_subdirectory(formula)
add_subdirectory(schema)
add_subdirectory(query)
add_subdirectory(migrate)
add_subdirectory(cli)

if(REMOLD_BUILD_FUZZERS)
    add_subdirectory(fuzz)
endif()

if(REMOLD_BUILD_TESTS)
    enable_testing()
    find_package(Boost REQUIRED COMPONENTS unit_test_framework)
    add_subdirectory(tests_support)
    add_subdirectory(tests_queries)
endif()
