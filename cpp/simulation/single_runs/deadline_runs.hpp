#pragma once

// Runs that end at a deadline, and can be updated when a seed or an immune node is added or
// removed. The public methods mean the same as in `ReversibleRuns` (reversible_run.hpp). This is a
// dynamic shortest-path problem, in which a node is reached once enough of its neighbours are.
//
// Each node draws its threshold and its waits beforehand. The step at which it adopts then follows
// from its neighbours' steps alone. Working that out costs its degree, so each node keeps two sums
// that tell when it is needed. Invariant: its step can fall only once `lacking` is no longer
// positive (or through noise), and can rise only once `spare` is negative.

#include "simulation/single_runs/logged_runs.hpp"

namespace cascadence {

template <class Amount>
struct TimedState {
  static constexpr int32_t kNever = INT32_MAX;

  Amount need;         // its threshold
  Amount lacking;      // its need, less what arrives in time for it to adopt sooner than it does
  Amount spare;        // what arrives in time for it to adopt when it does, less its need
  int32_t step;        // at which it adopts
  int32_t wait;        // from the step at which its threshold is met
  int32_t noise_wait;  // from the step at which its first neighbour adopts
  int32_t own_step;    // at which it adopts spontaneously
  bool is_seed, is_immune;

  bool active() const { return step != kNever; }
};

template <class Rule>
class DeadlineRuns : public LoggedRuns<Rule, TimedState<typename Rule::Amount>> {
  using Amount = typename Rule::Amount;
  using State = TimedState<Amount>;
  using Base = LoggedRuns<Rule, State>;
  using Base::change, Base::rule_, Base::run_, Base::size_, Base::node_values_;

 public:
  DeadlineRuns(const Rule& rule, const Graph& network, const SamplePlan& plan, Context& context)
      : Base(rule, NodeValues(network.num_nodes(), plan.values), plan.runs, context),
        network_(network),
        timing_(plan.scheme.timing),
        deadline_(std::min<int64_t>(*plan.scheme.steps, kNever - 1)),
        worst_case_(plan.worst_case) {
    require(deadline_ >= 0, "the number of steps is out of range");
    timing_.require_fits(network);
  }

  // Draws the selected run's luck for each node: its threshold, its wait once that is met, its wait
  // for noise, and the step at which it would adopt spontaneously (`own_step`).
  void draw(Random random) {
    const auto uniform = [&] { return worst_case_ ? kWorstLuck : random.uniform(); };
    for (Index node = 0; node < this->width_; ++node) {
      this->pace_();
      const double level = uniform();
      const Amount need = rule_.draw_of(node)(level);
      State& state = run_[node] = {need, need, 0, kNever, 0, kNever, kNever, false, false};
      if (node >= network_.num_nodes()) continue;  // a layer node passes a change on at once
      state.wait = timing_.has_waits() ? first_success(timing_.rate_of(node), uniform()) : 1;
      // An immune node, whose number is at least its chance of being susceptible, adopts neither by
      // noise nor spontaneously.
      if (!timing_.ignores_thresholds() || level >= timing_.susceptible[node]) continue;
      state.noise_wait = first_success(timing_.noise, uniform());
      // Spontaneous chances are listed for the first steps, and the last holds from then on.
      const int64_t listed = std::ssize(timing_.spontaneous);
      int64_t step = 1;
      while (step < listed && uniform() >= timing_.spontaneous_at(step)) ++step;
      if (listed > 0 && step == listed)
        step += first_success(timing_.spontaneous.back(), uniform()) - 1;
      if (listed > 0) state.own_step = std::min<int64_t>(step, kNever);
    }
  }
  Amount drawn_need(Index node) const { return run_[node].need; }
  void settle() {
    for (Index node = 0; node < this->width_; ++node) {
      if (run_[node].need <= 0 || run_[node].own_step <= deadline_) due_.push_back(node);
    }
    spread();
  }

  bool can_gain(Index node) const { return run_[node].step > 0; }

