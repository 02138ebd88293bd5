#pragma once

// The baseline hazard of a chain: a spontaneous rate for each group and wave, and the coefficients
// of the covariates that multiply it.
//
// A spontaneous adoption is one event or more of a Poisson process. Given how many each adopter
// met, a hazard has a gamma distribution. So it is drawn exactly, and is summed out while the
// coefficients move.

#include "waves/surveys.hpp"
#include "waves/variates.hpp"

namespace cascadence {

class SpontaneousRates {
 public:
  SpontaneousRates(const Surveys& surveys, const LatentTimes& times,
                   std::span<const double> coefficients);

  // The rates, and then the coefficients.
  const std::vector<double>& values() const { return values_; }
  // Takes the values at a share of the way between two sets of them.
  void set_between(std::span<const double> from, std::span<const double> to, double share);

  double rate(Index node, Index step) const {
    const double own = values_[surveys_.rate_number(node, step)];
    return factors_[node] == 1 ? own : 1 - std::pow(1 - own, factors_[node]);
  }

  // To be called after the latent times have changed.
  void count_survived_steps();
  // That no node adopted spontaneously before its last step, nor at it unless it adopts there.
  double log_survival() const;

  // For each adopter that did so spontaneously, before `draw`.
  void add_adoption(Index node, Random& random);
  void draw(bool tuning, Random& random);

 private:
  std::span<double> coefficients() { return std::span(values_).subspan(surveys_.num_rates); }
  void update_factors();
  std::vector<double> time_at_risk() const;
  void move_coefficients(bool tuning, Random& random);

  const Surveys& surveys_;
  const LatentTimes& times_;
  std::vector<double> values_;
  std::vector<variates::Walk> walks_;
  Buffer<double> factors_;              // per node: the hazard ratio of its covariates
  std::vector<double> survived_;        // per rate: the steps that nodes survived, times that
  std::vector<double> events_;          // per rate
  std::vector<double> covariate_sums_;  // over those events
};

}  // namespace cascadence
