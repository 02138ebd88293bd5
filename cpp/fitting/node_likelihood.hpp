#pragma once

// The likelihood of one node. The maximiser and the sampler of waves both take it from here.
//
// A law sums a node's exposure over the steps into one number, its past. Each step adds its effect
// times a weight, and the past gives the chance that the node has held out against its neighbours.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace cascadence {

// What neighbours have done to a node by the end of its last step.
struct Chances {
  double persuaded;  // it held out until that step, and then adopted through them
  double unmoved;    // it held out through that step too

  // Of what the node did at its last step, given the spontaneous rate there. The chances that it
  // did not adopt spontaneously before, or at all, are left out.
  double of_outcome(bool adopts, double spontaneous) const {
    constexpr double kRounding = 1e-14;  // of the differences from which these come
    const double stayed = std::max(unmoved, 0.0);
    return kRounding + (adopts ? std::max(persuaded, 0.0) + spontaneous * stayed : stayed);
  }
};

// The effect of a step is the response F to its exposure, and the past is the chance of having been
// persuaded: r sum (1 - r)^(j - 1) F_(j), with the steps in order from the highest response down.
class ThresholdLaw {
 public:
  ThresholdLaw(double rate, int64_t most_steps) : waiting_(most_steps + 1, 1.0) { set_rate(rate); }

  void set_rate(double rate) {
    rate_ = rate;
    for (std::size_t n = 1; n < waiting_.size(); ++n) waiting_[n] = waiting_[n - 1] * (1 - rate);
  }

  // Of so many `steps`, which come after `before` others in that order.
  double weight(int64_t before, int64_t steps) const {
    return waiting_[before] - waiting_[before + steps];
  }
  double slope_of_weight(int64_t before, int64_t steps) const {
    return fall(before + steps) - fall(before);
  }
  static double held_out(double past) { return 1 - past; }

  // For a further step whose effect is the highest so far.
  double one_step_on(double past, double effect) const { return past + rate_ * (effect - past); }
  Chances chances(double past, double effect) const {
    return {rate_ * (effect - past), held_out(one_step_on(past, effect))};
  }

 private:
  // The slope of -(1 - r)^n in r.
  double fall(int64_t n) const { return n > 0 ? n * waiting_[n - 1] : 0; }

  double rate_ = 0;
  std::vector<double> waiting_;  // (1 - r)^n
};

// The effect of a step is its hazard, and the past is the sum of those that the node has escaped.
class SimpleLaw {
 public:
  // Within a run of steps the hazard keeps the share `fade` from each to the next.
  SimpleLaw(double fade, int64_t most_steps) : sums_(most_steps + 1, 0.0) {
    for (std::size_t n = 1; n < sums_.size(); ++n) sums_[n] = 1 + fade * sums_[n - 1];
  }

  double weight(int64_t, int64_t steps) const { return sums_[steps]; }
  // Susceptibility has a gamma distribution, with mean 1 and this variance.
  static double held_out(double past, double variance = 0) {
    return std::exp(variance > 0 ? -std::log1p(variance * past) / variance : -past);
  }

  // For a further step, where all nodes are equally susceptible.
  static double one_step_on(double past, double effect) { return past + effect; }
  static Chances chances(double past, double effect) {
    const double held = past == 0 ? 1 : held_out(past);  // the tests for 0 save most exponentials
    const double unmoved = effect == 0 ? held : held * held_out(effect);
    return {held - unmoved, unmoved};
  }

 private:
  std::vector<double> sums_;  // of the first n powers of `fade`
};

// Takes a node's steps in the order of its law, in runs that have one effect each.
template <class Law>
class Past {
 public:
  explicit Past(const Law& law) : law_(law) {}

  void add(double effect, int64_t steps) {
    sum_ += effect * law_.weight(steps_, steps);
    steps_ += steps;
  }
  int64_t steps() const { return steps_; }
  double sum() const { return sum_; }

 private:
  const Law& law_;
  int64_t steps_ = 0;
  double sum_ = 0;
};

}  // namespace cascadence
