// The matrices of a case, with checked access by MATPOWER's column names.
#pragma once

#include "model/matpower/interpreter.hpp"

namespace voltcone::matpower {

struct Column {
    std::size_t number; ///< from 1
    std::string_view name;
};

/// One row of a matrix, which must outlive it. Its errors name the line on which the row was written.
class Row {
  public:
    Row(const Value& matrix, std::size_t index, std::string table, Origin origin);

    /// Must be finite.
    double operator[](Column column) const;
    /// May be infinite.
    double limit(Column column) const;
    /// Must be finite and at least 0.
    double magnitude(Column column) const;
    int whole(Column column, int least, int most) const;

    /// From 0.
    std::size_t index() const { return index_; }
    const Origin& origin() const { return origin_; }
    [[noreturn]] void fail(const std::string& cause) const;

  private:
    const Value* matrix_;
    std::size_t index_;
    std::string table_;
    Origin origin_;
};

/// The fields of the struct that a case file returns or, in version 1 of the format, the matrices that it returns.
class Tables {
  public:
    Tables(Workspace workspace, std::string file);

    /// Null if the case has no such field.
    const Variable* find(const std::string& field) const;
    /// Throws if the case has no such matrix.
    std::vector<Row> rows(const std::string& field) const;
    /// The names of all the fields.
    std::vector<std::string> fields() const;
    [[noreturn]] void fail(const std::string& field, const std::string& cause) const;

  private:
    Workspace workspace_;
    std::string file_;
    std::string prefix_;
};

} // namespace voltcone::matpower
