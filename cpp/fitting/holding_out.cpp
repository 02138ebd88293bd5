#include "fitting/holding_out.hpp"

#include <algorithm>
#include <vector>

#include "fitting/node_likelihood.hpp"

namespace cascadence {
namespace {

int64_t most_steps(const Segments& segments) {
  int64_t most = 1;
  for (const int64_t last : segments.until) most = std::max(most, last);
  return most;
}

// Puts into `order` those of a row's segments that count, from the highest response down.
void rank(const Segments& segments, int64_t row, std::span<const double> responses,
          std::vector<int64_t>& order) {
  order.clear();
  for (int64_t i = segments.bounds[row + 1] - 1; i >= segments.bounds[row]; --i) {
    if (segments.starts[i] <= segments.until[row]) order.push_back(i);
  }
  const auto is_higher = [&](int64_t a, int64_t b) { return responses[a] > responses[b]; };
  if (!std::is_sorted(order.begin(), order.end(), is_higher))
    std::sort(order.begin(), order.end(), is_higher);
}

}  // namespace

void Segments::require_fits(std::span<const double> by_segment) const {
  require(bounds.size() == until.size() + 1 && by_segment.size() == starts.size() &&
              bounds.front() == 0 && bounds.back() == std::ssize(starts) &&
              std::is_sorted(bounds.begin(), bounds.end()),
          "the segments do not fit their rows");
}

Buffer<double> held_out(const Segments& segments, std::span<const double> responses, double rate) {
  segments.require_fits(responses);
  const ThresholdLaw law(rate, most_steps(segments));
  Buffer<double> chances(segments.rows());
  std::vector<int64_t> order;
  for (int64_t row = 0; row < segments.rows(); ++row) {
    rank(segments, row, responses, order);
    Past past(law);
    for (const int64_t i : order) past.add(responses[i], segments.length(row, i));
    chances[row] = std::max(law.held_out(past.sum()), 0.0);
  }
  return chances;
}

Buffer<double> slopes_of_held_out(const Segments& segments, std::span<const double> responses,
                                  double rate, std::span<const double> weights) {
  segments.require_fits(responses);
  require(std::ssize(weights) == segments.rows(), "each row needs a weight");
  const ThresholdLaw law(rate, most_steps(segments));
  Buffer<double> slopes(responses.size() + 1, 0.0);
  std::vector<int64_t> order;
  double by_rate = 0;
  for (int64_t row = 0; row < segments.rows(); ++row) {
    rank(segments, row, responses, order);
    int64_t before = 0;
    for (const int64_t i : order) {
      const int64_t steps = segments.length(row, i);
      slopes[i] = -weights[row] * law.weight(before, steps);
      by_rate -= weights[row] * responses[i] * law.slope_of_weight(before, steps);
      before += steps;
    }
  }
  slopes.back() = by_rate;
  return slopes;
}

Buffer<double> faded(const Segments& segments, std::span<const double> gains, double fade) {
  segments.require_fits(gains);
  Buffer<double> kept(most_steps(segments) + 1, 1.0), exposures(gains.size());
  for (std::size_t n = 1; n < kept.size(); ++n) kept[n] = kept[n - 1] * fade;
  for (int64_t row = 0; row < segments.rows(); ++row) {
    double left = 0;
    for (int64_t i = segments.bounds[row]; i < segments.bounds[row + 1]; ++i) {
      exposures[i] = left + gains[i];
      left = exposures[i] * kept[segments.length(row, i)];
    }
  }
  return exposures;
}

Buffer<double> escaped(const Segments& segments, std::span<const double> hazards, double fade,
                       double variance) {
  segments.require_fits(hazards);
  const SimpleLaw law(fade, most_steps(segments));
  Buffer<double> chances(segments.rows());
  for (int64_t row = 0; row < segments.rows(); ++row) {
    Past past(law);
    for (int64_t i = segments.bounds[row]; i < segments.bounds[row + 1]; ++i)
      past.add(hazards[i], segments.length(row, i));
    chances[row] = past.sum() == 0 ? 1 : law.held_out(past.sum(), variance);
  }
  return chances;
}

Buffer<double> chances_of_outcomes(std::span<const double> before, std::span<const double> after,
                                   std::span<const bool> adopts,
                                   std::span<const double> spontaneous) {
  require(before.size() == adopts.size() && after.size() == adopts.size() &&
              std::count(adopts.begin(), adopts.end(), true) == std::ssize(spontaneous),
          "each row needs its chances, and each adopter its rate");
  Buffer<double> found(adopts.size());
  auto rate = spontaneous.begin();
  for (std::size_t row = 0; row < found.size(); ++row) {
    const Chances chances{before[row] - after[row], after[row]};
    found[row] = chances.of_outcome(adopts[row], adopts[row] ? *rate++ : 0);
  }
  return found;
}

}  // namespace cascadence
