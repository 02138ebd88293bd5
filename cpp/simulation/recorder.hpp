#pragma once

// Collects the results of runs: the size of each cascade, and how often and when each node adopted.

#include <array>
#include <cmath>

#include "simulation/process.hpp"

namespace cascadence {

// The results of all runs. Sums are integers, so the order in which threads add cannot matter.
struct Tally {
  Buffer<int64_t> sizes;        // per run
  Buffer<int64_t> activations;  // per node: the runs in which it became active
  Buffer<int64_t> total_time;   // per node, with steps: the sum of the steps at which it did
  Buffer<Wide> newly_active;    // per step, up to the last with any, summed over the runs
  Buffer<Index> by_run;         // if asked for: the adopters at each step, in a row for each run
  Buffer<double> times;         // if asked for: times of adoption by run and node; NaN for never
};

// One thread's writer of results. Results for each run go straight into the shared tally, where no
// other thread has that run. Sums over runs go into its own `sums`, which the caller adds up.
class Recorder {
 public:
  Recorder(Tally& shared, const NodeValues& node_values, bool by_step)
      : shared_(shared), node_values_(node_values), nodes_(node_values.nodes()) {
    sums.activations.assign(nodes_, 0);
    if (by_step) sums.total_time.assign(nodes_, 0);
  }

  void begin(int64_t first_run, int64_t runs) {
    first_run_ = first_run;
    std::fill_n(shared_.sizes.begin() + first_run, runs, 0);
  }

  // Records that the node adopts at `time` in these runs. Tallies by step round the time up.
  template <class M>
  CASCADENCE_KERNEL void adopt(Index node, const M& runs, double time) {
    if (!shared_.times.empty()) {
      runs.for_each([&](int run) { shared_.times[(first_run_ + run) * nodes_ + node] = time; });
    }
    if (sums.total_time.empty()) return;
    auto step = static_cast<int64_t>(time);
    step += step < time;
    if (std::ssize(sums.newly_active) <= step) sums.newly_active.resize(step + 1, 0);
    const int count = runs.count();
    sums.newly_active[step] += count * node_values_(node);
    sums.total_time[node] += step * count;
    if (!shared_.by_run.empty()) {
      const int64_t row = std::ssize(shared_.by_run) / std::ssize(shared_.sizes);
      runs.for_each([&](int run) { ++shared_.by_run[(first_run_ + run) * row + step]; });
    }
  }

  // Records the final sizes of a batch. For each i below `count`, at(i) gives a node and the runs
  // in which it is active. Layer nodes, which are numbered after the network's own, are left out.
  template <class M, class At>
  CASCADENCE_KERNEL void finish(int64_t count, At at) {
    if (!node_values_.is_even()) return finish_by_value<M>(count, at);
    // Sizes are counted in bit planes (mask.hpp). Groups of 15 nodes are first counted in four
    // planes, so that a carry runs through all planes only once for each group.
    constexpr int kLowPlanes = 4, kPlanes = 31, kGroup = (1 << kLowPlanes) - 1;
    std::array<M, kPlanes> sizes{};
    const int planes = std::bit_width(static_cast<uint64_t>(std::min<int64_t>(count, nodes_)));
    for (int64_t begin = 0; begin < count; begin += kGroup) {
      std::array<M, kLowPlanes> group{};
      for (int64_t i = begin; i < std::min(begin + kGroup, count); ++i) {
        auto [node, runs] = at(i);
        if (node >= nodes_) continue;
        sums.activations[node] += runs.count();
        for (M& plane : group) runs = add_one(plane, runs);
      }
      M carry{};
      for (int p = 0; p < kLowPlanes; ++p) carry = add_two(sizes[p], group[p], carry);
      for (int p = kLowPlanes; p < planes; ++p) carry = add_one(sizes[p], carry);
    }
    for (int p = 0; p < planes; ++p) {
      sizes[p].for_each([&](int run) { shared_.sizes[first_run_ + run] += int64_t{1} << p; });
    }
  }

  // `adopt` and `finish` for one run of the batch, given by its position.
  CASCADENCE_KERNEL void adopt(Index node, int run, double time) {
    first_run_ += run;
    adopt(node, NarrowMask{{1}}, time);
    first_run_ -= run;
  }
  // Records the final size of a single run, and counts each of its `active` nodes.
  CASCADENCE_KERNEL void finish(int run, std::span<const Index> active) {
    const NodeValues node_values = node_values_;
    int64_t* const activations = sums.activations.data();
    int64_t size = 0;
    for (const Index node : active) {
      if (node >= node_values.nodes()) continue;
      ++activations[node];
      size += node_values(node);
    }
    shared_.sizes[first_run_ + run] = size;
  }

  Tally sums;

 private:
  // `finish` where nodes differ in value, so that each run needs an integer sum of its own.
  template <class M, class At>
  CASCADENCE_KERNEL void finish_by_value(int64_t count, At at) {
    int64_t sizes[M::kBlocks][kRuns] = {};
    M any{};
    for (int64_t i = 0; i < count; ++i) {
      const auto [node, runs] = at(i);
      if (node >= nodes_ || !runs.any()) continue;
      sums.activations[node] += runs.count();
      any = any | runs;
      const int64_t value = node_values_(node);
      for (int b = 0; b < M::kBlocks; ++b) {
        const RunMask bits = runs.block(b);
        for (RunMask run = 0; run < kRuns; ++run)
          sizes[b][run] += value & -static_cast<int64_t>(bits >> run & 1);
      }
    }
    any.for_each(
        [&](int run) { shared_.sizes[first_run_ + run] += sizes[run / kRuns][run % kRuns]; });
  }

  Tally& shared_;
  NodeValues node_values_;
  Index nodes_;
  int64_t first_run_ = 0;
};

}  // namespace cascadence
