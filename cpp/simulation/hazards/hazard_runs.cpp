// A node is due at the step that its sources' steps imply, and is inconsistent if it has another.
// It is stale if a source has changed, so that its due step must be worked out anew.

#include "simulation/hazards/hazard_runs.hpp"

namespace cascadence {

HazardRuns::HazardRuns(const HazardRule& rule, const Graph& network, const SamplePlan& plan,
                       Context& context)
    : LoggedRuns(rule, NodeValues(network.num_nodes(), plan.values), plan.runs, context),
      setting_(*rule.setting),
      model_(setting_.model),
      streams_(plan.runs),
      due_(width_),
      is_stale_(width_, false) {}

void HazardRuns::draw(Random stream) {
  streams_[(run_ - states_.data()) / width_] = stream;
  std::fill_n(run_, width_, AdoptionStep{});
  for (const Index node : setting_.process.past_adopters()) {
    run_[node].step = model_.past_steps[node];
    size_ += node_values_(node);
  }
  is_settled_ = false;
}

void HazardRuns::settle() {
  is_settled_ = true;
  stream_ = streams_[(run_ - states_.data()) / width_];
  for (Index node = 0; node < width_; ++node) work_out(node);
  follow_changes(INT64_MAX);
}

bool HazardRuns::seed(Index node, int64_t most_work) {
  change(node).is_seed = true;
  return reconsider({&node, 1}, most_work);
}

bool HazardRuns::unseed(Index node, int64_t most_work) {
  change(node).is_seed = false;
  return reconsider({&node, 1}, most_work);
}

bool HazardRuns::protect(Index node, int64_t most_work) {
  change(node).is_immune = true;
  return reconsider({&node, 1}, most_work);
}

bool HazardRuns::expose(Index node, int64_t most_work) {
  change(node).is_immune = false;
  return reconsider({&node, 1}, most_work);
}

bool HazardRuns::reconsider(std::span<const Index> nodes, int64_t most_work) {
  if (!is_settled_) return true;
  stream_ = streams_[(run_ - states_.data()) / width_];
  for (const Index node : nodes) work_out(node);
  return follow_changes(most_work);
}

void HazardRuns::work_out(Index node) {
  const int64_t due = due_[node] = step_of(node);
  if (due != run_[node].step) inconsistent_.add(std::min(due, run_[node].step), node);
}

// Resolves the inconsistent nodes in order of time. Returns false if it gave up at `most_work`.
bool HazardRuns::follow_changes(int64_t most_work) {
  while (!inconsistent_.empty() && work() <= most_work) {
    const int64_t step = inconsistent_.next_step();
    for (const Index node : inconsistent_.take(step)) resolve(node, step);
    for (const Index node : stale_) {
      is_stale_[node] = false;
      // One that adopts by this step cannot have felt what changed at it.
      if (run_[node].step > step) work_out(node);
    }
    stale_.clear();
  }
  const bool is_finished = inconsistent_.empty();
  inconsistent_.clear();
  return is_finished;
}

// Lets an inconsistent node adopt if it is due at this step, and otherwise takes its adoption back.
// Either way, its followers that have not adopted by then become stale.
void HazardRuns::resolve(Index node, int64_t step) {
  const int64_t had = run_[node].step, due = due_[node];
  const bool is_outdated = had == due || std::min(had, due) != step;
  if (is_outdated) return;
  if (due == step) {
    if (had == kNeverAdopts) size_ += node_values_(node);
    change(node).step = step;
  } else {
    size_ -= node_values_(node);
    change(node).step = kNeverAdopts;
    note_if_lost(node);
    mark_stale(node);  // since its sources may change at this very step
  }
  if (step == setting_.deadline) return;
  const std::span<const Index> followers = model_.graph.out()[node];
  count_work(static_cast<Index>(followers.size()));
  for (const Index follower : followers) {
    if (run_[follower].step > step) mark_stale(follower);
  }
}

void HazardRuns::mark_stale(Index node) {
  if (!std::exchange(is_stale_[node], true)) stale_.push_back(node);
}

// Given the present steps of its sources.
int64_t HazardRuns::step_of(Index node) {
  if (!model_.past_steps.empty() && model_.past_steps[node] != kNeverAdopts)
    return model_.past_steps[node];
  if (run_[node].is_seed) return 0;
  if (run_[node].is_immune || setting_.is_immune(stream_, node)) return kNeverAdopts;
  gather_arrivals(node);
  int64_t first = kNeverAdopts;
  if (setting_.has_spontaneous_adoption()) first = setting_.spontaneous_step(stream_, node);
  if (model_.noise > 0 && !arrivals_.empty()) {
    const int64_t exposed = std::max<int64_t>(arrivals_[0].step, 0) + 1;
    first = std::min(first, setting_.step_by_noise(stream_, node, exposed));
  }
  return std::min(first, step_through_neighbours(node, first));
}

// Lists in `arrivals_` when each of the node's sources adopted and what it gives, in order of time.
void HazardRuns::gather_arrivals(Index node) {
  constexpr Index kWorkPerArrival = 8;  // in visits to arcs: to sort it in, and visit the node
  const Adjacency& in = model_.graph.in();
  arrivals_.clear();
  for (Index arc = in.offsets[node]; arc < in.offsets[node + 1]; ++arc) {
    const int64_t step = run_[in.nodes[arc]].step;
    if (step < setting_.deadline) arrivals_.push_back({step, model_.amount(arc)});
  }
  // Amounts break ties, so that sums round in the same way with any standard library.
  std::sort(arrivals_.begin(), arrivals_.end(), [](const Arrival& a, const Arrival& b) {
    return std::pair(a.step, a.amount) < std::pair(b.step, b.amount);
  });
  count_work(in.size(node) + kWorkPerArrival * static_cast<Index>(arrivals_.size()));
}

// Makes the visits that the simulator would make to this node, before the given step.
int64_t HazardRuns::step_through_neighbours(Index node, int64_t before) {
  // Arrivals up to `begun` have been felt, and those up to `ended` have stopped trying.
  std::size_t begun = 0, ended = 0;
  const auto next_begins = [&] {
    return begun < arrivals_.size() ? std::max<int64_t>(arrivals_[begun].step, 0) + 1
                                    : kNeverAdopts;
  };
  const auto next_ends = [&] {
    if (ended == begun || model_.tries.count >= kEndless) return kNeverAdopts;
    return arrivals_[ended].step + static_cast<int64_t>(model_.tries.count) + 1;
  };
  NodeHazard state;
  int64_t step = setting_.may_start_alone(node) ? 1 : next_begins();
  while (step < before && step <= setting_.deadline) {
    count_work(0);
    double exposure = setting_.faded_exposure(state, step);
    std::size_t summed = begun;
    while (next_begins() <= step) ++begun;
    while (next_ends() <= step) {
      summed = ++ended;  // the rest are summed anew, which leaves no rounding error
      exposure = 0;
    }
    for (; summed < begun; ++summed)
      exposure += arrivals_[summed].amount * model_.influence(arrivals_[summed].step, step);
    const Outlook outlook = setting_.visit(stream_, node, state, step, exposure);
    if (outlook.is_decided) return outlook.step;
    step = std::min({outlook.step, next_begins(), next_ends()});
  }
  return kNeverAdopts;
}

}  // namespace cascadence
