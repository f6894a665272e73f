#pragma once

#include <span>
#include <string>

#include "migrate/src/layout.hpp"

// Layouts as the clauses of CREATE TABLE and ALTER TABLE.
namespace remold::migration {

/// `a`, `b`
std::string nameList(std::span<const std::string> names);

std::string columnSql(const Column& column, const sql::Dialect& dialect);
std::string indexSql(const Index& index);
std::string foreignKeySql(const ForeignKey& key);

/// Where the dialect keeps checks on the table: the name of the constraint for a column's rules, and its clause.
std::string checkName(const Layout& table, const Column& column);
std::string checkSql(const Layout& table, const Column& column);
std::string checkSql(const schema::SqlCheck& check);

std::string createTableSql(const Layout& table, const std::string& name, const sql::Dialect& dialect);
std::string alterTableSql(const std::string& table, std::span<const std::string> clauses);
/// An ALTER of a table, for a copy of it: without the constraints whose names a copy cannot share.
std::vector<std::string> clausesForCopy(std::vector<std::string> clauses, const sql::Dialect& dialect);
std::string dropTableSql(const std::string& table);

}  // namespace remold::migration
