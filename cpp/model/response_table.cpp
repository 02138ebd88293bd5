#include "model/response_table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Whether f is linear from `begin` to `end`, within rounding.
bool is_straight(const double* f, Index begin, Index end) {
  if (end - begin < 2) return false;
  const double slope = (f[end] - f[begin]) / (end - begin);
  for (Index m = begin; m <= end; ++m) {
    const double error = std::abs(f[begin] + slope * (m - begin) - f[m]);
    if (error > 16 * std::numeric_limits<double>::epsilon() * f[m]) return false;
  }
  return true;
}

// Finds where the row is flat, where it is a linear ramp, and whether it is concave.
ResponseRow describe(const double* f, Index length) {
  ResponseRow row{f, length - 1, 0, 0, 0, 0};
  row.rise = static_cast<Index>(std::upper_bound(f, f + length, f[0]) - f - 1);
  row.saturation = static_cast<Index>(std::lower_bound(f, f + length, f[row.last]) - f);
  // Uniform thresholds give a ramp, but its ends may fall between two counts. The first or last
  // step is then shorter, so also try the ramp without its last step, its first, and both.
  for (const int trim : {0, 1, 2, 3}) {
    const Index begin = row.rise + trim / 2, end = row.saturation - trim % 2;
    if (is_straight(f, begin, end)) {
      row.ramp_begin = begin;
      row.ramp_end = end;
      break;
    }
  }
  // Concave means that no step is larger than the one before. Points within the ramp are exempt,
  // since it has been checked to be linear from end to end.
  row.concave = true;
  for (Index m = std::max(row.rise, 1); row.concave && m < row.saturation; ++m) {
    const bool on_ramp = row.ramp_begin < m && m < row.ramp_end;
    row.concave = on_ramp || f[m + 1] - f[m] <=
                                 f[m] - f[m - 1] + std::numeric_limits<double>::epsilon() * f[m];
  }
  return row;
}

}  // namespace

// Checks and stores the response functions. Each row is F(0), F(1) ... for one class of nodes, and
// lies in `values` from its start for its length.
ResponseTable::ResponseTable(std::span<const double> values, std::span<const int64_t> starts,
                             std::span<const Index> lengths, std::span<const Index> row_of_node)
    : values_(values.begin(), values.end()), row_of_node_(row_of_node.begin(), row_of_node.end()) {
  require(are_probabilities(values_), "a response is outside [0, 1]");
  require(starts.size() == lengths.size(), "each row needs a start and a length");
  // Rows may overlap, so find once where the values fall. No row may contain such a place.
  std::vector<int64_t> falls;
  for (int64_t i = 1; i < std::ssize(values_); ++i) {
    if (values_[i] < values_[i - 1]) falls.push_back(i);
  }
  rows_.reserve(starts.size());
  for (std::size_t row = 0; row < starts.size(); ++row) {
    const int64_t start = starts[row];
    require(lengths[row] > 0 && start >= 0 && start <= std::ssize(values_) - lengths[row],
            "a row lies outside the table");
    const auto fall = std::upper_bound(falls.begin(), falls.end(), start);
    require(fall == falls.end() || *fall >= start + lengths[row], "a response falls with m");
    rows_.push_back(describe(values_.data() + start, lengths[row]));
  }
  for (const Index row : row_of_node_) {
    require(row >= 0 && row < std::ssize(rows_), "a node names a row that does not exist");
  }
}

void ResponseTable::require_fits(const Graph& graph) const {
  require(size() == graph.num_nodes(), "each node needs one response");
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    require((*this)[node].last >= graph.degree(node), "a response is too short for its node");
  }
}

}  // namespace cascadence
