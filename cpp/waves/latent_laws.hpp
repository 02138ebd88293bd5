#pragma once

// The laws of `node_likelihood.hpp`, applied to latent times.
//
// A node's likelihood depends on its neighbours only through its `ExposureState`. Both laws can say
// how that state changes when one source adopts at another time, at a fixed cost for each time. So
// all the times that a source could take are weighed in one pass over its followers.

#include "fitting/node_likelihood.hpp"
#include "waves/surveys.hpp"

namespace cascadence {

// A model at one point of its parameters.
struct LawValues {
  // By level. For thresholds these are responses, and for hazards that of one amount of exposure.
  std::vector<double> effects;
  double rate = 1;                // of thresholds
  double fade = 1, variance = 0;  // of hazards
};

// A node at its last step: the law's past before that step, and the effect in it.
struct ExposureState {
  double past = 0, effect = 0;
};

// For each node, the steps up to its last at which its exposure rose. That is all that the
// likelihood needs of the latent times, and it is read once for many points of the parameters.
class ExposureRises {
 public:
  struct Rise {
    Index age;    // the steps from it to the node's last
    Index level;  // to which it rose
    Surveys::Amount gain;
  };

  // Lists each node's rises under these times, the latest first.
  void read(const Surveys& surveys, const LatentTimes& times) {
    rises_.clear();
    offsets_.assign(1, 0);
    for (Index node = 0; node < surveys.size(); ++node) {
      const Surveys::Amount* const exposure = times.exposure(node);
      const Index last = times.last(node);
      for (Index t = last; t > 0 && exposure[t] > 0; --t) {
        if (const Surveys::Amount gain = exposure[t] - exposure[t - 1]; gain > 0)
          rises_.push_back(Rise{last - t, surveys.level(node, exposure[t]), gain});
      }
      offsets_.push_back(static_cast<Index>(rises_.size()));
    }
  }
  // The latest first.
  std::span<const Rise> operator[](Index node) const {
    return {rises_.data() + offsets_[node], rises_.data() + offsets_[node + 1]};
  }

 private:
  Buffer<Rise> rises_;
  Buffer<Index> offsets_;
};

// A follower of the source whose time is being drawn.
struct FollowerView {
  Index node, last;
  const Surveys::Amount* exposure;  // by step
  Surveys::Amount amount;           // that the source gives, from the step after its own
  ExposureState state;
};

// Exposure only rises here, so the later a step, the higher its response.
class LatentThresholds {
 public:
  LatentThresholds(const Surveys& surveys, LawValues values)
      : surveys_(&surveys), values_(std::move(values)), law_(values_.rate, surveys.steps) {}

  // From 0, for no contagion, to 1 for the model as it was given.
  void set_strength(double strength) { law_.set_rate(strength * values_.rate); }

  // The state of a node whose last step is `last`. Between two rises its response is constant, so
  // `past` has a term for each such stretch.
  ExposureState state(Index, Index last, std::span<const ExposureRises::Rise> rises) const {
    const std::vector<double>& responses = values_.effects;
    double past = 0;
    Index later = 0;  // steps before the last that have been added
    for (const ExposureRises::Rise& rise : rises) {
      past += responses[rise.level] * law_.weight(later, rise.age - later);
      later = rise.age;
    }
    past += responses[0] * law_.weight(later, last - 1 - later);
    return {past, responses[rises.empty() ? 0 : rises[0].level]};
  }

  // The state at step t, from that at the step before. The state before step 1 is all 0.
  ExposureState next(Index node, ExposureState before, const Surveys::Amount* exposure,
                     Index t) const {
    return {law_.one_step_on(before.past, before.effect), response(node, exposure[t])};
  }

