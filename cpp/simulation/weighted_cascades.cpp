#include "simulation/weighted_cascades.hpp"

#include <bit>

#include "simulation/threshold_draw.hpp"

namespace cascadence {
namespace {

constexpr RunMask kAllRuns = ~RunMask{0};

// Takes the amount off in the given runs. Returns those in which it is then negative.
template <class Amount>
RunMask press_scalar(Amount* left, Amount amount, RunMask runs) {
  RunMask negative = 0;
  for (; runs; runs &= runs - 1) {
    const int run = std::countr_zero(runs);
    negative |= RunMask{(left[run] -= amount) < 0} << run;
  }
  return negative;
}

// Without a branch, so that it can become vector code.
template <class Amount>
CASCADENCE_KERNEL RunMask draw_slack(const AmountDraw<Amount> to_amount, Random random,
                                     Amount* left) {
  double uniform[kRuns] = {};
  if (to_amount.is_random()) {
    for (double& u : uniform) u = random.uniform();
  }
  to_amount(uniform, left);
  RunMask met = 0;
  for (int run = 0; run < kRuns; ++run) met |= RunMask{--left[run] < 0} << run;
  return met;
}

#ifdef CASCADENCE_HAS_AVX2
template <class Amount>
CASCADENCE_AVX2 RunMask draw_slack_avx2(const AmountDraw<Amount>& to_amount, Random random,
                                        Amount* left) {
  return draw_slack(to_amount, random, left);
}

// Writes the runs that end negative, for each target.
template <class Amount, class Slack, class Target>
CASCADENCE_AVX2 void press_avx2(Slack* slack, std::span<const Target> targets, RunMask runs,
                                Alarm* negative) {
  typedef Amount Vector __attribute__((vector_size(32), may_alias));
  constexpr int kWidth = sizeof(Vector) / sizeof(Amount), kVectors = kRuns / kWidth;
  Vector bits, chosen[kVectors];
  for (int l = 0; l < kWidth; ++l) bits[l] = Amount{1} << l;
  for (int v = 0; v < kVectors; ++v) {
    chosen[v] = (bits & static_cast<Amount>(runs >> v * kWidth & 0xff)) != 0;
  }
  for (const auto& [node, amount] : targets) {
    auto* const left = reinterpret_cast<Vector*>(slack[node].left);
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
WeightedCascades<Amount>::Shared::Shared(const Problem& problem)
    : responses(*problem.weighted),
      amounts(responses.template outgoing<Amount>(AmountDraw<Amount>::kWhole)) {}

template <class Amount>
WeightedCascades<Amount>::WeightedCascades(const Shared& shared, Isa isa)
    : Cascades(shared.responses.graph().num_nodes()),
      shared_(shared),
      isa_(isa),
      slack_(nodes_.size()),
      unmet_(nodes_.size(), kAllRuns) {}

template <class Amount>
void WeightedCascades<Amount>::restart(Random thresholds) {
  for (const Index node : touched()) unmet_[node] = kAllRuns;
  forget(thresholds);
}

template <class Amount>
RunMask WeightedCascades<Amount>::draw(Index node) {
  const AmountDraw<Amount> to_amount(shared_.responses[node]);
  touch(node).reserve = kNoReserve;
#ifdef CASCADENCE_HAS_AVX2
  if (isa_ == Isa::avx2)
    return ~(unmet_[node] = ~draw_slack_avx2(to_amount, levels(node), slack_[node].left));
#endif
  return ~(unmet_[node] = ~draw_slack(to_amount, levels(node), slack_[node].left));
}

template <class Amount>
std::size_t WeightedCascades<Amount>::press_followers(Index node, RunMask runs) {
  const Adjacency& out = shared_.responses.graph().out();
  const std::span<const Index> followers = out[node];
  const Amount* const amounts = shared_.amounts.data() + out.offsets[node];
  if (alarms_.size() < followers.size()) {
    alarms_.resize(followers.size());
    targets_.resize(followers.size());
  }
  // A node's slack takes several cache lines, so those that have no use for the news are left out.
  std::size_t count = 0;
  for (std::size_t i = 0; i < followers.size(); ++i) {
    const Index follower = followers[i];
    if (unmet_[follower] == kAllRuns && nodes_[follower].reserve == kUndrawn) draw(follower);
    targets_[count] = {follower, amounts[i]};
    count += (unmet_[follower] & runs) != 0;
  }
  const std::span<const Target> targets(targets_.data(), count);
  constexpr int kFewRuns = 3;  // which touch so few of those lines that vectors lose
  if (isa_ == Isa::scalar || std::popcount(runs) <= kFewRuns) {
    for (std::size_t i = 0; i < count; ++i) {
      const auto [target, amount] = targets[i];
      alarms_[i] = {target, press_scalar(slack_[target].left, amount, runs)};
    }
  } else {
#ifdef CASCADENCE_HAS_AVX2
    press_avx2<Amount>(slack_.data(), targets, runs, alarms_.data());
#endif
  }
  std::size_t alarms = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto [target, negative] = alarms_[i];
    const RunMask met = negative & unmet_[target];
    unmet_[target] ^= met;
    alarms_[alarms] = {target, met};
    alarms += met != 0;
  }
  return alarms;
}

template class WeightedCascades<int32_t>;
template class WeightedCascades<int64_t>;

}  // namespace cascadence
