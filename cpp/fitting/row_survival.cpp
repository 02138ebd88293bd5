// A row is one node in one cascade, and its survival is its chance of not having adopted through
// its neighbours. Its steps are cut into spells, within each of which no further source adopts and
// no covariate changes.

#include "fitting/row_survival.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "fitting/node_likelihood.hpp"

namespace cascadence {
namespace {

constexpr int64_t kWorkPerSpell = 16;  // in the units of `Context::for_ranges`

int64_t work_of(const Spells& spells) { return kWorkPerSpell * std::ssize(spells.starts); }

// Checks the spells against a list with an entry for each, and gives the greatest step.
int64_t checked_most_steps(const Spells& spells, std::size_t entries) {
  require(spells.bounds.size() == spells.last.size() + 1 && entries == spells.starts.size() &&
              spells.bounds.front() == 0 && spells.bounds.back() == std::ssize(spells.starts) &&
              std::is_sorted(spells.bounds.begin(), spells.bounds.end()),
          "the spells do not fit their rows");
  int64_t most = 1;
  for (const int64_t last : spells.last) most = std::max(most, last);
  return most;
}

ThresholdLaw checked_law(const ThresholdRows& rows) {
  return {rows.rate, checked_most_steps(rows.spells, rows.responses.level_of_spell.size())};
}

Fading checked_fading(const HazardRows& rows) {
  require(rows.coefficients.level_of_spell.size() == rows.gains.size(), "each spell needs a gain");
  return {rows.fade, checked_most_steps(rows.spells, rows.gains.size())};
}

// Calls visit(spell) for those of a row that count, from the highest response down.
template <class Visit>
void from_highest(const ThresholdRows& rows, int64_t row, std::vector<int64_t>& order,
                  Visit visit) {
  const Spells& spells = rows.spells;
  const int64_t first = spells.bounds[row];
  int64_t end = spells.bounds[row + 1];
  while (end > first && spells.starts[end - 1] > spells.last[row]) --end;
  int64_t rising = first + 1;
  while (rising < end && rows.responses[rising - 1] <= rows.responses[rising]) ++rising;
  if (rising >= end) {  // as always, unless exposure fades or covariates change
    for (int64_t spell = end - 1; spell >= first; --spell) visit(spell);
    return;
  }
  order.resize(end - first);
  std::iota(order.begin(), order.end(), first);
  std::sort(order.begin(), order.end(),
            [&](int64_t a, int64_t b) { return rows.responses[a] > rows.responses[b]; });
  for (const int64_t spell : order) visit(spell);
}

// A sum of faded exposure over some steps, and its derivative by the fade.
struct Dose {
  double value, by_fade;
};

// Calls visit(spell, its dose before the row's last step, its dose through that step).
template <class Visit>
void for_doses(const HazardRows& rows, const Fading& fading, int64_t row, Visit visit) {
  const Spells& spells = rows.spells;
  double exposure = 0, by_fade = 0;
  const auto dose = [&](const Fading::Factors& over) {
    return Dose{exposure * over.sum, by_fade * over.sum + exposure * over.sum_by_fade};
  };
  for (int64_t spell = spells.bounds[row]; spell < spells.bounds[row + 1]; ++spell) {
    exposure += rows.gains[spell];
    const Fading::Factors& whole = fading[spells.length(row, spell)];
    visit(spell, dose(fading[spells.length(row, spell, 1)]), dose(whole));
    by_fade = by_fade * whole.left + exposure * whole.left_by_fade;
    exposure *= whole.left;
  }
}

// Before the row's last step, and through it.
std::pair<double, double> cumulative_hazards(const HazardRows& rows, const Fading& fading,
                                             int64_t row) {
  std::pair<double, double> sums{0, 0};
  for_doses(rows, fading, row, [&](int64_t spell, Dose before, Dose after) {
    const double coefficient = rows.coefficients[spell];
    sums.first += coefficient * before.value;
    sums.second += coefficient * after.value;
  });
  return sums;
}

struct ScalarGradient {
  double by_rate = 0, by_fade = 0, by_variance = 0;

