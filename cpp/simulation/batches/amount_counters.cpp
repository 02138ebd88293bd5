#include "simulation/batches/amount_counters.hpp"

namespace cascadence {
namespace {

// Subtracts `amount` from one node's slack in the given runs. Returns those in which the slack is
// then negative, which means that the threshold is met.
template <class Amount>
RunMask subtract_scalar(Amount* left, Amount amount, RunMask runs) {
  RunMask negative = 0;
  for (; runs; runs &= runs - 1) {
    const int run = std::countr_zero(runs);
    negative |= RunMask{(left[run] -= amount) < 0} << run;
  }
  return negative;
}

#ifdef CASCADENCE_HAS_AVX2
// Subtracts each target's amount from its slack in the given runs, a vector of runs at a time.
// Writes to `negative`, for each target, all runs in which its slack is negative.
template <class Amount, class Target>
CASCADENCE_AVX2 void subtract_avx2(std::span<const Target> targets, RunMask runs,
                                   Adoption* negative) {
  typedef Amount Vector __attribute__((vector_size(32), may_alias));
  constexpr int kWidth = sizeof(Vector) / sizeof(Amount), kVectors = kRuns / kWidth;
  // `chosen` spreads the mask over lanes: all ones for a run that is in it, and else zero.
  Vector bits, chosen[kVectors];
  for (int l = 0; l < kWidth; ++l) bits[l] = Amount{1} << l;
  for (int v = 0; v < kVectors; ++v) {
    chosen[v] = (bits & static_cast<Amount>(runs >> v * kWidth & 0xff)) != 0;
  }
  for (const auto& [slack, node, amount] : targets) {
    auto* const left = reinterpret_cast<Vector*>(slack->left);
    RunMask signs = 0;
    for (int v = 0; v < kVectors; ++v) {
      const Vector after = left[v] -= chosen[v] & amount;
      const int mask = kWidth == 8 ? _mm256_movemask_ps(reinterpret_cast<__m256>(after))
                                   : _mm256_movemask_pd(reinterpret_cast<__m256d>(after));
      signs |= static_cast<RunMask>(mask) << v * kWidth;
    }
    *negative++ = {node, signs};
  }
}
#endif

}  // namespace

template <class Amount>
void AmountCounters<Amount>::restart(std::span<const Block> blocks) {
  for (const Index node : touched_) nodes_[node] = {};
  touched_.clear();
  arena_.take_all_back();
  levels_ = blocks[0].levels();
  in_use_ = blocks[0].runs;
}

// Draws the node's threshold in each run. Returns the runs in which it is 0, so that the node
// adopts with no active neighbour.
template <class Amount>
NarrowMask AmountCounters<Amount>::met_alone(Index node) {
  nodes_[node] = {~in_use_, arena_.take(1)};
  touched_.push_back(node);
  // The slack is the threshold less 1. These loops have no branch, so that they are vectorised.
  return {{with_isa(isa_, [&]() CASCADENCE_INLINE {
    const AmountDraw<Amount> to_amount = rule_.draw_of(node);
    double uniform[kRuns] = {};
    if (to_amount.choices() > 1) {
      Random random = levels_of(levels_, node);
      for (double& u : uniform) u = random.uniform();
    }
    Amount* const left = nodes_[node].slack->left;
    to_amount(uniform, left);
    RunMask met = 0;
    for (int run = 0; run < kRuns; ++run) met |= RunMask{--left[run] < 0} << run;
    return met;
  })}};
}

// Gives the node's weight to its followers in these runs. Lists in `met_` those that newly meet
// their thresholds, and returns their number.
template <class Amount>
std::size_t AmountCounters<Amount>::give_to_followers(Index node, RunMask runs) {
  if (const std::size_t followers = out().size(node); met_.size() < followers) {
    met_.resize(followers);
    targets_.resize(followers);
  }
  // A node's slack fills several cache lines, so skip followers that are done in all these runs.
  std::size_t count = 0;
  rule_.for_followers(node, [&](Index follower, Amount amount) {
    if (!nodes_[follower].slack) met_alone(follower);
    targets_[count] = {nodes_[follower].slack, follower, amount};
    count += (runs & ~nodes_[follower].done) != 0;
  });
  const std::span<const Target> targets(targets_.data(), count);
  constexpr int kFewRuns = 3;  // up to so many, scalar code wins by touching fewer cache lines
  if (isa_ == Isa::scalar || std::popcount(runs) <= kFewRuns) {
    for (std::size_t i = 0; i < count; ++i) {
      met_[i] = {targets[i].node, subtract_scalar(targets[i].slack->left, targets[i].amount, runs)};
    }
  } else {
#ifdef CASCADENCE_HAS_AVX2
    subtract_avx2<Amount>(targets, runs, met_.data());
#endif
  }
  std::size_t met = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Index follower = met_[i].node;
    const RunMask newly = met_[i].runs & runs & ~nodes_[follower].done;
    nodes_[follower].done |= newly;
    met_[met] = {follower, newly};
    met += newly != 0;
  }
  return met;
}

template class AmountCounters<int32_t>;
template class AmountCounters<int64_t>;

}  // namespace cascadence
