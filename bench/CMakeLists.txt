find_package(benchmark REQUIRED)
find_library(SOCI_CORE soci_core REQUIRED)
find_library(SOCI_MYSQL soci_mysql REQUIRED)

add_executable(bench_queries queries.cpp)
remold_configure(bench_queries)
target_link_libraries(bench_queries PRIVATE
    remold::remold benchmark::benchmark PkgConfig::remold_mysqlclient ${SOCI_MYSQL} ${SOCI_CORE})
