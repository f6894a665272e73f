remold_layer(query)
target_link_libraries(remold_query PUBLIC remold::schema PRIVATE PkgConfig::remold_mysqlclient Threads::Threads)
