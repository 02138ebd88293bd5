#include "simulation/counted_cascades.hpp"

#include <bit>

#include "simulation/threshold_draw.hpp"

namespace cascadence {
namespace {

constexpr Index kCountdownRange = 255;

}  // namespace

CountedCascades::CountedCascades(const Problem& problem, Isa isa)
    : Cascades(problem.graph.num_nodes()),
      problem_(problem),
      count_down_(count_down_for(isa)),
      countdowns_(problem.graph.num_nodes(), Countdown{}) {}

void CountedCascades::restart(Random thresholds) {
  for (const Index node : touched()) countdowns_[node] = {};
  reserves_.clear();
  forget(thresholds);
}

RunMask CountedCascades::draw(Index node) {
  const Response& f = problem_.response(node);
  const CountDraw to_counts(f, problem_.graph.degree(node));
  std::array<double, kRuns> uniform{};
  if (to_counts.choices() > 1) {
    Random random = levels(node);
    for (double& u : uniform) u = random.uniform();
  }
  std::array<Index, kRuns> counts = to_counts(uniform);
  RunMask spontaneous = 0;
  for (int run = 0; f[0] > 0 && run < kRuns; ++run) spontaneous |= RunMask{counts[run] == 0} << run;
  Countdown countdown;
  Index beyond = 0;
  for (int run = 0; run < kRuns; ++run) {
    const Index wound = std::min(counts[run], kCountdownRange);
    countdown.left[run] = static_cast<uint8_t>(wound - 1);
    beyond |= counts[run] -= wound;
  }
  countdowns_[node] = countdown;
  touch(node).reserve = beyond ? static_cast<Index>(reserves_.size()) : kNoReserve;
  if (beyond) reserves_.push_back(counts);
  return spontaneous;
}

RunMask CountedCascades::confirm(Index node, RunMask runs) {
  if (nodes_[node].reserve == kUndrawn) {
    draw(node);
    Alarm alarm;
    if (!count_down_(countdowns_.data(), {&node, 1}, runs, &alarm)) return 0;
    runs = alarm.runs;
    if (nodes_[node].reserve == kNoReserve) return runs;
  }
  std::array<Index, kRuns>& reserve = reserves_[nodes_[node].reserve];
  for (RunMask rest = runs; rest; rest &= rest - 1) {
    const int run = std::countr_zero(rest);
    if (reserve[run] == 0) continue;
    const Index wound = std::min(reserve[run], kCountdownRange);
    countdowns_[node].left[run] = static_cast<uint8_t>(wound - 1);
    reserve[run] -= wound;
    runs &= ~(RunMask{1} << run);
  }
  return runs;
}

}  // namespace cascadence
