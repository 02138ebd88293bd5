#pragma once

// The survival functions of `node_likelihood.hpp` and their gradients, for many nodes whose
// exposure is known at every step. Results do not depend on the number of threads.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

// Each row is a node in a cascade. It has one spell or more: steps over which all holds still.
struct Spells {
  std::span<const int64_t> bounds;  // where each row's spells begin, and then the end
  std::span<const int64_t> starts;  // each spell's first step
  std::span<const int64_t> last;    // each row's last step that counts

  int64_t rows() const { return std::ssize(last); }
  // Up to the row's last step, or to so many steps `earlier`.
  int64_t length(int64_t row, int64_t spell, int64_t earlier = 0) const {
    const int64_t end = last[row] + 1 - earlier;
    const int64_t next = spell + 1 < bounds[row + 1] ? starts[spell + 1] : end;
    return std::max<int64_t>(std::min(next, end) - starts[spell], 0);
  }
};

// A number for each spell. Few are distinct, so each is given once.
struct SpellValues {
  std::span<const double> levels;
  std::span<const int64_t> level_of_spell;

  double operator[](int64_t spell) const {
    const auto level = static_cast<std::size_t>(level_of_spell[spell]);
    require(level < levels.size(), "a level is out of range");
    return levels[level];
  }
};

struct ThresholdRows {
  Spells spells;
  SpellValues responses;
  double rate;
};

// A spell's hazard is its coefficient times the exposure, which gains an amount at its start.
struct HazardRows {
  Spells spells;
  SpellValues coefficients;
  std::span<const double> gains;
  double fade, variance;
};

// Each row's survival until its last step, and through it.
struct RowSurvival {
  Buffer<double> before, after;
};

// The derivatives of the log-likelihood by those two.
struct BySurvival {
  std::span<const double> before, after;
};

// The derivatives of the log-likelihood by the numbers of the rows. Those that a law lacks are 0.
struct RowGradient {
  Buffer<double> by_level;
  double by_rate = 0, by_fade = 0, by_variance = 0;
};

RowSurvival row_survival(const ThresholdRows& rows, Context& context);
RowSurvival row_survival(const HazardRows& rows, Context& context);
RowGradient row_gradient(const ThresholdRows& rows, const BySurvival& by, Context& context);
RowGradient row_gradient(const HazardRows& rows, const BySurvival& by, Context& context);

// The exposure at each spell's start, where it gains an amount.
Buffer<double> faded_exposures(const Spells& spells, std::span<const double> gains, double fade);

// `LastStep::likelihood` for each row. The adopters come first, and `spontaneous` has their rates.
Buffer<double> last_step_likelihoods(std::span<const double> before, std::span<const double> after,
                                     std::span<const double> spontaneous);

}  // namespace cascadence
