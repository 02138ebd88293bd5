#pragma once

// Fits to surveys in waves, by Markov chain Monte Carlo.
//
// The steps at which nodes adopted between two surveys are unknown, so they are sampled with the
// parameters. A sweep draws each adopter's step given all others (Gibbs), moves each parameter
// (Metropolis), and draws the spontaneous rates. Thresholds are summed out, which mixes far better
// than sampling them. A sweep costs time in proportion to the arcs and to the steps.

#include <memory>

#include "waves/families.hpp"
#include "waves/surveys.hpp"

namespace cascadence {

struct ChainStart {
  Family family;
  std::vector<double> point;   // the family's coordinates, and then the log odds of the rate
  std::vector<double> bounds;  // the least and the greatest value of each
  uint64_t random_key;
};

// A model's values, as Python holds them.
struct Parameters {
  std::vector<double> of_family;
  double rate;
  std::vector<double> spontaneous;  // by group, and then the covariates' coefficients
};

class WaveChain {
 public:
  static std::unique_ptr<WaveChain> make(const Surveys& surveys, const ChainStart& start);
  virtual ~WaveChain() = default;

  // Gives a row for each sweep: the family's parameters, the rate, and `Parameters::spontaneous`.
  // While `tuning`, the sizes of moves adapt, and the rows are no sample.
  virtual Buffer<double> advance(int64_t sweeps, bool tuning, Context& context) = 0;

  // Each node's step of adoption, or its last one observed.
  virtual Buffer<Index> steps() const = 0;

  // How much greater the log-likelihood of the surveys is with these parameters than with the rates
  // `alone` and no contagion. Annealed importance sampling (Neal 2001) switches contagion off in so
  // many stages, and on again. The first estimate tends to be too high and the second too low.
  virtual std::pair<double, double> gain(const Parameters& parameters,
                                         std::span<const double> alone, int64_t stages,
                                         Context& context) = 0;
};

}  // namespace cascadence
