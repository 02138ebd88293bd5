#include "waves/surveys.hpp"

#include <numeric>
#include <utility>

namespace cascadence {

// Checks and copies the data. The arcs' amounts come in order of targets, and are stored in `given`
// in order of sources.
Surveys::Surveys(const Graph& network, const Data& data)
    : graph(network),
      steps(data.steps),
      num_levels(data.num_levels),
      nodes(data.nodes.begin(), data.nodes.end()),
      given(data.amounts.size()),
      rate_numbers(data.rate_numbers.begin(), data.rate_numbers.end()),
      covariates(data.covariates.begin(), data.covariates.end()),
      num_covariates(std::ssize(covariates) / graph.num_nodes()) {
  require(std::ssize(given) == graph.num_arcs(), "each arc needs one amount");
  require(std::ssize(nodes) == graph.num_nodes(), "each node needs its interval");
  require(steps > 0 && num_levels >= 2, "there must be steps, and levels of exposure");
  for (const Index number : rate_numbers) {
    require(number >= 0 && number < std::ssize(rate_numbers), "a rate's number is out of range");
    num_rates = std::max(num_rates, number + 1);
  }
  const int64_t strata = std::ssize(rate_numbers) / (int64_t{steps} + 1);
  Buffer<Index> next = graph.out().offsets;
  const Amount* amount = data.amounts.data();
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    const Node& own = nodes[node];
    require(0 <= own.earliest && own.earliest <= own.latest && own.latest - 1 <= own.end &&
                0 <= own.end && own.end <= steps && (own.end > 0 || own.earliest == own.latest),
            "a step is out of range");
    require(own.stratum >= 0 && own.stratum < strata, "a stratum is out of range");
    require(own.level >= 0 && own.level < num_levels, "a level is out of range");
    int64_t total = 0;
    for (const Index source : graph.in()[node]) {
      require(*amount > 0, "an amount must be positive");
      total += *amount;
      given[next[source]++] = *amount++;
    }
    require(total < kMaxArcs && own.scale >= 0 && own.scale * total < kMaxArcs,
            "an exposure is out of range");
  }
}

LatentTimes::LatentTimes(const Surveys& surveys, Buffer<Index> times)
    : surveys_(surveys),
      width_(surveys.steps + 1),
      times_(std::move(times)),
      exposure_(times_.size() * width_, 0) {
  for (Index node = 0; node < surveys.size(); ++node) {
    if (times_[node] >= surveys.steps) continue;
    surveys.for_followers(node, [&](Index follower, Amount amount) {
      exposure_[follower * width_ + times_[node] + 1] += amount;
    });
  }
  for (auto row = exposure_.begin(); row != exposure_.end(); row += width_)
    std::partial_sum(row, row + width_, row);
}

void LatentTimes::move(Index node, Index time) {
  const Index before = std::exchange(times_[node], time);
  const Index first = std::min(before, time) + 1;
  const Index final_step = std::min(std::max(before, time), surveys_.steps);
  surveys_.for_followers(node, [&](Index follower, Amount amount) {
    Amount* const row = &exposure_[follower * width_];
    for (Index t = first; t <= final_step; ++t) row[t] += time < before ? amount : -amount;
  });
}

}  // namespace cascadence
