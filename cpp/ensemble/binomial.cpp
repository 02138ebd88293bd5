#include "ensemble/binomial.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Returns E[F(m)] for m ~ Binomial(trials, q), and its derivative in q.
//
// With m' ~ Binomial(trials - 1, q) and dF(m) = F(m + 1) - F(m), these are E[F(m')] + q E[dF(m')]
// and trials E[dF(m')]. The probabilities of m' are built outwards from the mode by their ratios,
// and normalised at the end, so no binomial coefficient is formed and nothing overflows.
std::pair<double, double> average(const ResponseRow& f, Index trials, double q) {
  if (trials == 0) return {f[0], 0};
  if (const auto line = straight_stretch(f, trials, trials * q, trials * q * (1 - q))) {
    return {line->at(trials * q), trials * line->slope};
  }
  const Index n = trials - 1;
  const Index mode = std::min(static_cast<Index>(trials * q), n);
  constexpr double kNegligible = 1e-20;   // relative to the term at the mode
  double total = 0, level = 0, step = 0;  // the sums of the terms, times 1, F and dF
  // Returns whether the next term can still matter.
  const auto add = [&](Index m, double term) {
    total += term;
    level += term * f[m];
    step += term * (f[m + 1] - f[m]);
    return term > kNegligible;
  };
  add(mode, 1);
  double term = 1;
  for (Index m = mode; m < n; ++m) {
    term *= (n - m) * q / ((m + 1) * (1 - q));
    if (!add(m + 1, term)) break;
  }
  term = 1;
  for (Index m = mode; m > 0; --m) {
    term *= m * (1 - q) / ((n - m + 1) * q);
    if (!add(m - 1, term)) break;
  }
  return {std::min((level + q * step) / total, 1.0), trials * step / total};
}

}  // namespace

// For each class i of nodes, the mean response E[F_i(m)] to m ~ Binomial(trials[i], q[i]) active
// neighbours, and its derivative in q[i].
BinomialAverages binomial_averages(const ResponseTable& responses, std::span<const Index> trials,
                                   std::span<const double> q, Context& context) {
  const int64_t size = responses.size();
  require(std::ssize(trials) == size && std::ssize(q) == size, "each class needs one value");
  BinomialAverages result{Buffer<double>(size), Buffer<double>(size)};
  context.for_ranges(size, 16 * size, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) {
      require(trials[i] >= 0 && trials[i] <= responses[i].last, "a response is too short");
      require(q[i] >= 0 && q[i] <= 1, "a probability is outside [0, 1]");
      std::tie(result.values[i], result.derivatives[i]) = average(responses[i], trials[i], q[i]);
    }
  });
  return result;
}

}  // namespace cascadence
