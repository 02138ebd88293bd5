#pragma once

// Fits to interval-censored times, by Markov chain Monte Carlo with data augmentation.
//
// Unknown times of adoption are sampled together with the parameters. A sweep moves each parameter
// (Metropolis), draws the spontaneous rates, and draws each latent time (Gibbs). Thresholds and
// frailties are summed out, which mixes far better than sampling them. A sweep costs time in
// proportion to the arcs and to the steps.
//
// A chain knows no model's formula or prior. It asks for those at each point that it tries.

#include <functional>
#include <memory>

#include "waves/latent_laws.hpp"

namespace cascadence {

struct ModelAtPoint {
  double log_prior;
  LawValues law;
};

struct ChainStart {
  bool has_thresholds;                                               // or else hazards
  std::function<ModelAtPoint(const std::vector<double>&)> model_at;  // called on any thread
  std::vector<double> point, lowest, highest;
  std::vector<double> coefficients;  // of the covariates of spontaneous adoption
  uint64_t random_key;
};

// Two models whose likelihoods are to be compared. Rates are as in `SpontaneousRates::values`.
struct LikelihoodRatio {
  LawValues law;
  std::vector<double> rates;
  std::vector<double> rates_without_contagion;
};

class WaveChain {
 public:
  static std::unique_ptr<WaveChain> make(const Surveys& surveys, const ChainStart& start);
  virtual ~WaveChain() = default;

  // Gives a row for each sweep: the point, and then `SpontaneousRates::values`. While `tuning`, the
  // sizes of moves adapt, and the rows must be discarded.
  virtual Buffer<double> advance(int64_t sweeps, bool tuning, Context& context) = 0;

  virtual Buffer<Index> times() const = 0;

  // The logarithm of the ratio, with the latent times summed out. Annealed importance sampling
  // (Neal 2001) switches contagion off in so many stages, and on again. The first estimate tends to
  // be too high and the second too low.
  virtual std::pair<double, double> log_ratio(const LikelihoodRatio& ratio, int64_t stages,
                                              Context& context) = 0;
};

}  // namespace cascadence
