#pragma once

#include <span>

#include "model/graph.hpp"

namespace cascadence {

// A number for each step and node. There is a row for each step from the first, and the last row
// goes on for ever. A row has a number for each node, or one for all.
class StepTable {
 public:
  StepTable(std::span<const double> values, int64_t columns)
      : values_(values.begin(), values.end()),
        columns_(columns),
        rows_(columns > 0 ? std::ssize(values) / columns : 0) {
    require(rows_ > 0 && rows_ * columns_ == std::ssize(values), "a table's rows are incomplete");
  }

  int64_t rows() const { return rows_; }
  int64_t columns() const { return columns_; }
  std::span<const double> values() const { return values_; }

  int64_t column_of(Index node) const { return columns_ > 1 ? node : 0; }
  double at(int64_t step, Index node) const {
    return values_[(std::min(step, rows_) - 1) * columns_ + column_of(node)];
  }

  void require_fits(const Graph& graph) const {
    require(columns_ == 1 || columns_ == graph.num_nodes(), "each node needs one column");
  }

 private:
  Buffer<double> values_;
  int64_t columns_, rows_;
};

}  // namespace cascadence