  // Sets states[i] to the follower's state at its last step, had the source adopted at step
  // first + i. `now` is the source's present time of adoption, which `follower` already reflects.
  void follower_states(const FollowerView& follower, Index now, Index first,
                       std::span<ExposureState> states) const {
    const auto response_at = [&](Index t, bool source_has_adopted) {
      const Surveys::Amount without = follower.exposure[t] - (t > now ? follower.amount : 0);
      return response(follower.node, without + (source_has_adopted ? follower.amount : 0));
    };
    // What the source adds to the past at step t, if it has adopted before.
    const auto added = [&](Index t) {
      if (t >= follower.last) return 0.0;
      return law_.weight(follower.last - t - 1, 1) * (response_at(t, true) - response_at(t, false));
    };
    const auto count = static_cast<Index>(states.size());
    states[now - first].past = follower.state.past;
    for (Index i = now - first; i > 0; --i) states[i - 1].past = states[i].past + added(first + i);
    for (Index i = now - first + 1; i < count; ++i)
      states[i].past = states[i - 1].past - added(first + i);
    const double with = response_at(follower.last, true);
    const double without = response_at(follower.last, false);
    for (Index i = 0; i < count; ++i) states[i].effect = first + i < follower.last ? with : without;
  }

  // These probabilities cannot underflow, so they need no scale.
  LastStep scaled_last_step(ExposureState state, double) const {
    return law_.last_step(state.past, state.effect);
  }
  double log_scale(double) const { return 0; }

 private:
  double response(Index node, Surveys::Amount amount) const {
    return values_.effects[surveys_->level(node, amount)];
  }

  const Surveys* surveys_;
  LawValues values_;
  ThresholdLaw law_;
};

// Each source adds to the hazard on its own, and what it adds may fade. The methods are as above.
class LatentHazards {
 public:
  LatentHazards(const Surveys& surveys, LawValues values)
      : surveys_(&surveys),
        values_(std::move(values)),
        law_(values_.variance),
        fading_(values_.fade, surveys.steps) {}

  void set_strength(double strength) { strength_ = strength; }

  ExposureState state(Index node, Index, std::span<const ExposureRises::Rise> rises) const {
    ExposureState sum;
    for (const ExposureRises::Rise& rise : rises) {
      const ExposureState part = aged(hazard(node, rise.gain), rise.age);
      sum.past += part.past;
      sum.effect += part.effect;
    }
    return sum;
  }

  ExposureState next(Index node, ExposureState before, const Surveys::Amount* exposure,
                     Index t) const {
    const double gained = hazard(node, exposure[t] - exposure[t - 1]);
    return {before.past + before.effect, values_.fade * before.effect + gained};
  }

  // Writes the follower's state for each time from `first` on at which the source could adopt.
  // Hazards add up, so the source's part at its present time, `now`, is swapped for the new one.
  void follower_states(const FollowerView& follower, Index now, Index first,
                       std::span<ExposureState> states) const {
    const double given = hazard(follower.node, follower.amount);
    const auto part_from = [&](Index time) {
      return time < follower.last ? aged(given, follower.last - 1 - time) : ExposureState{};
    };
    const ExposureState present = part_from(now);
    const double other_past = std::max(follower.state.past - present.past, 0.0);
    const double other_effect = std::max(follower.state.effect - present.effect, 0.0);
    for (Index i = 0; i < std::ssize(states); ++i) {
      const ExposureState part = part_from(first + i);
      states[i] = {other_past + part.past, other_effect + part.effect};
    }
  }

  // Divided by the survival of the cumulative hazard `base`, which keeps the numbers in range.
  LastStep scaled_last_step(ExposureState state, double base) const {
    constexpr double kLargest = 30;  // in the exponent; far beyond any move that could be refused
    const double before = law_.survival(std::max(state.past - base, -kLargest), base);
    const double after = before * law_.survival(state.effect, state.past);
    return {before - after, after};
  }
  double log_scale(double base) const { return base == 0 ? 0 : law_.log_survival(base); }

 private:
  double hazard(Index node, Surveys::Amount amount) const {
    return strength_ * values_.effects[surveys_->nodes[node].level] * amount;
  }
  // What a hazard that began so many steps before the last adds to the state.
  ExposureState aged(double at_first, Index age) const {
    return {at_first * fading_[age].sum, at_first * fading_[age].left};
  }

  const Surveys* surveys_;
  LawValues values_;
  HazardLaw law_;
  Fading fading_;
  double strength_ = 1;
};

}  // namespace cascadence
