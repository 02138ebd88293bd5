#pragma once

// The laws of `node_likelihood.hpp` on a course, whose exposures are whole amounts.
//
// Exposure only rises here, so the later a step, the higher its effect. Moving a source by one step
// then changes one term of a node's past, and all steps that it could take are weighed in one pass.

#include "fitting/node_likelihood.hpp"
#include "waves/families.hpp"
#include "waves/surveys.hpp"

namespace cascadence {

// A course as the steps at which each node's exposure rose, up to its last.
struct Rises {
  struct Rise {
    Index age;  // the steps from it to the node's last
    Index level;
    Surveys::Amount amount;
  };

  void read(const Surveys& surveys, const Course& course) {
    all.clear();
    offsets.assign(1, 0);
    for (Index node = 0; node < std::ssize(surveys.nodes); ++node) {
      const Surveys::Amount* const exposure = course.exposure(node);
      const Index last = course.last(node);
      for (Index t = last; t > 0 && exposure[t] > 0; --t) {
        if (exposure[t] > exposure[t - 1])
          all.push_back({last - t, surveys.level(node, exposure[t]), exposure[t]});
      }
      offsets.push_back(static_cast<Index>(all.size()));
    }
  }
  // The latest first.
  std::span<const Rise> operator[](Index node) const {
    return {all.data() + offsets[node], all.data() + offsets[node + 1]};
  }

  Buffer<Rise> all;
  Buffer<Index> offsets;
};

class ThresholdModel : public ThresholdLaw {
 public:
  ThresholdModel(const Surveys& surveys, Family family, std::span<const double> parameters,
                 double rate)
      : ThresholdLaw(rate, surveys.steps), surveys_(&surveys) {
    for (const double exposure : surveys.exposure_of) {
      const bool full = !responses_.empty() && responses_.back() == 1;
      responses_.push_back(full ? 1 : response_to(family, parameters, exposure));
    }
  }

  double effect(Index node, Surveys::Amount amount) const {
    return responses_[surveys_->level(node, amount)];
  }
  double effect(const Rises::Rise& rise) const { return responses_[rise.level]; }
  double at_rest() const { return responses_[0]; }

  // These chances cannot underflow, so they need no scale.
  Chances scaled_chances(double past, double effect, double) const { return chances(past, effect); }
  double log_scale(double) const { return 0; }

 private:
  const Surveys* surveys_;
  std::vector<double> responses_;  // by level
};

// Each unit of exposure transmits with the chance `rate` at each step.
class SimpleModel : public SimpleLaw {
 public:
  SimpleModel(const Surveys& surveys, Family, std::span<const double>, double rate)
      : SimpleLaw(1, surveys.steps), unit_(surveys.exposure_of[1]) {
    set_rate(rate);
  }

  void set_rate(double rate) { hazard_ = -std::log1p(-rate) * unit_; }

  double effect(Index, Surveys::Amount amount) const { return hazard_ * amount; }
  double effect(const Rises::Rise& rise) const { return hazard_ * rise.amount; }
  double at_rest() const { return 0; }

  // Over the chance of holding out with the past `base`, which keeps the numbers in range.
  Chances scaled_chances(double past, double effect, double base) const {
    constexpr double kLargest = 30;  // in the exponent; far beyond any move that could be refused
    return chances(std::max(past - base, -kLargest), effect);
  }
  double log_scale(double base) const { return -base; }

 private:
  double unit_, hazard_ = 0;  // of one amount
};

}  // namespace cascadence