  bool seed(Index node, int64_t most_work = INT64_MAX) {
    change(node).is_seed = true;
    due_.push_back(node);
    return spread(most_work);
  }
  bool unseed(Index node, int64_t most_work) {
    change(node).is_seed = false;
    return take_back(node, most_work);
  }
  bool protect(Index node, int64_t most_work = INT64_MAX) {
    change(node).is_immune = true;
    if (!this->active(node) || run_[node].is_seed) return true;
    return take_back(node, most_work);
  }
  bool expose(Index node, int64_t most_work) {
    change(node).is_immune = false;
    due_.push_back(node);
    return spread(most_work);
  }

  void alter(const Alteration<Amount>& altered) {
    State& state = change(altered.node);
    state.need += altered.more_need;
    state.lacking += altered.more_need;
    state.spare -= altered.more_need;
    if (altered.source == kNone) return;
    const int64_t step = run_[altered.source].step;
    state.lacking -= hastens(state, step) * altered.more_given;
    state.spare += supports(state, step) * altered.more_given;
  }

  bool reconsider(Index node, int64_t most_work) {
    this->count_work(0);
    const State& state = run_[node];
    if (state.is_seed) return true;
    if (state.active() && state.spare < 0) return take_back(node, most_work);
    if (state.lacking <= 0) due_.push_back(node);
    return spread(most_work);
  }

  // Whether seeding `node`, which gives `amount`, is by itself enough to make `follower` adopt
  // sooner.
  bool would_hasten(Index node, Index follower, Amount amount) const {
    const State& state = run_[follower];
    if (run_[node].step == 0 || state.is_seed) return false;
    if (node < network_.num_nodes() && is_open_to_noise(state)) return true;
    return hastens(state, 0) && !hastens(state, run_[node].step) && state.lacking <= amount;
  }

  // Forces the node to adopt earlier, at a step that seeding any source for which `would_hasten`
  // holds is sure to achieve: its wait after the last source that is now early enough, or its wait
  // for noise. This overwrites `own_step`, and returns the old value for `unhasten` to restore.
  int32_t hasten(Index node) {
    State& state = change(node);
    int64_t latest = 0;
    rule_.for_sources(node, [&](Index source, Amount) {
      if (hastens(state, run_[source].step)) latest = std::max<int64_t>(latest, run_[source].step);
    });
    const int64_t step = is_open_to_noise(state) ? state.noise_wait : latest + state.wait;
    const int32_t own_step = std::exchange(state.own_step, static_cast<int32_t>(step));
    due_.push_back(node);
    spread();
    return own_step;
  }
  void unhasten(Index node, int32_t own_step) {
    change(node).own_step = own_step;
    take_back(node, INT64_MAX);
  }

 private:
  static constexpr int32_t kNever = State::kNever;

  // The number of the first successful try, from 1: a geometric variate, by inversion.
  static int32_t first_success(double chance, double uniform) {
    if (chance == 0) return kNever;
    return std::min<double>(1 + std::floor(std::log1p(-uniform) / std::log1p(-chance)), kNever);
  }

  // Whether a neighbour that adopts at `step` is early enough to make this node adopt sooner.
  bool hastens(const State& state, int64_t step) const {
    return step + state.wait < std::min<int64_t>(state.step, deadline_ + 1);
  }
  // Whether a neighbour that adopts at `step` is early enough to count towards its present step.
  bool supports(const State& state, int64_t step) const {
    return state.active() && step + state.wait <= state.step;
  }

  // Whether seeding any one of this node's sources would make it adopt sooner, through noise.
  bool is_open_to_noise(const State& state) const {
    return state.noise_wait < std::min<int64_t>(state.step, deadline_ + 1);
  }

  // The step at which the node adopts, or kNever: the earliest by its threshold, by noise or
  // spontaneously. Leaves its active sources in `arrivals_`, in order of their steps.
  int64_t step_of(Index node) {
    const State& state = run_[node];
    arrivals_.clear();
    if (state.is_seed) return 0;
    if (state.is_immune) return kNever;
    this->count_work(2 * rule_.graph().degree(node));
    rule_.for_sources(node, [&](Index source, Amount amount) {
      if (run_[source].active()) arrivals_.emplace_back(run_[source].step, amount);
    });
    std::sort(arrivals_.begin(), arrivals_.end());
    Amount lacking = state.need;
    int64_t met = 0;
    for (auto next = arrivals_.begin(); next != arrivals_.end() && lacking > 0; ++next) {
      met = next->first;
      lacking -= next->second;
    }
    int64_t step = std::min<int64_t>(lacking > 0 ? kNever : met + state.wait, state.own_step);
    if (state.noise_wait <= deadline_) {
      for (const Index source : network_.in()[node])
        step = std::min(step, int64_t{run_[source].step} + state.noise_wait);
    }
    return step <= deadline_ ? step : kNever;
  }

