#pragma once

// The runs of a `HazardProcess`, one after another, by discrete events.
//
// In each step the latest adopters add to their followers' exposure. Then each node is visited once
// whose exposure has changed, or whose turn has come. Steps in which nothing is due are skipped,
// and a run touches only the nodes that it exposes.

#include "runtime/calendar.hpp"
#include "simulation/hazards/node_hazard.hpp"
#include "simulation/recorder.hpp"

namespace cascadence {

class HazardSimulator final : public Simulator {
 public:
  HazardSimulator(std::shared_ptr<const HazardSetting> setting, Context& context)
      : setting_(std::move(setting)),
        model_(setting_->model),
        nodes_(model_.graph.num_nodes()),
        pace_(context),
        states_(nodes_),
        flags_(nodes_, 0),
        arriving_(nodes_, 0.0),
        next_visits_(nodes_, kNeverAdopts),
        adopted_at_(nodes_, kNeverAdopts),
        listed_(nodes_ + 1) {}

  void run(std::span<const Block> blocks, Recorder& recorder) override {
    for (int index = 0; index < std::popcount(blocks[0].runs); ++index) {
      start(blocks[0], index);
      spread();
      for (const Index node : active_)
        recorder.adopt(node, index, std::max<int64_t>(adopted_at_[node], 0));
      recorder.finish(index, active_);
      clear();
    }
  }

 private:
  enum Flag : uint16_t {
    kListed = 1,  // for a visit in this step. A closed node keeps it, and so is never listed again
    kClosed = 2,  // its exposure no longer matters
    kBarred = 4,  // it is immune in this run
    kNoisy = 8,   // noise has begun to act on it
    kRecount = 16,  // its exposure must be summed anew
  };
  enum class Purpose { visit, adoption, end_of_tries };
  struct Appointment {
    Index node;
    Purpose purpose;
  };

  // Begins run `index` of the block: places past adopters, seeds and immune nodes, lists for a
  // visit the nodes that may adopt with no exposure, and draws the spontaneous adoptions.
  void start(const Block& block, int index) {
    random_ = block.waits(index);
    for (const Index node : setting_->process.past_adopters()) adopt(node, model_.past_steps[node]);
    for (const auto& [node, runs] : block.seeds) {
      if (runs >> index & 1) adopt(node, 0);
    }
    for (const auto& [node, runs] : block.immune) {
      if (runs >> index & 1) close(node, kBarred);
    }
    if (setting_->deadline == 0) return;
    for (const Index node : setting_->self_starters) list(node);
    for (Index node = 0; setting_->has_spontaneous_adoption() && node < nodes_; ++node)
      adopt_unless_immune(node, setting_->spontaneous_step(random_, node));
  }

  // Takes the run's steps until the deadline, or until nothing is due.
  void spread() {
    std::size_t announced = 0;  // the adopters whose followers know of them
    for (int64_t step = 1; step <= setting_->deadline;) {
      for (; announced < active_.size(); ++announced) announce(active_[announced], step);
      for (const auto& [node, purpose] : calendar_.take(step)) {
        if (purpose == Purpose::adoption) adopt(node, step);
        if (purpose == Purpose::visit && next_visits_[node] == step) list(node);
        if (purpose == Purpose::end_of_tries) withdraw(node);
      }
      visit_listed(step);
      step = announced < active_.size() ? step + 1 : calendar_.next_step();
    }
  }

  void clear() {
    for (const Index node : touched_) {
      states_[node] = {};
      flags_[node] = 0;
      arriving_[node] = 0;
      next_visits_[node] = adopted_at_[node] = kNeverAdopts;
    }
    touched_.clear();
    active_.clear();
    calendar_.clear();
  }

  void list(Index node) {
    listed_[listed_count_] = node;
    listed_count_ += !(flags_[node] & kListed);
    flags_[node] |= kListed;
  }

  void close(Index node, uint16_t further_flags = 0) {
    if (states_[node].step == 0 && !(flags_[node] & kClosed)) touched_.push_back(node);
    flags_[node] |= kListed | kClosed | further_flags;
  }

  void adopt(Index node, int64_t step) {
    if (adopted_at_[node] != kNeverAdopts || flags_[node] & kBarred) return;
    close(node);
    adopted_at_[node] = step;
    active_.push_back(node);
  }

  void adopt_unless_immune(Index node, int64_t step) {
    if (step != kNeverAdopts && !setting_->is_immune(random_, node))
      calendar_.add(step, {node, Purpose::adoption});
  }

