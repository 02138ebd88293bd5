// A spell is a stretch of steps in which a node's covariates stay the same. A risk set holds the
// spells that could have ended in an adoption at one step, in one stratum.

#include "fitting/partial_likelihood.hpp"

#include <algorithm>
#include <cmath>

namespace cascadence {
namespace {

// Checks the sets, and gives their number.
int64_t checked_count(const RiskSets& sets, std::size_t spells) {
  require(spells > 0 && sets.first.size() == spells && sets.end.size() == spells &&
              sets.weights.size() == spells,
          "each spell needs its risk sets and a weight");
  int64_t count = 0;
  for (const int64_t spell : sets.adopters) {
    require(static_cast<std::size_t>(spell) < spells && sets.first[spell] < sets.end[spell] &&
                (sets.end[spell] == count || sets.end[spell] == count + 1),
            "the adopters must come in the order of their risk sets");
    count = sets.end[spell];
  }
  for (std::size_t spell = 0; spell < spells; ++spell)
    require(sets.first[spell] >= 0 && sets.end[spell] <= count, "a risk set is out of range");
  return count;
}

// For each set, the logarithm of the unit in which its hazards are summed. That is the highest of
// all hazards if it can be, so that a spell needs one exponential for all its sets.
Buffer<double> log_units(const RiskSets& sets, std::span<const double> log_hazards, int64_t count) {
  constexpr double kSharedRange = 200;  // a hazard so far below its unit is still far from 0
  const auto [lowest, highest] = std::minmax_element(log_hazards.begin(), log_hazards.end());
  if (*highest - *lowest < kSharedRange) return Buffer<double>(count, *highest);
  Buffer<double> units(count, *lowest);
  for (std::size_t spell = 0; spell < log_hazards.size(); ++spell) {
    for (int64_t set = sets.first[spell]; set < sets.end[spell]; ++set)
      units[set] = std::max(units[set], log_hazards[spell]);
  }
  return units;
}

}  // namespace

// Cox's log partial likelihood with Efron's rule for ties, and the sums from which its gradient and
// information follow. `covariates` has a row for each spell.
PartialLikelihood partial_likelihood(const RiskSets& sets, std::span<const double> log_hazards,
                                     std::span<const double> covariates, Context& context) {
  const int64_t count = checked_count(sets, log_hazards.size()), spells = std::ssize(log_hazards);
  const int64_t width = std::ssize(covariates) / spells;
  const Buffer<double> units = log_units(sets, log_hazards, count);
  Pace pace(context);

  // Calls visit(set, the spell's hazard in the unit of that set).
  const auto for_sets = [&](int64_t spell, auto visit) {
    pace();
    double hazard = 0;
    for (int64_t set = sets.first[spell]; set < sets.end[spell]; ++set) {
      if (set == sets.first[spell] || units[set] != units[set - 1])
        hazard = sets.weights[spell] * std::exp(log_hazards[spell] - units[set]);
      visit(set, hazard);
    }
  };
  // `sums` has the total hazard, and then that of hazard times each covariate.
  const auto add = [&](double* sums, int64_t spell, double hazard) {
    sums[0] += hazard;
    for (int64_t j = 0; j < width; ++j) sums[j + 1] += hazard * covariates[spell * width + j];
  };
  Buffer<double> totals(count * (width + 1), 0.0);
  for (int64_t spell = 0; spell < spells; ++spell) {
    for_sets(spell,
             [&](int64_t set, double hazard) { add(&totals[set * (width + 1)], spell, hazard); });
  }

  PartialLikelihood found{0, Buffer<double>(spells, 0.0), {}};
  Buffer<double> baseline(count, 0.0);  // per set: the expected adoptions for a unit of hazard
  std::vector<double> tied(width + 1);
  auto rest = sets.adopters;
  for (int64_t set = 0; set < count; ++set) {
    const auto next =
        std::find_if(rest.begin(), rest.end(), [&](int64_t s) { return sets.end[s] > set + 1; });
    const auto adopters = rest.first(next - rest.begin());
    rest = rest.subspan(adopters.size());
    const auto hazard_of = [&](int64_t s) { return std::exp(log_hazards[s] - units[set]); };
    std::fill(tied.begin(), tied.end(), 0.0);
    for (const int64_t spell : adopters) add(tied.data(), spell, hazard_of(spell));

    const double* const sums = &totals[set * (width + 1)];
    double spared = 0;  // the part of the baseline that the adopters, being partly gone, escape
    for (std::size_t k = 0; k < adopters.size(); ++k) {
      const double gone = static_cast<double>(k) / static_cast<double>(adopters.size());
      const double total = sums[0] - gone * tied[0];
      found.log_likelihood += log_hazards[adopters[k]] - units[set] - std::log(total);
      for (int64_t j = 1; j <= width; ++j)
        found.means.push_back((sums[j] - gone * tied[j]) / total);
      baseline[set] += 1 / total;
      spared += gone / total;
    }
    for (const int64_t spell : adopters) found.expected[spell] -= spared * hazard_of(spell);
  }
  for (int64_t spell = 0; spell < spells; ++spell) {
    for_sets(spell,
             [&](int64_t set, double hazard) { found.expected[spell] += baseline[set] * hazard; });
  }
  return found;
}

}  // namespace cascadence
