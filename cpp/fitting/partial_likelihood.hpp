#pragma once

// Cox's (1972) partial likelihood, with Efron's (1977) rule for ties.
//
// There is a risk set for each stratum and step with an adoption. The k-th of its d adopters,
// counted from 0, is compared with the total hazard of the set less k / d of that of its adopters.
// Each set is summed directly and on a scale of its own, so hazards may differ by any factor.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

struct RiskSets {
  // For each spell: it lies in the sets from `first` to just before `end`, and stands for so many.
  std::span<const int64_t> first, end;
  std::span<const double> weights;
  // The spells that end in an adoption, in order of the set in which they end.
  std::span<const int64_t> adopters;
};

// With X for the covariates, the gradient is X' (observed - expected), and the information is
// X' diag(expected) X - means' means.
struct PartialLikelihood {
  double log_likelihood;
  Buffer<double> expected;  // for each spell, its adoptions
  Buffer<double> means;     // for each adopter, the covariates of those that it is compared with
};

// `covariates` has a row for each spell.
PartialLikelihood partial_likelihood(const RiskSets& sets, std::span<const double> log_hazards,
                                     std::span<const double> covariates, Context& context);

}  // namespace cascadence