  // Adds so many times each arc's amount to the followers' exposure, and lists them. This is `list`
  // again with its state in registers, since the loop takes half of a run's time.
  void add_to_followers(Index node, double multiple) {
    pace_();
    const Adjacency& out = model_.graph.out();
    const std::span<const double> amounts = setting_->process.amounts_to_followers();
    const Index* const followers = out.nodes.data();
    const Index end = out.offsets[node + 1];
    Index count = listed_count_;
    for (Index arc = out.offsets[node]; arc < end; ++arc) {
      const Index follower = followers[arc];
      arriving_[follower] += amounts.empty() ? multiple : multiple * amounts[arc];
      listed_[count] = follower;
      count += !(flags_[follower] & kListed);
      flags_[follower] |= kListed;
    }
    listed_count_ = count;
  }

  // At the first step after the node's adoption, or of the run.
  void announce(Index node, int64_t step) {
    add_to_followers(node, model_.influence(adopted_at_[node], step));
    if (model_.tries.count <= setting_->deadline - step)
      calendar_.add(step + static_cast<int64_t>(model_.tries.count), {node, Purpose::end_of_tries});
    if (model_.noise == 0) return;
    for (const Index follower : model_.graph.out()[node]) {
      if (flags_[follower] & kNoisy) continue;
      flags_[follower] |= kNoisy;
      adopt_unless_immune(follower, setting_->step_by_noise(random_, follower, step));
    }
  }

  // A count can be taken back exactly. Any other amount would leave a rounding error, which may
  // decide on which side of a jump the exposure lies.
  void withdraw(Index node) {
    if (model_.amounts.empty() && model_.tries.fade == 1) return add_to_followers(node, -1);
    for (const Index follower : model_.graph.out()[node]) {
      list(follower);
      flags_[follower] |= kRecount;
    }
  }

  double recounted_exposure(Index node, int64_t step) const {
    const Adjacency& in = model_.graph.in();
    double exposure = 0;
    for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc) {
      const int64_t adopted = adopted_at_[in.nodes[arc]];
      if (adopted < step) exposure += model_.amount(arc) * model_.influence(adopted, step);
    }
    return exposure;
  }

  void visit_listed(int64_t step) {
    constexpr Index kAhead = 8;  // visits, by which a state is fetched before it is needed
    const HazardSetting& setting = *setting_;
    const Index count = std::exchange(listed_count_, 0);
    for (Index i = 0; i < count; ++i) {
      pace_();
      __builtin_prefetch(&states_[listed_[std::min(i + kAhead, count - 1)]]);
      visit(setting, listed_[i], step);
    }
  }

  // Brings the node's exposure up to this step. It then adopts, or its adoption or its next visit
  // goes into the calendar, if there is to be one.
  CASCADENCE_KERNEL void visit(const HazardSetting& setting, Index node, int64_t step) {
    const uint16_t flags = flags_[node];
    if (flags & kClosed) return;
    NodeHazard& state = states_[node];
    if (state.step == 0) {
      if (setting.is_immune(random_, node)) return close(node);
      touched_.push_back(node);
    }
    double exposure = setting.faded_exposure(state, step) + std::exchange(arriving_[node], 0.0);
    if (flags & kRecount) exposure = recounted_exposure(node, step);

    const auto [is_decided, next] = setting.visit(random_, node, state, step, exposure);
    if (is_decided) {
      flags_[node] |= kClosed;
      if (next == step) return adopt(node, step);
      if (next != kNeverAdopts) calendar_.add(next, {node, Purpose::adoption});
      return;
    }
    flags_[node] = flags & ~(kListed | kRecount);
    // A visit that is booked and no longer needed does no harm, so it is not cancelled.
    if (next != kNeverAdopts && std::exchange(next_visits_[node], next) != next)
      calendar_.add(next, {node, Purpose::visit});
  }

  std::shared_ptr<const HazardSetting> setting_;
  const HazardModel& model_;
  Index nodes_;
  Pace pace_;
  Random random_;  // the stream of this run
  // Per node.
  Buffer<NodeHazard> states_;
  Buffer<uint16_t> flags_;
  Buffer<double> arriving_;  // what this step adds to its exposure
  Buffer<int64_t> next_visits_, adopted_at_;

  Buffer<Index> listed_;  // the first `listed_count_` of them, and room for one more
  Index listed_count_ = 0;
  Buffer<Index> touched_;  // all that have been visited or closed
  Buffer<Index> active_;   // in order of time
  Calendar<Appointment> calendar_;
};

}  // namespace cascadence
