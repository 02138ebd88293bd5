#include "fitting/holding_out.hpp"

#include <algorithm>
#include <utility>

namespace cascadence {
namespace {

// For every number of steps that a row can have.
Buffer<double> powers_of(double base, const Segments& segments) {
  int64_t most = 1;
  for (const int64_t last : segments.until) most = std::max(most, last);
  Buffer<double> powers(most + 1, 1.0);
  for (int64_t n = 1; n <= most; ++n) powers[n] = powers[n - 1] * base;
  return powers;
}

// Calls visit(row, segment, the steps with a higher response, those and its own).
template <class Visit>
void from_highest(const Segments& segments, std::span<const double> responses, Visit visit) {
  segments.require_fits(responses);
  std::vector<int64_t> order;
  const auto is_higher = [&](int64_t a, int64_t b) { return responses[a] > responses[b]; };
  for (int64_t row = 0; row < segments.rows(); ++row) {
    order.clear();
    for (int64_t i = segments.bounds[row + 1] - 1; i >= segments.bounds[row]; --i) {
      if (segments.starts[i] <= segments.until[row]) order.push_back(i);
    }
    if (!std::is_sorted(order.begin(), order.end(), is_higher))
      std::sort(order.begin(), order.end(), is_higher);
    int64_t steps = 0;
    for (const int64_t i : order) {
      const int64_t before = steps;
      steps += segments.length(row, i);
      visit(row, i, before, steps);
    }
  }
}

}  // namespace

void Segments::require_fits(std::span<const double> by_segment) const {
  require(bounds.size() == until.size() + 1 && by_segment.size() == starts.size() &&
              bounds.front() == 0 && bounds.back() == std::ssize(starts) &&
              std::is_sorted(bounds.begin(), bounds.end()),
          "the segments do not fit their rows");
}

Buffer<double> held_out(const Segments& segments, std::span<const double> responses, double rate) {
  const Buffer<double> waiting = powers_of(1 - rate, segments);
  Buffer<double> chances(segments.rows(), 1.0);
  from_highest(segments, responses, [&](int64_t row, int64_t i, int64_t before, int64_t after) {
    chances[row] = std::max(chances[row] - responses[i] * (waiting[before] - waiting[after]), 0.0);
  });
  return chances;
}

Buffer<double> slopes_of_held_out(const Segments& segments, std::span<const double> responses,
                                  double rate, std::span<const double> weights) {
  require(std::ssize(weights) == segments.rows(), "each row needs a weight");
  const Buffer<double> waiting = powers_of(1 - rate, segments);
  const auto fall = [&](int64_t n) { return n > 0 ? n * waiting[n - 1] : 0; };
  Buffer<double> slopes(responses.size() + 1, 0.0);
  double by_rate = 0;
  from_highest(segments, responses, [&](int64_t row, int64_t i, int64_t before, int64_t after) {
    slopes[i] = weights[row] * (waiting[after] - waiting[before]);
    by_rate += weights[row] * responses[i] * (fall(before) - fall(after));
  });
  slopes.back() = by_rate;
  return slopes;
}

Buffer<double> faded(const Segments& segments, std::span<const double> gains, double fade) {
  segments.require_fits(gains);
  const Buffer<double> kept = powers_of(fade, segments);
  Buffer<double> exposures(gains.size());
  for (int64_t row = 0; row < segments.rows(); ++row) {
    double left = 0;
    for (int64_t i = segments.bounds[row]; i < segments.bounds[row + 1]; ++i) {
      exposures[i] = left + gains[i];
      left = exposures[i] * kept[segments.length(row, i)];
    }
  }
  return exposures;
}

Buffer<double> doses(const Segments& segments, std::span<const double> exposures, double fade) {
  segments.require_fits(exposures);
  Buffer<double> sums = powers_of(fade, segments), found(segments.rows(), 0.0);
  double total = 0;
  for (double& sum : sums) total += std::exchange(sum, total);
  for (int64_t row = 0; row < segments.rows(); ++row) {
    for (int64_t i = segments.bounds[row]; i < segments.bounds[row + 1]; ++i)
      found[row] += exposures[i] * sums[segments.length(row, i)];
  }
  return found;
}

}  // namespace cascadence
