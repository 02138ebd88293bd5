#pragma once

// The survival functions of one node. Maximum likelihood and the sampler both take them from here.
//
// At each step a node's neighbours have an *effect* on it: a response under thresholds, or a hazard
// under simple contagion. A law sums the effects of the steps so far, each times a weight, into one
// number, the node's *past*. That gives its survival: the probability that its neighbours have not
// made it adopt. Spontaneous adoption is a competing risk, which is multiplied in afterwards.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace cascadence {

// The joint probabilities of surviving to a node's last step, and of what its neighbours do there.
struct LastStep {
  double persuaded;  // they make it adopt
  double survived;   // they do not

  // The likelihood of what the node did there, given its spontaneous rate at that step. Its
  // survival of spontaneous adoption at the other steps is left out.
  double likelihood(bool adopts, double spontaneous) const {
    constexpr double kRounding = 1e-14;  // of the differences from which these come
    const double unmoved = std::max(survived, 0.0);
    return kRounding + (adopts ? std::max(persuaded, 0.0) + spontaneous * unmoved : unmoved);
  }
};

// A node has a threshold, and adopts with probability r at each step at which that is met.
//
// The effect of a step is F, the probability that its exposure meets the threshold. With the steps
// in order from the highest F down, a threshold between F_(j+1) and F_(j) is met in j of them. So
//     survival = 1 - past,   past = r sum_j (1 - r)^(j - 1) F_(j).
class ThresholdLaw {
 public:
  ThresholdLaw(double rate, int64_t most_steps) : waiting_(most_steps + 1, 1.0) { set_rate(rate); }

  void set_rate(double rate) {
    rate_ = rate;
    for (std::size_t n = 1; n < waiting_.size(); ++n) waiting_[n] = waiting_[n - 1] * (1 - rate);
  }

  // Of so many `steps`, which come after `higher` others in that order.
  double weight(int64_t higher, int64_t steps) const {
    return waiting_[higher] - waiting_[higher + steps];
  }
  double weight_by_rate(int64_t higher, int64_t steps) const {
    return adopted_by_rate(higher + steps) - adopted_by_rate(higher);
  }
  static double survival(double past) { return 1 - past; }

  // For a further step whose effect is the highest so far.
  double one_step_on(double past, double effect) const { return past + rate_ * (effect - past); }
  LastStep last_step(double past, double effect) const {
    return {rate_ * (effect - past), survival(one_step_on(past, effect))};
  }

 private:
  // The derivative of 1 - (1 - r)^n.
  double adopted_by_rate(int64_t n) const { return n > 0 ? n * waiting_[n - 1] : 0; }

  double rate_ = 0;
  std::vector<double> waiting_;  // (1 - r)^n
};

// Proportional hazards with a gamma frailty of mean 1 and variance v (Vaupel, Manton and Stallard
// 1979). The effect of a step is its hazard, and the past is the cumulative hazard H. Then
//     survival = (1 + v H)^(-1 / v),   which is exp(-H) if v = 0.
class HazardLaw {
 public:
  explicit HazardLaw(double variance) : variance_(variance) {}

  // Of surviving a further cumulative hazard, for a node that has survived `past`.
  double log_survival(double further, double past = 0) const {
    if (variance_ == 0) return -further;
    return -std::log1p(variance_ * further * mean_frailty(past)) / variance_;
  }
  double survival(double further, double past = 0) const {
    return further == 0 ? 1 : std::exp(log_survival(further, past));  // saves most exponentials
  }
  // Among those who have survived. It is also minus the derivative of `log_survival(past)`.
  double mean_frailty(double past) const { return 1 / (1 + variance_ * past); }
  double log_survival_by_variance(double past) const {
    constexpr double kSeries = 1e-5;  // below this the difference would cancel
    const double x = variance_ * past;
    if (x < kSeries) return past * past / 2;
    return (std::log1p(x) - x / (1 + x)) / (variance_ * variance_);
  }

 private:
  double variance_;
};

// Exposure that keeps the share `fade` from each step to the next, with derivatives by that share.
class Fading {
 public:
  struct Factors {
    double left = 1, left_by_fade = 0;  // of a unit of exposure after n steps: fade^n
    double sum = 0, sum_by_fade = 0;    // of that unit over its first n steps
  };

  Fading(double fade, int64_t most_steps) : factors_(most_steps + 1) {
    for (std::size_t n = 1; n < factors_.size(); ++n) {
      const Factors& before = factors_[n - 1];
      factors_[n] = {before.left * fade, before.left + before.left_by_fade * fade,
                     before.sum + before.left, before.sum_by_fade + before.left_by_fade};
    }
  }

  const Factors& operator[](int64_t steps) const { return factors_[steps]; }

 private:
  std::vector<Factors> factors_;
};

}  // namespace cascadence