  // Recomputes the step of each node in `due_`, and adds the followers that may adopt sooner as a
  // result. Returns false if the work passed `most_work` first.
  bool spread(int64_t most_work = INT64_MAX) {
    std::size_t i = 0;
    for (; i < due_.size() && this->work() <= most_work; ++i) {
      const Index node = due_[i];
      const int64_t step = step_of(node);
      State& state = change(node);
      const int64_t before = std::exchange(state.step, step);
      const bool is_fixed = state.is_seed || state.is_immune;
      state.lacking = is_fixed ? Base::kOutOfReach : state.need;
      state.spare = -state.need;
      for (const auto& [from, amount] : arrivals_) {
        state.lacking -= hastens(state, from) * amount;
        state.spare += supports(state, from) * amount;
      }
      if (step == before) continue;
      if (before == kNever) size_ += node_values_(node);
      this->visit_followers(node, [&](Index follower, Amount amount) {
        if (shift(follower, amount, before, step) && run_[follower].lacking <= 0)
          due_.push_back(follower);
      });
      for (const Index follower : noisy_followers(node)) {
        const State& other = run_[follower];
        if (step + other.noise_wait < std::min<int64_t>(other.step, deadline_ + 1))
          due_.push_back(follower);
      }
    }
    const bool is_at_rest = i == due_.size();
    due_.clear();
    return is_at_rest;
  }

  // Updates the node's two sums for a source whose step has moved from `before` to `after`. Returns
  // true if a sum changed and `lacking` was positive until then.
  bool shift(Index node, Amount amount, int64_t before, int64_t after) {
    const State& state = run_[node];
    const int sooner = hastens(state, after) - hastens(state, before);
    const int in_time = supports(state, after) - supports(state, before);
    if (sooner == 0 && in_time == 0) return false;
    const bool was_lacking = change(node).lacking > 0;
    run_[node].lacking -= sooner * amount;
    run_[node].spare += in_time * amount;
    return was_lacking;
  }

  // The followers that may adopt by noise once this node is active.
  std::span<const Index> noisy_followers(Index node) const {
    if (timing_.noise == 0 || node >= network_.num_nodes()) return {};
    return network_.out()[node];
  }

  // Delete and rederive: deactivates `first` and every node left without enough timely support, and
  // then lets them adopt again where they can.
  bool take_back(Index first, int64_t most_work) {
    dropped_.clear();
    drop(first);
    for (std::size_t i = 0; i < dropped_.size(); ++i) {
      if (this->work() > most_work) return false;
      const Index node = dropped_[i].first;
      const int64_t step = dropped_[i].second;
      const auto drop_if_short = [&](Index follower) {
        const State& state = run_[follower];
        if (state.active() && !state.is_seed && state.spare < 0 && state.step >= step)
          drop(follower);
      };
      this->visit_followers(node, [&](Index follower, Amount amount) {
        shift(follower, amount, step, kNever);
        drop_if_short(follower);
      });
      for (const Index follower : noisy_followers(node)) drop_if_short(follower);
    }
    for (const auto& [node, step] : dropped_) due_.push_back(node);
    spread();
    for (const auto& [node, step] : dropped_) this->note_if_lost(node);
    return true;
  }

  void drop(Index node) {
    dropped_.emplace_back(node, std::exchange(change(node).step, kNever));
    size_ -= node_values_(node);
  }

  const Graph& network_;
  Timing timing_;
  int64_t deadline_;
  bool worst_case_;
  Buffer<Index> due_;                                 // nodes whose step must be worked out again
  std::vector<std::pair<Index, int32_t>> dropped_;    // with the steps that they had
  std::vector<std::pair<int32_t, Amount>> arrivals_;  // the step of each, and what it gives
};

}  // namespace cascadence