  void operator+=(const ScalarGradient& other) {
    by_rate += other.by_rate;
    by_fade += other.by_fade;
    by_variance += other.by_variance;
  }
};

// Threads take ranges of rows. add_rows(begin, end, by_spell) writes the derivatives by the values
// of their spells, and returns their part of the others.
template <class AddRows>
RowGradient gradient_of(const Spells& spells, const SpellValues& values, const BySurvival& by,
                        Context& context, AddRows add_rows) {
  require(std::ssize(by.before) == spells.rows() && by.after.size() == by.before.size(),
          "each row needs its derivatives");
  Buffer<double> by_spell(spells.starts.size());
  const ScalarGradient sums =
      context.sum_ranges(spells.rows(), work_of(spells), [&](int64_t begin, int64_t end) {
        std::fill(by_spell.begin() + spells.bounds[begin], by_spell.begin() + spells.bounds[end],
                  0.0);
        return add_rows(begin, end, by_spell);
      });
  Buffer<double> by_level(values.levels.size(), 0.0);
  for (std::size_t spell = 0; spell < by_spell.size(); ++spell) {
    // A spell with a derivative has been read, which checked its level.
    if (by_spell[spell] != 0) by_level[values.level_of_spell[spell]] += by_spell[spell];
  }
  return {std::move(by_level), sums.by_rate, sums.by_fade, sums.by_variance};
}

}  // namespace

// Each row's survival before its last step and through it, under thresholds.
RowSurvival row_survival(const ThresholdRows& rows, Context& context) {
  const Spells& spells = rows.spells;
  const ThresholdLaw law = checked_law(rows);
  RowSurvival survival{Buffer<double>(spells.rows()), Buffer<double>(spells.rows())};
  context.for_ranges(spells.rows(), work_of(spells), [&](int64_t begin, int64_t end) {
    std::vector<int64_t> order;
    for (int64_t row = begin; row < end; ++row) {
      double past_before = 0, past_after = 0;
      int64_t higher_before = 0, higher_after = 0;
      from_highest(rows, row, order, [&](int64_t spell) {
        const double response = rows.responses[spell];
        const int64_t before = spells.length(row, spell, 1), after = spells.length(row, spell);
        past_before += response * law.weight(higher_before, before);
        past_after += response * law.weight(higher_after, after);
        higher_before += before;
        higher_after += after;
      });
      survival.before[row] = std::max(ThresholdLaw::survival(past_before), 0.0);
      survival.after[row] = std::max(ThresholdLaw::survival(past_after), 0.0);
    }
  });
  return survival;
}

// Each row's survival before its last step and through it, under hazards with gamma frailty.
RowSurvival row_survival(const HazardRows& rows, Context& context) {
  const Spells& spells = rows.spells;
  const Fading fading = checked_fading(rows);
  const HazardLaw law(rows.variance);
  RowSurvival survival{Buffer<double>(spells.rows()), Buffer<double>(spells.rows())};
  context.for_ranges(spells.rows(), work_of(spells), [&](int64_t begin, int64_t end) {
    for (int64_t row = begin; row < end; ++row) {
      const auto [before, after] = cumulative_hazards(rows, fading, row);
      survival.before[row] = law.survival(before);
      survival.after[row] = law.survival(after);
    }
  });
  return survival;
}

// The log-likelihood's gradient in the responses and the rate, by the chain rule. `by` has its
// derivatives in each row's two survivals.
RowGradient row_gradient(const ThresholdRows& rows, const BySurvival& by, Context& context) {
  const Spells& spells = rows.spells;
  const ThresholdLaw law = checked_law(rows);
  const auto add_rows = [&](int64_t begin, int64_t end, Buffer<double>& by_spell) {
    ScalarGradient sums;
    std::vector<int64_t> order;
    for (int64_t row = begin; row < end; ++row) {
      int64_t higher_before = 0, higher_after = 0;
      from_highest(rows, row, order, [&](int64_t spell) {
        const double response = rows.responses[spell];
        const auto add = [&](int64_t steps, int64_t& higher, double by_survival) {
          by_spell[spell] -= by_survival * law.weight(higher, steps);
          sums.by_rate -= by_survival * response * law.weight_by_rate(higher, steps);
          higher += steps;
        };
        if (by.before[row] != 0) add(spells.length(row, spell, 1), higher_before, by.before[row]);
        add(spells.length(row, spell), higher_after, by.after[row]);
      });
    }
    return sums;
  };
  return gradient_of(spells, rows.responses, by, context, add_rows);
}

// The log-likelihood's gradient in the hazards' coefficients, the fade and the frailty's variance,
// by the chain rule. `by` has its derivatives in each row's two survivals.
RowGradient row_gradient(const HazardRows& rows, const BySurvival& by, Context& context) {
  const Fading fading = checked_fading(rows);
  const HazardLaw law(rows.variance);
  const auto add_rows = [&](int64_t begin, int64_t end, Buffer<double>& by_spell) {
    ScalarGradient sums;
    // From the derivative by a survival to that by its cumulative hazard.
    const auto by_hazard = [&](double by_survival, double hazard) {
      if (by_survival == 0) return 0.0;
      const double by_log = by_survival * law.survival(hazard);
      sums.by_variance += by_log * law.log_survival_by_variance(hazard);
      return -by_log * law.mean_frailty(hazard);
    };
    for (int64_t row = begin; row < end; ++row) {
      const std::pair<double, double> hazards = cumulative_hazards(rows, fading, row);
      const double by_before = by_hazard(by.before[row], hazards.first);
      const double by_after = by_hazard(by.after[row], hazards.second);
      for_doses(rows, fading, row, [&](int64_t spell, Dose before, Dose after) {
        by_spell[spell] = by_before * before.value + by_after * after.value;
        sums.by_fade +=
            rows.coefficients[spell] * (by_before * before.by_fade + by_after * after.by_fade);
      });
    }
    return sums;
  };
  return gradient_of(rows.spells, rows.coefficients, by, context, add_rows);
}

// The exposure at each spell's start: what is left after fading, plus the spell's entry in `gains`.
Buffer<double> faded_exposures(const Spells& spells, std::span<const double> gains, double fade) {
  const Fading fading(fade, checked_most_steps(spells, gains.size()));
  Buffer<double> exposures(gains.size());
  for (int64_t row = 0; row < spells.rows(); ++row) {
    double left = 0;
    for (int64_t spell = spells.bounds[row]; spell < spells.bounds[row + 1]; ++spell) {
      exposures[spell] = left + gains[spell];
      left = exposures[spell] * fading[spells.length(row, spell)].left;
    }
  }
  return exposures;
}

// Each row's likelihood of what it did in its last step, from its survival before and after that.
// The adopters come first, and `spontaneous` has their rates of spontaneous adoption.
Buffer<double> last_step_likelihoods(std::span<const double> before, std::span<const double> after,
                                     std::span<const double> spontaneous) {
  require(after.size() == before.size() && spontaneous.size() <= before.size(),
          "each row needs its survival before and after its last step");
  Buffer<double> likelihoods(before.size());
  for (std::size_t row = 0; row < likelihoods.size(); ++row) {
    const bool adopts = row < spontaneous.size();
    const LastStep last{before[row] - after[row], after[row]};
    likelihoods[row] = last.likelihood(adopts, adopts ? spontaneous[row] : 0);
  }
  return likelihoods;
}

}  // namespace cascadence
