#pragma once

// Gibbs sampling of the latent times. A node's time is drawn given all others: each time that it
// could take is weighed by its own likelihood and by those of its followers.
//
// Invariant: `states` holds each node's state under the present times and the given law.

#include <array>
#include <numeric>

#include "waves/latent_laws.hpp"
#include "waves/spontaneous_rates.hpp"

namespace cascadence {

template <class Law>
class TimeSampler {
 public:
  TimeSampler(const Surveys& surveys, LatentTimes& times, const SpontaneousRates& spontaneous,
              Buffer<ExposureState>& states)
      : surveys_(surveys), times_(times), spontaneous_(spontaneous), states_(states) {}

  // Draws each node's time anew, in turn. Where its interval is long, only a part of it is weighed.
  void sweep(const Law& law, Random& random, Context& context) {
    Pace pace(context);
    for (Index node = 0; node < surveys_.size(); ++node) {
      pace();
      const Surveys::Node& seen = surveys_.nodes[node];
      const Index window = seen.latest > seen.end ? kOpenWindow : kWindow;
      Index first = seen.earliest, end = seen.latest + 1;
      if (end - first > window) {
        // A window at random around its time, which any time in it could have picked.
        const Index start = times_.time(node) - static_cast<Index>(random.below(window));
        first = std::max(first, start);
        end = std::min(end, start + window);
      }
      if (end - first > 1) draw(law, node, first, end - first, random);
    }
  }

 private:
  // The most times that one draw weighs. Between two surveys, further ones seldom win. A node that
  // may never adopt has to cross a longer stretch.
  static constexpr Index kWindow = 12, kOpenWindow = 32;

  // Draws the node's time among the `count` from `first` on, and updates its state and those of its
  // followers.
  void draw(const Law& law, Index node, Index first, Index count, Random& random) {
    const Index now = times_.time(node);
    const std::span<double> weights = std::span(weights_).first(count);
    weigh_own(law, node, first, weights);
    weigh_followers(law, node, first, weights);
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    const double drawn = random.uniform() * weights.back();
    const auto chosen = static_cast<Index>(std::upper_bound(weights.begin(), weights.end(), drawn) -
                                           weights.begin());
    if (chosen >= count || first + chosen == now) return;
    times_.move(node, first + chosen);
    states_[node] = own_states_[chosen];
    for (std::size_t i = 0; i < followers_.size(); ++i)
      states_[followers_[i]] = follower_states_[i * count + chosen];
  }

  // Sets the weight and the node's own state for each time from `first` on.
  void weigh_own(const Law& law, Index node, Index first, std::span<double> weights) {
    const Surveys::Node& seen = surveys_.nodes[node];
    const double base = states_[node].past;
    const Index latest = first + static_cast<Index>(weights.size()) - 1;
    if (first == 0) {
      constexpr double kLargest = 300;  // in the exponent, so that the weights stay finite
      weights[0] = seen.seed_odds * std::exp(std::min(-law.log_scale(base), kLargest));
      own_states_[0] = {};
    }
    ExposureState state;
    double unprompted = 1;  // its survival of spontaneous adoption since `first`
    for (Index t = 1; t <= std::min(latest, seen.end); ++t) {
      state = law.next(node, state, times_.exposure(node), t);
      if (t < first) continue;
      const double rate = spontaneous_.rate(node, t);
      weights[t - first] = unprompted * law.scaled_last_step(state, base).likelihood(true, rate);
      own_states_[t - first] = state;
      unprompted *= 1 - rate;
    }
    if (latest > seen.end) {  // which stands for never
      weights.back() = unprompted * law.scaled_last_step(state, base).likelihood(false, 0);
      own_states_[latest - first] = state;
    }
  }

  // Multiplies the weights by the followers' likelihoods, and keeps their states for each time.
  void weigh_followers(const Law& law, Index node, Index first, std::span<double> weights) {
    constexpr std::size_t kRescaleEvery = 8;  // followers, before a product can underflow
    const std::size_t count = weights.size();
    const std::size_t room = count * surveys_.graph.out().size(node);
    if (follower_states_.size() < room) follower_states_.resize(room);
    followers_.clear();
    surveys_.for_followers(node, [&](Index follower, Surveys::Amount amount) {
      const Index last = times_.last(follower);
      if (last <= first) return;  // it has left before any of these times could reach it
      const FollowerView view{follower, last, times_.exposure(follower), amount, states_[follower]};
      const auto states = std::span(follower_states_).subspan(followers_.size() * count, count);
      law.follower_states(view, times_.time(node), first, states);
      const bool adopts = times_.adopts(follower);
      const double rate = adopts ? spontaneous_.rate(follower, last) : 0;
      double likelihood = 0;
      for (std::size_t i = 0; i < count; ++i) {
        // All times from the follower's last step on are the same to it.
        if (first + static_cast<Index>(i) <= last)
          likelihood = law.scaled_last_step(states[i], view.state.past).likelihood(adopts, rate);
        weights[i] *= likelihood;
      }
      followers_.push_back(follower);
      if (followers_.size() % kRescaleEvery > 0) return;
      const double most = *std::max_element(weights.begin(), weights.end());
      for (double& weight : weights) weight /= most;
    });
  }

  const Surveys& surveys_;
  LatentTimes& times_;
  const SpontaneousRates& spontaneous_;
  Buffer<ExposureState>& states_;
  // Of the draw in hand.
  std::array<double, kOpenWindow> weights_{};
  std::array<ExposureState, kOpenWindow> own_states_{};
  Buffer<Index> followers_;
  Buffer<ExposureState> follower_states_;  // a row for each of those
};

}  // namespace cascadence
