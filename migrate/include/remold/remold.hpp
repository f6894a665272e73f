#pragma once

#include <remold/format.hpp>
#include <remold/formula/error.hpp>
#include <remold/formula/value.hpp>
#include <remold/migrate/control.hpp>
#include <remold/migrate/history.hpp>
#include <remold/migrate/migrate.hpp>
#include <remold/migrate/report.hpp>
#include <remold/migrate/standing.hpp>
#include <remold/query/chunks.hpp>
#include <remold/query/database.hpp>
#include <remold/query/pool.hpp>
#include <remold/query/query.hpp>
#include <remold/query/row.hpp>
#include <remold/query/server_error.hpp>
#include <remold/query/typed_query.hpp>
#include <remold/schema/schema.hpp>
