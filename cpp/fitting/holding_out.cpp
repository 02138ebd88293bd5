#include "fitting/holding_out.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "fitting/node_likelihood.hpp"

namespace cascadence {
namespace {

int64_t most_steps(const Segments& segments) {
  int64_t most = 1;
  for (const int64_t last : segments.until) most = std::max(most, last);
  return most;
}

// Calls visit(segment) for those of a row that count, from the highest response down.
template <class Visit>
void from_highest(const Segments& segments, int64_t row, std::span<const double> responses,
                  std::vector<int64_t>& order, Visit visit) {
  const int64_t first = segments.bounds[row];
  int64_t end = segments.bounds[row + 1];
  while (end > first && segments.starts[end - 1] > segments.until[row]) --end;
  if (std::is_sorted(responses.begin() + first, responses.begin() + end)) {  // as is usual
    for (int64_t i = end - 1; i >= first; --i) visit(i);
    return;
  }
  order.resize(end - first);
  std::iota(order.begin(), order.end(), first);
  std::sort(order.begin(), order.end(),
            [&](int64_t a, int64_t b) { return responses[a] > responses[b]; });
  for (const int64_t i : order) visit(i);
}

}  // namespace

void Segments::require_fits(std::span<const double> by_segment) const {
  require(bounds.size() == until.size() + 1 && by_segment.size() == starts.size() &&
              bounds.front() == 0 && bounds.back() == std::ssize(starts) &&
              std::is_sorted(bounds.begin(), bounds.end()),
          "the segments do not fit their rows");
}

HeldOut held_out(const Segments& segments, std::span<const double> responses, double rate) {
  segments.require_fits(responses);
  const ThresholdLaw law(rate, most_steps(segments));
  HeldOut chances{Buffer<double>(segments.rows()), Buffer<double>(segments.rows())};
  std::vector<int64_t> order;
  for (int64_t row = 0; row < segments.rows(); ++row) {
    Past before(law), after(law);
    from_highest(segments, row, responses, order, [&](int64_t i) {
      before.add(responses[i], segments.length(row, i, 1));
      after.add(responses[i], segments.length(row, i));
    });
    chances.before[row] = std::max(law.held_out(before.sum()), 0.0);
    chances.after[row] = std::max(law.held_out(after.sum()), 0.0);
  }
  return chances;
}

Buffer<double> slopes_of_held_out(const Segments& segments, std::span<const double> responses,
                                  double rate, std::span<const double> by_before,
                                  std::span<const double> by_after) {
  segments.require_fits(responses);
  require(std::ssize(by_before) == segments.rows() && by_after.size() == by_before.size(),
          "each row needs its slopes");
  const ThresholdLaw law(rate, most_steps(segments));
  Buffer<double> slopes(responses.size() + 1, 0.0);
  std::vector<int64_t> order;
  double by_rate = 0;
  for (int64_t row = 0; row < segments.rows(); ++row) {
    const auto add = [&](int64_t i, int64_t steps, int64_t& higher, double slope) {
      slopes[i] -= slope * law.weight(higher, steps);
      by_rate -= slope * responses[i] * law.slope_of_weight(higher, steps);
      higher += steps;
    };
    int64_t before = 0, after = 0;
    from_highest(segments, row, responses, order, [&](int64_t i) {
      add(i, segments.length(row, i, 1), before, by_before[row]);
      add(i, segments.length(row, i), after, by_after[row]);
    });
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

HeldOut escaped(const Segments& segments, std::span<const double> hazards, double fade,
                double variance) {
  segments.require_fits(hazards);
  const SimpleLaw law(fade, most_steps(segments));
  const auto chance = [&](double past) { return past == 0 ? 1 : law.held_out(past, variance); };
  HeldOut chances{Buffer<double>(segments.rows()), Buffer<double>(segments.rows())};
  for (int64_t row = 0; row < segments.rows(); ++row) {
    Past before(law), after(law);
    for (int64_t i = segments.bounds[row]; i < segments.bounds[row + 1]; ++i) {
      before.add(hazards[i], segments.length(row, i, 1));
      after.add(hazards[i], segments.length(row, i));
    }
    chances.before[row] = chance(before.sum());
    chances.after[row] = chance(after.sum());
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
