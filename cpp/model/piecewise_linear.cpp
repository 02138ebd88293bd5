#include "model/piecewise_linear.hpp"

#include <cmath>

namespace cascadence {

// Checks and stores the functions, which lie end to end in `knots` and `values`. `starts` has where
// each begins, and then the end.
PiecewiseLinear::PiecewiseLinear(std::span<const double> knots, std::span<const double> values,
                                 std::span<const int64_t> starts,
                                 std::span<const Index> function_of_node)
    : function_of_node_(function_of_node.begin(), function_of_node.end()) {
  require(knots.size() == values.size() && std::ssize(knots) < kMaxArcs,
          "each knot needs one value");
  require(!starts.empty() && starts.front() == 0 && starts.back() == std::ssize(knots) &&
              std::is_sorted(starts.begin(), starts.end()),
          "the functions do not fit together");
  pieces_.reserve(knots.size());
  for (std::size_t i = 0; i + 1 < starts.size(); ++i) {
    const int64_t size = starts[i + 1] - starts[i];
    add_function(knots.subspan(starts[i], size), values.subspan(starts[i], size));
  }
  for (const Index function : function_of_node)
    require(function >= 0 && function < std::ssize(functions_), "a function does not exist");
}

// Appends one function's pieces, and its guide: the first piece of each of equal buckets of x.
void PiecewiseLinear::add_function(std::span<const double> knots, std::span<const double> values) {
  const int64_t size = std::ssize(knots);
  require(size > 0 && std::isfinite(knots.back() - knots.front()), "a function needs finite knots");
  const auto first_piece = static_cast<Index>(pieces_.size());
  bool is_by_count = true;
  for (int64_t i = 0; i < size; ++i) {
    is_by_count &= knots[i] == i;
    const int64_t next = std::min(i + 1, size - 1);
    require(knots[i] <= knots[next], "a function's knots must not fall");
    require(values[i] >= 0 && std::isfinite(values[i]), "a function's value is out of range");
    // A piece too steep for a double is as good as a jump at its end.
    const double slope = (values[next] - values[i]) / (knots[next] - knots[i]);
    pieces_.push_back({knots[i], values[i], std::isfinite(slope) ? slope : 0});
  }

  const double density = (size - 1) / (knots.back() - knots.front());
  const int64_t zeros =
      std::find_if(values.begin(), values.end(), [](double value) { return value > 0; }) -
      values.begin();
  double zero_until = INFINITY;
  if (zeros < size) zero_until = zeros > 0 ? knots[zeros - 1] : -INFINITY;
  const Function f{.first_knot = knots.front(),
                   .last_knot = knots.back(),
                   .first_value = values.front(),
                   .highest = *std::max_element(values.begin(), values.end()),
                   .buckets_per_unit = std::isfinite(density) ? density : 0,
                   .zero_until = zero_until,
                   .first_bucket = std::ssize(guide_),
                   .first_count = is_by_count ? first_piece : kNone};
  functions_.push_back(f);

  Index piece = 0;
  for (int64_t bucket = 0; bucket <= f.bucket_of(f.last_knot) + 1; ++bucket) {
    while (piece < size && f.bucket_of(knots[piece]) < bucket) ++piece;
    guide_.push_back(first_piece + piece);
  }
}

}  // namespace cascadence
